"""Queries on a point set that changes."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nearish import _native
from nearish._arguments import Floats, KernelLike, Rng, floats, native_kernel, seed_or_drawn, whole
from nearish._points import PointsLike, WeightsLike, resolve, weighted

CELL = np.dtype(
    [(name, "f8") for name in ("min_r", "max_r", "min_phi", "max_phi", "depth", "size")]
)


class Quadtree:
    """The paper's polar quadtree, whose points can be inserted, removed and moved.

    If most points move between queries, a new `Index` is far faster.

    Args:
        points, space, weights: As for `Index`, in the Euclidean or the hyperbolic plane.
        capacity: The most points in a leaf, unless they coincide.
        radius: That of a disk about the origin that holds all points, now and later, in the unit of
            the coordinates. Cells then split by equal probability mass. Without it they split by
            their points, and the disk grows as needed.
        alpha: In the hyperbolic plane, the radii have density proportional to sinh(alpha r).
        cdf: Any other distribution of the radii, as a function on arrays. Without `alpha` or `cdf`,
            points are taken to be spread evenly over the disk.

    >>> herd = Quadtree([[0, 0], [9, 0]])
    >>> calf = herd.insert([1, 0])
    >>> herd.move(0, [50, 50])
    >>> herd.sample([0, 0], "step(2)").tolist() == [calf]
    True
    """

    def __init__(
        self,
        points: PointsLike = (),
        space: str | None = None,
        weights: WeightsLike = None,
        *,
        capacity: int = 32,
        radius: float | None = None,
        alpha: float | None = None,
        cdf: Callable[[Floats], ArrayLike] | None = None,
    ) -> None:
        if space in ("torus", "sphere"):
            raise ValueError(f"a Quadtree is for a plane; use Index for the {space}")
        checked, (self._weights,) = resolve(points, space, None, [weights], None, 0)
        if radius is None and (alpha is not None or cdf is not None):
            raise ValueError("alpha and cdf describe a disk, so they need its radius")
        masses = None
        if radius is not None and cdf is not None:
            masses = floats("cdf", cdf(np.linspace(0, radius, 2**16 + 1)), 1)
        if alpha is None and checked.space == "hyperbolic":
            alpha = 1.0
        self._space, self._issued = checked.space, len(checked)
        self._layout = (whole("capacity", capacity), radius, alpha, masses)
        self._tree = _native.Quadtree(weighted(checked, self._weights, 0), *self._layout)

    def insert(self, point: ArrayLike) -> int:
        """Adds a `point` of weight 1, and returns its number. No number is ever used twice."""
        number = self._tree.insert(floats("point", point, 1).tolist())
        self._issued = max(self._issued, number + 1)
        return number

    def remove(self, id: int) -> None:
        """Removes the point whose number is `id`."""
        self._tree.remove(whole("id", id))

    def move(self, id: int, point: ArrayLike) -> None:
        """Moves the one whose number is `id` to `point`. It keeps its number and its weight."""
        self._tree.move(whole("id", id), floats("point", point, 1).tolist())

    def sample(
        self,
        point: ArrayLike,
        kernel: KernelLike,
        seed: int | None = None,
        *,
        hazard: bool = False,
        odds: bool = False,
        baseline: bool = False,
        rng: Rng = None,
    ) -> NDArray[np.int32]:
        """Draws the numbers of the neighbors of a point.

        Args:
            baseline: Whether it visits every leaf, as the paper's Algorithm 1 does.
            point, kernel, seed, hazard, odds, rng: As for `Index.sample`.
        """
        at, native = floats("point", point, 1).tolist(), native_kernel(kernel, hazard, odds)
        return self._tree.sample(at, native, baseline, seed_or_drawn(seed, rng)).view(np.int32)

    @property
    def coordinates(self) -> Floats:
        """Row i is point i, or NaN if that point has been removed."""
        return self._tree.coordinates(self._issued)

    @property
    def cells(self) -> NDArray[np.void]:
        """A record for each cell: `min_r`, `max_r`, `min_phi`, `max_phi`, `depth` and `size`."""
        return self._tree.cells().view(CELL).ravel()

    def __len__(self) -> int:
        return len(self._tree)

    def __repr__(self) -> str:
        return f"<nearish.Quadtree: {len(self):,} points in {self._space} space>"

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_tree": self.coordinates}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Builds the tree anew. Once a tree has changed, its copy may split its cells otherwise."""
        vars(self).update(state)
        coordinates, weights = state["_tree"].copy(), self._weights
        removed = np.isnan(coordinates[:, 0])
        coordinates[removed] = 0 if removed.all() else coordinates[removed.argmin()]
        if weights is not None:
            weights = np.pad(weights, (0, self._issued - len(weights)), constant_values=1)
        points = _native.Points(coordinates, self._space, None, weights, 0)
        self._tree = _native.Quadtree(points, *self._layout)
        for number in np.flatnonzero(removed).tolist():
            self._tree.remove(number)
