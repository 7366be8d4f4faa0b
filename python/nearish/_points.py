"""Point sets, from files and from anything like an array."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Any, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from nearish import _native
from nearish._arguments import (
    Floats,
    Path,
    Rng,
    as_json,
    explained,
    floats,
    seed_or_drawn,
    thread_count,
    warn,
)
from nearish._coordinates import WEIGHTED, Coordinates
from nearish._frames import labels, native_table, texts


class Points:
    """Checked points in a space, as `read_points` returns them. NumPy takes them as an array.

    Attributes:
        name: What pictures call them.
        ids: The name of each point, if an id column was read. Otherwise, if rows were left out, the
            number of its row.
        columns: The further columns that were read, by name.
    """

    # The files that they were read from, and the rows of their table if some were left out.
    _files: Sequence[Path] = ()
    _row_count = 0
    # The column of the ids, and the columns that were read as groups.
    _id_column: str | None = None
    _labels: Mapping[str, NDArray[Any]] = MappingProxyType({})

    def __init__(
        self,
        native: _native.Points,
        name: str = "the population",
        ids: list[str] | list[int] | None = None,
        columns: Mapping[str, NDArray[Any]] | None = None,
        projection: Sequence[float] | None = None,
    ) -> None:
        self._native, self._projection = native, projection
        self.name = name
        self.ids = ids
        self.columns = dict(columns or {})

    @property
    def coordinates(self) -> Floats:
        """A read-only array with a row for each point, which remembers its space."""
        return Coordinates.of(self._native.coordinates, self.space, self._native.period)

    @property
    def space(self) -> str:
        """`"euclidean"`, `"torus"`, `"sphere"` or `"hyperbolic"`."""
        return self._native.space

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of points, and of coordinates."""
        return self.coordinates.shape

    def write(self, path: Path, format: str | None = None) -> None:
        """Writes to `path` in the `format` `"csv"`, `"npy"` or `"parquet"`, or by its extension."""
        self._native.write(path, format, self.ids)

    def __len__(self) -> int:
        return len(self.coordinates)

    def __getitem__(self, key: Any) -> Any:
        return self.coordinates[key]

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return self._native.coordinates.astype(dtype or np.float64, copy=bool(copy))

    def __repr__(self) -> str:
        return f"<nearish.Points: {len(self):,} in {self.space} space>"

    def __reduce__(self) -> tuple[Any, ...]:
        native = self._native
        arrays = (native.coordinates, native.space, native.period, native.weights)
        return (
            _unpickle,
            (arrays, self.name, self.ids, self.columns, self._projection),
            {"_row_count": self._row_count, "_id_column": self._id_column},
        )


def _unpickle(arrays: tuple[Floats, str, list[float] | None, Floats | None], *rest: Any) -> Points:
    return Points(_native.Points(*arrays, 1), *rest)


PointsLike: TypeAlias = Points | Path | ArrayLike | Mapping[str, Any]
WeightsLike: TypeAlias = str | ArrayLike | None


@dataclass(frozen=True)
class Wanted:
    """The columns to read beside the points.

    Attributes:
        weights: Columns or formulas whose values must be weights.
        terms: The parts of formulas that have parameters.
        labels: Columns to read as text.
        extras: Columns of text, or else weights.
        parameters: The names that no column may have.
        id_column: The column that names the points.
    """

    weights: Sequence[str] = ()
    terms: Sequence[str] = ()
    labels: Sequence[str] = ()
    extras: Sequence[str] = ()
    parameters: Sequence[str] = ()
    id_column: str | None = None


NOTHING = Wanted()


