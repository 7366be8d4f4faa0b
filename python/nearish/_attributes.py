"""The columns of a table of nodes, which become the attributes of a converted graph."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from nearish import _native
from nearish._frames import labels
from nearish._points import Points

# The columns by name, or the path of a file that they are read from when they are needed.
Columns: TypeAlias = Mapping[str, NDArray[Any]] | str


def other_columns(given: Any) -> Columns:
    """The columns of any form of points. They are copied, because the caller may change them."""
    if isinstance(given, Points):
        return dict(given.columns)
    if isinstance(given, str | os.PathLike):
        return os.path.abspath(given) if os.path.exists(given) else {}
    if given is None or type(given).__name__ == "GeoSeries":
        return {}
    geometry = getattr(given, "_geometry_column_name", None)
    wanted = [label for label in labels(given) or () if label is not geometry]
    return {str(label): np.array(given[label]) for label in wanted}


def _typed(texts: list[str]) -> list[Any]:
    """The values of a column as numbers, if each would be written as it is."""
    with contextlib.suppress(ValueError):
        if all(str(int(text)) == text for text in texts):
            return list(map(int, texts))
        return texts
    with contextlib.suppress(ValueError):
        return [float(text or "nan") for text in texts]
    return texts


def values(columns: Columns, count: int) -> dict[str, list[Any]]:
    """The `columns` that have a value for each of `count` nodes. A raster has none."""
    found: dict[str, list[Any]] = {}
    if isinstance(columns, str):
        with contextlib.suppress(ValueError):
            found = {name: _typed(texts) for name, texts in _native.read_columns(columns, "{}")}
    else:
        found = {name: column.tolist() for name, column in columns.items()}
    return {name: column for name, column in found.items() if len(column) == count}
