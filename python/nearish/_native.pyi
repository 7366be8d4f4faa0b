from collections.abc import Callable, Sequence
from os import PathLike
from typing import TypeAlias, final

import numpy as np
from numpy.typing import NDArray

from nearish._models import Wiring

__all__ = [
    "Graph",
    "Index",
    "Kernel",
    "Points",
    "Quadtree",
    "Run",
    "Spread",
    "__version__",
    "compare",
    "describe",
    "draw_seed",
    "first_cases",
    "hyperbolic_radius",
    "main",
    "read",
    "read_hidden",
    "read_policies",
    "weigh",
]

_Floats: TypeAlias = NDArray[np.float64]
_Ids: TypeAlias = NDArray[np.uint32]
_Counts: TypeAlias = NDArray[np.int64]
_Path: TypeAlias = str | PathLike[str]
_Options: TypeAlias = dict[str, object]
_Names: TypeAlias = Sequence[str] | Sequence[int] | None
_Table: TypeAlias = tuple[
    list[tuple[str, bool]], int, tuple[int, str] | None, Callable[[int, bool], object]
]
_Hidden: TypeAlias = tuple[_Floats, _Floats, float | None, float | None]
_Part: TypeAlias = tuple[int, int]

__version__: str

def main(arguments: Sequence[str]) -> int: ...
def draw_seed() -> int: ...
def read(
    source: _Path | _Table, options: _Options, columns: Sequence[str], seed: int, threads: int
) -> tuple[
    Points, list[str] | list[int] | None, list[_Floats], list[float] | None, list[list[str]]
]: ...
def read_hidden(
    source: _Path | _Table, id_column: str | None, threads: int
) -> tuple[_Hidden, list[str] | None, list[str]]: ...
def describe(source: _Path, options: _Options) -> str: ...
def weigh(formula: str, names: Sequence[str], column: Callable[[int], _Floats]) -> _Floats: ...
def read_policies(source: _Path) -> tuple[tuple[str, str], list[str]]: ...
def compare(summary: _Floats, policies: int) -> _Floats: ...
def first_cases(
    given: _Path | Sequence[tuple[str, int]], ids: _Names, count: int
) -> tuple[list[tuple[int, int]], list[str]]: ...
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
    def axes(self) -> list[str]: ...
    @property
    def period(self) -> list[float] | None: ...
    @property
    def weights(self) -> _Floats | None: ...
    def write(self, path: _Path, format: str | None, ids: _Names) -> None: ...

@final
class Kernel:
    def __new__(
        cls, kernel: str | Callable[[_Floats], _Floats], hazard: bool, odds: bool
    ) -> Kernel: ...
    def with_c(self, c: float) -> Kernel: ...

@final
class Index:
    def __new__(cls, points: Points, method: str, threads: int) -> Index: ...
    @property
    def points(self) -> Points: ...
    def warnings(self, kernel: Kernel, start: Sequence[float] | None) -> list[str]: ...
    def sample(self, point: Sequence[float], kernel: Kernel, seed: int) -> _Ids: ...
    def expected(
        self, queries: Points, kernel: Kernel, tolerance: float, threads: int
    ) -> _Floats: ...
    def sample_many(
        self,
        queries: Points,
        kernel: Kernel,
        draws: tuple[int, int | None, bool],
        distances: bool,
        seed: int,
        threads: int,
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
    def spatial(spatial: Wiring, seed: int, threads: int) -> Graph: ...
    @staticmethod
    def girg(model: tuple[int, float, float, float, int], seed: int, threads: int) -> Graph: ...
    @staticmethod
    def s1(nodes: _Hidden, options: Sequence[float | None], seed: int, threads: int) -> Graph: ...
    @staticmethod
    def solve(spatial: Wiring, threads: int) -> float | None: ...
    @property
    def solved(self) -> float | None: ...
    def edges(self, part: _Part) -> NDArray[np.uint32] | NDArray[np.uint64]: ...
    def nodes(self) -> tuple[list[str], _Floats]: ...
    def distances(self, edges: NDArray[np.uint64]) -> _Floats: ...
    def write(
        self, part: _Part, path: _Path, format: str | None, names: Sequence[_Names], distances: bool
    ) -> str | None: ...
    def plot(self, part: _Part, path: _Path | None) -> bytes: ...

@final
class Spread:
    def __new__(
        cls,
        index: Index,
        kernel: Kernel,
        options: _Options,
        weights: Sequence[_Floats | None],
        policies: tuple[str, str] | None,
        seed: int,
        threads: int,
    ) -> Spread: ...
    @property
    def c(self) -> float | None: ...
    def local_r(self) -> _Floats: ...
    def tables(
        self, first: int, end: int, cases: bool, risk: bool
    ) -> tuple[_Counts, _Floats, _Counts, _Counts]: ...
    def present(
        self,
        runs: int,
        labels: tuple[str, str, Sequence[str | None], _Names],
        folder: _Path | None,
        wanted: Sequence[bool],
        local_r: _Floats | None,
    ) -> tuple[list[bytes], list[bytes], str, bytes | None] | None: ...

@final
class Run:
    def __new__(cls, spread: Spread, number: int) -> Run: ...
    def step(self) -> None: ...
    def is_done(self) -> bool: ...
    def counts(self) -> list[int]: ...
    def new_cases(self) -> _Ids: ...
    def states(self) -> NDArray[np.uint8]: ...
    def cull(self, points: _Ids) -> None: ...
    def vaccinate(self, points: _Ids) -> None: ...
    def infect(self, points: _Ids) -> None: ...