@explained
def read_points(
    source: PointsLike,
    *,
    space: str | None = None,
    period: Sequence[float] | None = None,
    columns: Sequence[str | int] | None = None,
    scale: float | Sequence[float] | None = None,
    extra_columns: Sequence[str] = (),
    id_column: str | None = None,
    count_column: str | None = None,
    cell_size: float | Sequence[float] | None = None,
    skip_incomplete: bool = False,
    layer: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    fraction: float | None = None,
    total: int | None = None,
    box: float | Sequence[float] | None = None,
    density: bool = False,
    band: int | None = None,
    nodata: float | str | Sequence[float | str] | None = None,
    bbox: Sequence[float] | None = None,
    crs: str | None = None,
    seed: int | None = None,
    rng: Rng = None,
    threads: int | None = None,
) -> Points:
    """Reads a table or a raster, or makes a built-in population.

    A guess that could change the result is given as a warning.

    Args:
        source: A file; a frame of pandas, GeoPandas or Polars, a pyarrow Table, a dict of columns
            or a record array; or `"germany"`, `"france"`, `"usa"` or `"uniform"`.
        space, period: As for `Index`. With `"euclidean"`, degrees are projected to km.
        columns: The coordinates' columns, by name or by number from 1. The longitude comes first.
        scale: Factors on the coordinates, for data in voxels or in mixed units.
        extra_columns: Columns of weights or of text to keep, or formulas of columns.
        id_column: The column that names the points.
        count_column: A column that says how many people each row stands for.
        cell_size: Scatters those people over a cell of this size, in the table's own unit.
        skip_incomplete: Whether rows that lack a coordinate or a weight are left out.
        layer: The layer of a GeoPackage, the sheet of a workbook, or the file in a ZIP archive.
        decimal: `"point"` or `"comma"`: the mark before decimals, if the numbers do not tell.
        encoding: The code page of text that is not Unicode, by default windows-1252.
        fraction: A factor on the head count. It is 1, or 0.05 for a built-in population.
        total: The number of people to scale the head count to.
        box: The sides of the box that `"uniform"` fills, by default the unit square.
        density: Whether a raster's cells hold people per km².
        band: The raster's band, from 1.
        nodata: Further values that mark empty cells, or rows to leave out. `"negative"` marks all
            counts below 0.
        bbox: Keeps what is within `west, south, east, north`: in degrees, unless the coordinate
            system is unknown.
        crs: The coordinate system: a code such as `"EPSG:3035"`, a PROJ string or well-known text.
        seed, rng: Fix where people are placed, as for `Index.sample`.
        threads: The most threads to use. The default is all cores.

    >>> read_points("france", total=1000, seed=1)
    <nearish.Points: 1,000 in sphere space>
    """
    options = dict(locals())
    for name in ("source", "extra_columns", "seed", "rng", "threads"):
        del options[name]
    extras = [extra_columns] if isinstance(extra_columns, str) else list(extra_columns)
    return _read(source, options, Wanted(extras=extras), seed_or_drawn(seed, rng), threads)


def _read(
    source: Any,
    options: Mapping[str, Any],
    wanted: Wanted,
    seed: int | None,
    threads: int | None,
    projection: Sequence[float] | None = None,
) -> Points:
    is_file = isinstance(source, str | os.PathLike)
    table = source if is_file else native_table(source)
    if table is None:
        raise TypeError(f"read_points takes a path or a table, not {type(source).__name__}")
    native, ids, values, projection, (notes, warnings), files, row_count = _native.read(
        table, as_json(options), wanted, projection, seed_or_drawn(seed), thread_count(threads)
    )
    # The user of a frame can see its columns, so notes on how they were chosen are left out.
    notes = [note for note in notes if is_file or "left out" in note or "projected" in note]
    warn(f"{source if is_file else 'the table'}: {text}" for text in [*warnings, *notes])
    name = os.path.basename(source) if is_file else "the population"
    arrays = [np.array(one[0], str)[one[1]] if isinstance(one, tuple) else one for one in values]
    groups = {label: arrays.pop(len(wanted.weights) + len(wanted.terms)) for label in wanted.labels}
    columns = dict(zip([*wanted.weights, *wanted.terms, *wanted.extras], arrays, strict=True))
    points = Points(native, name, ids, columns, projection)
    points._files, points._row_count = files, row_count
    points._id_column, points._labels = options.get("id_column"), groups
    return points


def info(source: Path, **options: Any) -> dict[str, Any]:
    """What `nearish info --json` says of a `source`. The options are those of `read_points`.

    >>> info("usa", total=10)["space"]
    'sphere'
    """
    return dict(json.loads(_native.describe(source, as_json(options))))


