"""Outbreaks that spread by a distance kernel."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from nearish import _native
from nearish._arguments import (
    Floats,
    KernelLike,
    Path,
    can_pickle,
    lost_kernel,
    native_kernel,
    plain,
    seed_or_drawn,
    thread_count,
    warn,
    whole,
)
from nearish._points import Points, PointsLike, WeightsLike, resolve, weighted

if TYPE_CHECKING:
    import pandas

COLUMNS = (
    "run step susceptible exposed infectious recovered removed new_cases",
    "run cases steps peak",
    "run point step source",
)
MODEL = (
    *("initial", "start", "steps", "recovery", "infectious_steps", "onset", "latent_steps"),
    *("ring", "ring_radius", "ring_delay", "ring_efficacy"),
)
# A notebook shows the map of this many runs at most, because drawing it repeats them.
SHOWN = 20


@dataclass(frozen=True, eq=False)
class SpreadRecipe:
    """All that fixes some outbreaks."""

    points: Points
    infectivity: Floats | None
    susceptibility: Floats | None
    kernel: KernelLike
    hazard: bool
    model: dict[str, Any]
    method: str
    seed: int
    runs: int
    cases: bool
    call: str

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> SpreadRecipe:
        """From the arguments of `spread`."""
        seed, threads = seed_or_drawn(given["seed"]), thread_count(given["threads"])
        weights = [given["infectivity"], given["susceptibility"]]
        points, values = resolve(
            given["points"], given["space"], given["period"], weights, seed, threads
        )
        native_kernel(given["kernel"], given["hazard"])

        def shown(name: str, value: object) -> str:
            return repr(value) if isinstance(value, str | float | int | tuple) else name

        arguments = [
            f"{name}={shown(name, value)}"
            for name, value in {**given, "seed": seed, "threads": None}.items()
            if value is not None and value is not False
        ]
        return cls(
            points,
            values[0],
            values[1],
            given["kernel"],
            given["hazard"],
            plain({name: given[name] for name in MODEL}),
            given["method"],
            seed,
            whole("runs", given["runs"]),
            given["cases"],
            f"nearish.spread({', '.join(arguments)})",
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A pickle from version 0.1.0 has the model as JSON.
        model = state["model"]
        vars(self).update(state, model=json.loads(model) if isinstance(model, str) else model)

    def build(self, threads: int) -> _native.Spread:
        points = weighted(self.points, self.susceptibility, threads)
        index, kernel = (
            _native.Index(points, self.method, threads),
            native_kernel(self.kernel, self.hazard),
        )
        built = _native.Spread(index, kernel, self.model, self.infectivity, self.seed, threads)
        warn(index.warnings(kernel, self.model.get("start")))
        return built


class Outbreak:
    """The runs of `spread`. Its tables are record arrays with the columns of the command's files.

    Pictures are made when they are first asked for, by simulating the same runs again.

    Attributes:
        curve: `run, step, susceptible, exposed, infectious, recovered, removed, new_cases`.
        summary: `run, cases, steps, peak`.
        cases: `run, point, step, source` if `cases=True` was passed, and otherwise `None`. The
            source of a first case is -1.
        seed: The seed that was given or drawn.
    """

    def __init__(
        self, recipe: SpreadRecipe, tables: Sequence[NDArray[np.int64]], threads: int
    ) -> None:
        self._recipe, self._threads, self.seed = recipe, threads, recipe.seed
        self.curve, self.summary, cases = (
            table.view([(name, np.int64) for name in names.split()]).ravel()
            for table, names in zip(tables, COLUMNS, strict=True)
        )
        self.cases = cases if recipe.cases else None

    def to_pandas(self, table: Literal["curve", "summary", "cases"] = "curve") -> pandas.DataFrame:
        """One of the tables as a DataFrame."""
        import pandas

        records = {"curve": self.curve, "summary": self.summary, "cases": self.cases}.get(table)
        if records is None:
            raise ValueError("the table must be curve, summary, or with cases=True, cases")
        return pandas.DataFrame(records)

    def _present(self, runs: int, folder: Path | None, pictures: bool) -> tuple[bytes, bytes, str]:
        recipe = self._recipe
        labels = (recipe.points.name, recipe.call, recipe.points.ids)
        cases = recipe.cases and folder is not None
        drawn = recipe.build(self._threads).present(runs, labels, folder, cases, pictures)
        return drawn or (b"", b"", "")

    @cached_property
    def _pictures(self) -> tuple[bytes, bytes, str]:
        return self._present(self._recipe.runs, None, True)

    def map(self) -> bytes:
        """When the disease reached each place, or over many runs each place's risk, as PNG."""
        return self._pictures[0]

    def animation(self) -> bytes:
        """The infectious of the largest run, step by step, as GIF."""
        return self._pictures[1]

    def report(self) -> str:
        """One HTML page with the curves, the outbreak sizes, the map and the animation."""
        return self._pictures[2]

    def save(self, folder: Path, *, pictures: bool = True) -> None:
        """Fills a folder, as `nearish spread` does."""
        self._present(self._recipe.runs, folder, pictures)

    def _repr_png_(self) -> bytes:
        return self.map() if self._recipe.runs <= SHOWN else self._present(SHOWN, None, True)[0]

    def __repr__(self) -> str:
        runs, mean = self._recipe.runs, self.summary["cases"].mean()
        return f"<nearish.Outbreak: {mean:,.0f} cases on average in {runs:,} run{'s' * (runs > 1)}>"

    def __getstate__(self) -> dict[str, Any]:
        if can_pickle(self._recipe.kernel):
            return vars(self)
        return {**vars(self), "_recipe": replace(self._recipe, kernel=lost_kernel)}


def spread(
    points: PointsLike,
    kernel: KernelLike = "e^7/(n*d)",
    *,
    initial: int | None = None,
    start: Sequence[float] | None = None,
    steps: int | None = None,
    runs: int = 1,
    recovery: float | None = None,
    infectious_steps: int | None = None,
    onset: float | None = None,
    latent_steps: int | None = None,
    infectivity: WeightsLike = None,
    susceptibility: WeightsLike = None,
    hazard: bool = False,
    ring: Literal["vaccinate", "cull"] | None = None,
    ring_radius: float | None = None,
    ring_delay: int | None = None,
    ring_efficacy: float | None = None,
    cases: bool = False,
    space: str | None = None,
    period: Sequence[float] | None = None,
    method: str = "auto",
    seed: int | None = None,
    threads: int | None = None,
) -> Outbreak:
    """Simulates a disease. The options are the flags of `nearish spread`, with their defaults.

    By default it is the paper's SIR model, with one first case and recovery 0.8. Run i is the same
    whatever the number of runs or threads.

    >>> row = [[x, 0] for x in range(10)]
    >>> outbreak = spread(row, "step(1)", start=(0, 0), infectious_steps=1, seed=1)
    >>> outbreak.summary[["cases", "steps", "peak"]].tolist()
    [(10, 10, 1)]
    """
    recipe, count = SpreadRecipe.of(locals()), thread_count(threads)
    return Outbreak(recipe, recipe.build(count).tables(0, recipe.runs, cases), count)
