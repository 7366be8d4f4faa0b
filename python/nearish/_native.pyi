from collections.abc import Callable, Sequence
from os import PathLike
from typing import TypeAlias, final

import numpy as np
from numpy.typing import NDArray

__all__ = [
    "Graph",
    "Index",
    "Kernel",
    "Points",
    "Quadtree",
    "Spread",
    "__version__",
    "coordinate_columns",
    "describe",
    "draw_seed",
    "hyperbolic_radius",
    "main",
    "read",
]

_Floats: TypeAlias = NDArray[np.float64]
_Ids: TypeAlias = NDArray[np.uint32]
_Path: TypeAlias = str | PathLike[str]
_Options: TypeAlias = dict[str, object]
_Part: TypeAlias = tuple[int, int]

__version__: str

def main(arguments: Sequence[str]) -> int: ...
def draw_seed() -> int: ...
def read(
    source: _Path, options: _Options, columns: Sequence[str], seed: int, threads: int
) -> tuple[Points, list[str] | None, list[_Floats], list[str]]: ...
def describe(source: _Path, options: _Options) -> str: ...
def coordinate_columns(names: Sequence[str], space: str | None) -> tuple[list[int], str] | None: ...
def hyperbolic_radius(
    n: int, degree: float | None, radius: float | None, gamma: float, temperature: float
) -> float: ...

@final
class Points:
    def __new__(
        cls,
        coordinates: _Floats,
        space: str,
        period: Sequence[float] | None,
        weights: _Floats | None,
        threads: int,
    ) -> Points: ...
    @property
    def coordinates(self) -> _Floats: ...
    @property
    def space(self) -> str: ...
    @property
    def period(self) -> list[float] | None: ...
    @property
    def weights(self) -> _Floats | None: ...
    def write(self, path: _Path, format: str | None, ids: Sequence[str] | None) -> None: ...

@final
class Kernel:
    def __new__(cls, kernel: str | Callable[[_Floats], _Floats], hazard: bool) -> Kernel: ...

@final
class Index:
    def __new__(cls, points: Points, method: str, threads: int) -> Index: ...
    @property
    def points(self) -> Points: ...
    def warnings(self, kernel: Kernel, start: Sequence[float] | None) -> list[str]: ...
    def sample(self, point: Sequence[float], kernel: Kernel, seed: int) -> _Ids: ...
    def sample_many(
        self, queries: Points, kernel: Kernel, repeat: int, distances: bool, seed: int, threads: int
    ) -> tuple[NDArray[np.uintp], _Ids, _Floats | None]: ...

@final
class Quadtree:
    def __new__(
        cls,
        points: Points,
        capacity: int,
        radius: float | None,
        alpha: float | None,
        masses: _Floats | None,
    ) -> Quadtree: ...
    def __len__(self) -> int: ...
    def insert(self, point: Sequence[float]) -> int: ...
    def remove(self, id: int) -> None: ...
    def move(self, id: int, point: Sequence[float]) -> None: ...
    def sample(self, point: Sequence[float], kernel: Kernel, baseline: bool, seed: int) -> _Ids: ...
    def coordinates(self, count: int) -> _Floats: ...
    def cells(self) -> _Floats: ...

@final
class Graph:
    @staticmethod
    def hyperbolic(
        model: tuple[int, float, float, float], shuffle: bool, method: str, seed: int, threads: int
    ) -> Graph: ...
    @staticmethod
    def spatial(
        sources: Points,
        targets: Index,
        separate: bool,
        directed: bool,
        kernel: Kernel,
        seed: int,
        threads: int,
    ) -> Graph: ...
    def edges(self, part: _Part) -> _Ids: ...
    def coordinates(self) -> _Floats: ...
    def write(self, part: _Part, path: _Path, format: str | None) -> None: ...
    def plot(self, part: _Part, path: _Path | None) -> bytes: ...

@final
class Spread:
    def __new__(
        cls,
        index: Index,
        kernel: Kernel,
        options: _Options,
        infectivity: _Floats | None,
        seed: int,
        threads: int,
    ) -> Spread: ...
    def tables(self, first: int, end: int, cases: bool) -> list[NDArray[np.int64]]: ...
    def present(
        self,
        runs: int,
        labels: tuple[str, str, Sequence[str] | None],
        folder: _Path | None,
        cases: bool,
        pictures: bool,
    ) -> tuple[bytes, bytes, str] | None: ...
