"""Queries on a fixed point set."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nearish import _native
from nearish._arguments import (
    Floats,
    KernelLike,
    Rng,
    floats,
    native_kernel,
    real,
    seed_or_drawn,
    thread_count,
    warn,
    whole,
    with_keywords,
)
from nearish._points import Points, PointsLike, WeightsLike, resolve, weighted

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def _whole_counts(counts: Floats) -> NDArray[np.uint32]:
    is_whole = (counts >= 0) & (counts < 2**32) & (np.floor(counts) == counts)
    for query in np.flatnonzero(~is_whole):
        raise ValueError(f"the count of query {query} must be a whole number, not {counts[query]}")
    return counts.astype(np.uint32)


class Index:
    """Points from which to draw neighborhoods, in time proportional to their size.

    Args:
        points: An array with one to three columns or anything like one, `Points`, or anything that
            `read_points` takes.
        space: `"euclidean"`, `"torus"`, `"sphere"` or `"hyperbolic"`. It is `"euclidean"` unless
            the points know their own, as a DataFrame with `lon` and `lat` does.
        weights: A target weight b for each point: an array, a column, or a formula of columns.
        period: The lengths after which a torus repeats, in the unit of the coordinates. `inf`
            leaves an axis open.
        method: `"auto"`, `"quadtree"`, `"baseline"` or `"pairwise"`. It changes only the speed.
        threads: The most threads to use. The default is all cores.

    A kernel is a formula in `d`, `n` and the offsets `dx`, `dy` and `dz`, or a function that does
    not increase, from an array of distances to an array of probabilities. Distances are in the unit
    of the coordinates. On the sphere, coordinates are `lon, lat` in degrees and distances are km.
    In the hyperbolic plane they are `r, phi` in radians, at curvature -1.

    >>> index = Index([[0, 0], [3, 4], [6, 8]])
    >>> index.sample_many([[0, 0], [6, 8]], lambda d: d <= 5, seed=1).toarray().astype(int)
    array([[1, 1, 0],
           [0, 1, 1]])
    """

    _checked_kernel: _native.Kernel | None = None

    def __init__(
        self,
        points: PointsLike,
        space: str | None = None,
        weights: WeightsLike = None,
        *,
        period: Sequence[float] | None = None,
        method: str = "auto",
        threads: int | None = None,
    ) -> None:
        self._method, self._threads = method, thread_count(threads)
        checked, (values,) = resolve(points, space, period, [weights], None, self._threads)
        self._projection = checked._projection
        self._index = _native.Index(weighted(checked, values, self._threads), method, self._threads)

    @property
    def points(self) -> Points:
        """The indexed points."""
        return Points(self._index.points, projection=self._projection)

    def sample(
        self,
        point: ArrayLike,
        kernel: KernelLike,
        seed: int | None = None,
        *,
        hazard: bool = False,
        odds: bool = False,
        count: int | None = None,
        replace: bool = False,
        relative: bool = False,
        at_most: bool = False,
        rng: Rng = None,
    ) -> NDArray[np.int32]:
        """Draws the numbers of the neighbors of `point`, in no particular order.

        Each point is among them, independently, with probability min(1, x) for x = b K(d).

        Args:
            point: The query's coordinates, in the order and the unit of the indexed points.
            kernel: K, as a formula or a function. Its `d` is in km on the sphere, and otherwise in
                the unit of the coordinates.
            seed: Fixes the draw. Without it, one is drawn.
            hazard: Whether K is a rate, so that the probability is 1 - exp(-x).
            odds: Whether K gives odds, so that the probability is x/(1 + x).
            count: Draws exactly this many, each in turn in proportion to its probability.
            replace: Whether a point may come again in that count.
            relative: Whether that count is drawn in proportion to x itself, with no cap at 1.
            at_most: Whether fewer are returned if too few points are possible.
            rng: A NumPy Generator, which supplies the seed.
        """
        at, seed = floats("point", point, 1), seed_or_drawn(seed, rng)
        function = native_kernel(kernel, hazard, odds)
        if count is not None:
            count = whole("count", count)
            # In a loop of single queries, one look at each kernel is enough.
            if function is not self._checked_kernel and not relative:
                self._checked_kernel = function
                self._warn_of_cap(self._queries(at[None], None)[0], function, count, relative)
        draw = count, bool(replace), bool(relative), bool(at_most)
        return self._index.sample(at.tolist(), function, seed, draw).view(np.int32)

    def sample_many(
        self,
        queries: PointsLike,
        kernel: KernelLike,
        seed: int | None = None,
        *,
        weights: WeightsLike = None,
        hazard: bool = False,
        odds: bool = False,
        repeat: int = 1,
        count: int | WeightsLike = None,
        replace: bool = False,
        relative: bool = False,
        at_most: bool = False,
        exclude_self: bool = False,
        distances: bool = False,
        rng: Rng = None,
    ) -> csr_array[Any, tuple[int, int]]:
        """Draws a neighborhood for each query, as a row of a sparse array of queries by points.

        Args:
            queries: Points in the same space, in any form that `Index` takes.
            weights: The queries' weights a, so that x = a b K(d): an array, a column or a formula.
            repeat: The draws for each query. Row `q * repeat + r` is draw `r` of query `q`.
            distances: Whether an entry is the neighbor's distance, in the unit of `d`, or `True`.
            count: As for `sample`, or one for each query: an array, a column or a formula.
            exclude_self: Whether query i leaves out point i, as when the queries are the points.
            kernel, seed, hazard, odds, replace, relative, at_most, rng: As for `sample`. A point
                that is drawn again has another entry.
        """
        from scipy.sparse import csr_array

        seed, function = seed_or_drawn(seed, rng), native_kernel(kernel, hazard, odds)
        differs = isinstance(count, str) or np.ndim(cast(Any, count)) > 0
        checked, each = self._queries(
            queries, weights, seed, cast(WeightsLike, count) if differs else None
        )
        fixed = None if count is None else 0 if differs else whole("count", count)
        warn(self._index.warnings(function))
        self._warn_of_cap(checked, function, fixed, relative)
        draws = {
            "repeat": whole("repeat", repeat),
            "draw": (fixed, bool(replace), bool(relative), bool(at_most)),
            "each": None if each is None else _whole_counts(each),
            "exclude_self": self._excludes(checked, exclude_self),
        }
        offsets, ids, lengths = self._index.sample_many(
            checked, function, draws, distances, seed, self._threads
        )
        # SciPy widens both index arrays to the wider of the two.
        starts = offsets.astype(np.int32 if len(ids) < 2**31 else np.int64)
        data: NDArray[Any] = np.ones(len(ids), bool) if lengths is None else lengths
        return csr_array((data, ids.view(np.int32), starts), shape=(len(starts) - 1, len(self)))

    def expected(
        self,
        queries: PointsLike,
        kernel: KernelLike,
        tolerance: float = 1e-3,
        *,
        weights: WeightsLike = None,
        hazard: bool = False,
        odds: bool = False,
        exclude_self: bool = False,
    ) -> Floats:
        """The expected number of neighbors of each query: the sum of all probabilities.

        Args:
            tolerance: The most error of each sum, as a share of it. Steps are counted exactly.
            queries, kernel, weights, hazard, odds, exclude_self: As for `sample_many`. A formula
                is far faster than a function.

        >>> Index([[0, 0], [3, 4], [6, 8]]).expected([[0, 0], [3, 4]], "step(5)").tolist()
        [2.0, 3.0]
        """
        function, checked = native_kernel(kernel, hazard, odds), self._queries(queries, weights)[0]
        tolerance, excludes = real("tolerance", tolerance), self._excludes(checked, exclude_self)
        return self._index.expected(checked, function, tolerance, excludes, self._threads)

    def _excludes(self, queries: _native.Points, exclude_self: bool) -> bool:
        if exclude_self and (count := len(Points(queries))) != len(self):
            warn([f"exclude_self is for one query at each point, not {count:,} for {len(self):,}"])
        return bool(exclude_self)

    def _warn_of_cap(
        self, queries: _native.Points, kernel: _native.Kernel, count: int | None, relative: bool
    ) -> None:
        if count is not None and not relative:
            warn(map(with_keywords, self._index.cap_warnings(queries, kernel)))

    def _queries(
        self,
        queries: PointsLike,
        weights: WeightsLike,
        seed: int | None = None,
        counts: WeightsLike = None,
    ) -> tuple[_native.Points, Floats | None]:
        """The queries with their weights, and their counts."""
        own, threads = self._index.points, self._threads
        checked, (values, each) = resolve(
            queries, own.space, own.period, [weights, counts], seed, threads, self.points
        )
        return weighted(checked, values, threads), each

    def __len__(self) -> int:
        return len(self.points)

    def __repr__(self) -> str:
        return f"<nearish.Index: {len(self):,} points in {self.points.space} space>"

    def __getstate__(self) -> tuple[Points, str, int]:
        return self.points, self._method, self._threads

    def __setstate__(self, state: tuple[Points, str, int]) -> None:
        points, self._method, self._threads = state
        self._projection = points._projection
        self._index = _native.Index(points._native, self._method, self._threads)
