"""Point sets, from files and from anything like an array."""

from __future__ import annotations

import json
import os
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from nearish import _native
from nearish._arguments import Floats, Path, floats, plain, seed_or_drawn, thread_count


class Points:
    """Checked points in a space, as `read_points` returns them. NumPy takes them as an array.

    Attributes:
        name: What pictures call them.
        ids: The name of each point, if an id column was read.
        columns: The further columns that were read, by name.
    """

    def __init__(
        self,
        native: _native.Points,
        name: str = "the population",
        ids: list[str] | None = None,
        columns: Mapping[str, Floats] | None = None,
    ) -> None:
        self._native = native
        self.name = name
        self.ids = ids
        self.columns = dict(columns or {})

    @property
    def coordinates(self) -> Floats:
        """A read-only array with a row for each point."""
        return self._native.coordinates

    @property
    def space(self) -> str:
        """`"euclidean"`, `"torus"`, `"sphere"` or `"hyperbolic"`."""
        return self._native.space

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of points, and of coordinates."""
        return self.coordinates.shape

    def write(self, path: Path, format: str | None = None) -> None:
        """Writes CSV, npy or Parquet, as `nearish people` does."""
        self._native.write(path, format, self.ids)

    def __len__(self) -> int:
        return len(self.coordinates)

    def __getitem__(self, key: Any) -> Any:
        return self.coordinates[key]

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return self.coordinates.astype(dtype or np.float64, copy=bool(copy))

    def __repr__(self) -> str:
        return f"<nearish.Points: {len(self):,} in {self.space} space>"

    def __reduce__(self) -> tuple[Any, ...]:
        native = self._native
        arrays = (native.coordinates, native.space, native.period, native.weights)
        return _unpickle, (arrays, self.name, self.ids, self.columns)


def _unpickle(arrays: tuple[Floats, str, list[float] | None, Floats | None], *rest: Any) -> Points:
    return Points(_native.Points(*arrays, 1), *rest)


PointsLike: TypeAlias = Points | Path | ArrayLike
WeightsLike: TypeAlias = str | ArrayLike | None


def read_points(
    source: Path,
    *,
    space: str | None = None,
    period: Sequence[float] | None = None,
    columns: Sequence[str | int] | None = None,
    extra_columns: Sequence[str] = (),
    id_column: str | None = None,
    count_column: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    fraction: float | None = None,
    total: int | None = None,
    density: bool = False,
    band: int | None = None,
    nodata: float | None = None,
    bbox: Sequence[float] | None = None,
    crs: str | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> Points:
    """Reads a table or a raster, or makes the population `"germany"`, `"france"` or `"usa"`.

    The options are the command's flags of the same names. `extra_columns` names columns of weights
    to keep, or formulas of columns. A guess that could change the result is given as a warning.

    >>> read_points("france", total=1000, seed=1)
    <nearish.Points: 1,000 in sphere space>
    """
    options = dict(locals())
    for name in ("source", "extra_columns", "seed", "threads"):
        del options[name]
    extras = [extra_columns] if isinstance(extra_columns, str) else list(extra_columns)
    native, ids, values, notes = _native.read(
        source, _read_options(options), extras, seed_or_drawn(seed), thread_count(threads)
    )
    for note in notes:
        warnings.warn(f"{source}: {note}", stacklevel=2)
    return Points(native, os.path.basename(source), ids, dict(zip(extras, values, strict=True)))


def info(source: Path, **options: Any) -> dict[str, Any]:
    """What `nearish info --json` says. The options are those of `read_points`.

    >>> info("usa", total=10)["space"]
    'sphere'
    """
    return dict(json.loads(_native.describe(source, _read_options(options))))


def _read_options(options: Mapping[str, Any]) -> dict[str, object]:
    columns, crs = options.get("columns"), options.get("crs")
    if columns is not None:
        columns = columns.split(",") if isinstance(columns, str) else [str(c) for c in columns]
    return plain({**options, "columns": columns, "crs": crs and str(crs)})


def resolve(
    points: PointsLike,
    space: str | None,
    period: Sequence[float] | None,
    weights: Sequence[WeightsLike],
    seed: int | None,
    threads: int,
) -> tuple[Points, list[Floats | None]]:
    """Any form of points as `Points`, and each set of weights, which text gives by columns."""
    names = [column for column in weights if isinstance(column, str)]
    if isinstance(points, str | os.PathLike):
        points = read_points(
            points, space=space, period=period, extra_columns=names, seed=seed, threads=threads
        )
    table: Any = points.columns if isinstance(points, Points) else points
    if not isinstance(points, Points):
        coordinates, space = _coordinates(points, space)
        points = Points(_native.Points(coordinates, space, period, None, threads))
    elif space not in (None, points.space):
        raise ValueError(f"the points are in {points.space} space; pass space= to read_points")

    def column(given: WeightsLike) -> Floats | None:
        if not isinstance(given, str):
            return None if given is None else floats("weights", given, 1).copy()
        labels = list(table if isinstance(table, dict) else getattr(table, "columns", ()))
        if given in labels:
            return column(table[given])
        if given.isidentifier() or not labels:
            raise ValueError(f"the points have no column {given!r}; see extra_columns")
        names = [str(label) for label in labels]
        return _native.weigh(given, names, lambda at: floats(names[at], table[labels[at]], 1))

    return points, [column(given) for given in weights]


def _coordinates(table: Any, space: str | None) -> tuple[Floats, str]:
    """The coordinates of an array, or of a DataFrame by the names of its columns."""
    labels = list(getattr(table, "columns", ()))
    found = _native.coordinate_columns([str(label) for label in labels], space)
    if found is None:
        return floats("points", table, 2), space or "euclidean"
    numbers, named = found
    if named == "sphere" and space not in (None, "sphere"):
        raise ValueError("these are longitudes and latitudes; read_points can project them")
    return floats("points", table[[labels[number] for number in numbers]], 2), space or named


def weighted(points: Points, weights: Floats | None, threads: int) -> _native.Points:
    native = points._native
    if weights is None:
        return native
    return _native.Points(native.coordinates, native.space, native.period, weights, threads)