def resolve(
    given: PointsLike,
    space: str | None,
    period: Sequence[float] | None,
    weights: Sequence[WeightsLike],
    seed: int | None,
    threads: int,
    beside: Points | None = None,
    wanted: Wanted = NOTHING,
) -> tuple[Points, list[Floats | None]]:
    """Turns any form of points into `Points`, and each of the `weights` into an array.

    A weight that is text names a column, or is a formula of columns.
    If the points `beside` were projected from degrees, these get the same projection.
    Whatever else is `wanted` is read with them.
    """
    if isinstance(given, Points):
        points = given
        if space not in (None, points.space):
            raise ValueError(f"the points are in {points.space} space; pass space= to read_points")
        if period is not None and np.ravel(period).tolist() != points._native.period:
            raise ValueError(
                f"the points have the period {points._native.period}; pass period= to read_points"
            )
    elif isinstance(given, str | os.PathLike) or labels(given) is not None:
        names = [column for column in weights if isinstance(column, str)]
        projection = None if beside is None else beside._projection
        options = {"space": space, "period": period, "id_column": wanted.id_column}
        points = _read(given, options, replace(wanted, weights=names), seed, threads, projection)
    else:
        if isinstance(given, Coordinates) and given.space == WEIGHTED:
            raise ValueError(
                "the first column of these coordinates is a weight, and not a place. Pass the "
                "others, as in coordinates[:, 1:], with their space. On a circle, that is "
                "space='torus' and period=[2*pi]"
            )
        if isinstance(given, Coordinates) and space in (None, given.space):
            space, period = given.space, given.period if period is None else period
        points = Points(
            _native.Points(
                floats("points", cast(ArrayLike, given), 2),
                space or "euclidean",
                period,
                None,
                threads,
            )
        )
    if (
        beside is not None
        and points._projection is not None
        and points._projection != beside._projection
    ):
        raise ValueError(
            "these points are projected from degrees, and the others are not, or not alike"
        )

    if wanted.id_column not in (None, points._id_column):
        raise ValueError("id_column is a column of a table; for Points, pass it to read_points")
    for name in points.columns.keys() & wanted.parameters:
        raise ValueError(f"the parameter {name} is named like a column; give it another name")

    def column(text: WeightsLike) -> Floats | None:
        if isinstance(text, str):
            return evaluate(points, text, is_term=False)
        return None if text is None else floats("weights", text, 1).copy()

    return points, [column(text) for text in weights]


def evaluate(points: Points, text: str, is_term: bool) -> Floats:
    """The values of a column or a formula of columns. Unless it `is_term`, they are weights."""
    known = list(points.columns)

    def column(number: int, as_text: bool) -> Floats | list[str]:
        name, values = known[number], np.asarray(points.columns[known[number]])
        if as_text:
            return texts(values)
        if values.dtype.kind in "US":
            raise ValueError(f"the column {name} holds text; compare it, as in {name} == 'a'")
        if len(values) != len(points):
            raise ValueError(f"the column {name} must have {len(points)} values, not {len(values)}")
        return floats(name, values, 1)

    if text in known:
        return np.array(column(known.index(text), False))
    if text.isidentifier() or not known:
        raise ValueError(f"the points have no column {text!r}; see extra_columns")
    values, warnings = _native.weigh(text, is_term, known, len(points), column)
    warn(warnings)
    return values


def groups_of(points: Points, by: Any) -> list[str]:
    """The group of each point, from a column's name or from an array."""
    if isinstance(by, str):
        name, by = by, points._labels.get(by, points.columns.get(by))
        if by is None:
            raise ValueError(f"the points have no column {name!r}; see extra_columns")
    if np.shape(by) != (len(points),):
        raise ValueError(f"by must name a column, or have a value for each of {len(points)} points")
    return texts(by)


def weighted(points: Points, weights: Floats | None, threads: int) -> _native.Points:
    native = points._native
    if weights is None:
        return native
    return _native.Points(native.coordinates, native.space, native.period, weights, threads)
