"""Tables in memory, in the form in which the native readers take them."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nearish._arguments import Floats

Column = Floats | list[bytes | None]


def labels(table: Any) -> list[Any] | None:
    """The labels of the columns of any kind of table, or `None` for anything else."""
    if type(table).__name__ == "GeoSeries":
        return ["geometry"]
    if isinstance(table, Mapping):
        return list(table)
    if isinstance(table, np.ndarray):
        return table.dtype.names and list(table.dtype.names)
    names = getattr(table, "column_names", None)
    names = getattr(table, "columns", None) if names is None else names
    return None if names is None else list(names)


def _values(table: Any, label: Any) -> NDArray[Any]:
    column = table[label]
    if np.ma.is_masked(column):
        return np.array(column.tolist(), object)
    values = np.asarray(column)
    if values.ndim != 1:
        raise ValueError(f"there must be one column {label!r}, with one value in each row")
    return values


def _is_missing(value: Any) -> bool:
    return value is None or str(value) in ("<NA>", "NaT") or value != value


def _is_numeric(table: Any, label: Any) -> bool:
    """Whether a column holds numbers, by its first values."""
    start = np.asarray(
        table[label][:100] if not hasattr(table, "iloc") else table[label].iloc[:100]
    )
    if start.dtype.kind != "O":
        return start.dtype.kind in "fiu"
    present = [value for value in start.ravel() if not _is_missing(value)]
    return bool(present) and all(
        hasattr(value, "__float__") and not isinstance(value, str) for value in present
    )


def _text(value: Any) -> bytes | None:
    if isinstance(value, bytes):
        return value
    if _is_missing(value):
        return None
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    text = value.isoformat() if hasattr(value, "isoformat") else str(value)
    return text.removesuffix("T00:00:00").encode(errors="replace")


def column(table: Any, label: Any, as_text: bool = False) -> Column:
    values = _values(table, label)
    if values.dtype.kind in "fiub" and not as_text:
        return np.require(values, np.float64, ["ALIGNED", "ENSUREARRAY"])
    if values.dtype.kind == "M":
        values = values.astype("datetime64[us]")
    return [_text(value) for value in values.tolist()]


def texts(values: Any) -> list[str]:
    """Some `values` as text. A missing one is empty."""
    found = column({"values": values}, "values", as_text=True)
    return [(text or b"").decode(errors="replace") for text in found]


def side_table(name: str, given: Any) -> tuple[str, bytes | list[tuple[str, Column]]]:
    """What errors call a side table, and a copy of its file or its columns."""
    if isinstance(given, str | os.PathLike):
        with open(given, "rb") as file:
            return os.fspath(given), file.read()
    if (known := labels(given)) is None:
        raise TypeError(f"{name} must be a path, a data frame or a dict of columns, not {given!r}")
    if isinstance(given, Mapping):
        given = {label: values if np.ndim(values) else [values] for label, values in given.items()}
    if len(lengths := {len(given[label]) for label in known}) > 1:
        raise ValueError(f"the columns of {name} must be equally long, not {sorted(lengths)}")

    def copy(label: Any) -> Column:
        values = _values(given, label)
        # Long whole numbers are ids, which must keep every digit.
        is_long = values.dtype.kind in "iu" and np.any(np.abs(values) > 2**53)
        return column(given, label, bool(is_long)).copy()

    return name, [(str(label), copy(label)) for label in known]


def native_table(
    table: Any,
) -> (
    tuple[list[tuple[str, bool]], int, tuple[int, str] | None, Callable[[int, bool], Column]] | None
):
    """A table's columns, length and geometries, and a function that fetches a column."""
    if type(table).__name__ == "GeoSeries":
        table = table.to_frame("geometry")
    if (known := labels(table)) is None:
        return None
    geometry, active = None, getattr(table, "_geometry_column_name", None)
    if isinstance(active, str) and active in known:
        geometry = known.index(active), "" if table.crs is None else table.crs.to_wkt()

    def fetch(number: int, as_text: bool) -> Column:
        if geometry and number == geometry[0]:
            return list(table.geometry.to_wkb())
        return column(table, known[number], as_text)

    lengths = {len(table[label]) for label in known}
    if len(lengths) > 1:
        raise ValueError(f"the columns must be equally long, not {sorted(lengths)}")
    columns = [(str(label), label is not active and _is_numeric(table, label)) for label in known]
    return columns, max(lengths, default=0), geometry, fetch
