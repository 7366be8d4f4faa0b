"""Arrays of coordinates that remember their space."""

from __future__ import annotations

from typing import Any

import numpy as np

from nearish._arguments import Floats

# Stands for the space of nodes whose first column is their weight, as in an S1 graph or a GIRG.
WEIGHTED = "weighted"


class Coordinates(np.ndarray[Any, np.dtype[np.float64]]):
    """An array with a row for each point. Given as points, it keeps its space.

    So does a copy, and a selection of its rows. Anything else made from it is a plain array.
    """

    space: str | None = None
    period: list[float] | None = None

    @classmethod
    def of(cls, array: Floats, space: str | None, period: list[float] | None = None) -> Coordinates:
        view = array.view(cls)
        view.space, view.period = space, period
        return view

    def __getitem__(self, key: Any) -> Any:
        part = self.view(np.ndarray)[key]
        rows = (
            key[0]
            if isinstance(key, tuple) and len(key) == 2 and repr(key[1]) == repr(slice(None))
            else key
        )
        is_rows = not isinstance(rows, tuple) and np.ndim(part) == 2
        return self.of(part, self.space, self.period) if is_rows else part

    def copy(self, order: Any = "C") -> Coordinates:
        return self.of(np.array(self, order=order), self.space, self.period)

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if return_scalar or array.ndim == 0 else array.view(np.ndarray)

    def __deepcopy__(self, _: object) -> Coordinates:
        return self.copy()

    def __copy__(self) -> Coordinates:
        return self.copy()

    def __reduce__(self) -> tuple[Any, ...]:
        return self.of, (self.view(np.ndarray), self.space, self.period)

    def __repr__(self) -> str:
        return repr(self.view(np.ndarray))
