"""Outbreaks that spread by a distance kernel."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from nearish import _native
from nearish._arguments import (
    KernelLike,
    Path,
    Rng,
    can_pickle,
    explained,
    lost_kernel,
    thread_count,
)
from nearish._points import Points, PointsLike, WeightsLike
from nearish._recipe import FirstCases, PolicyLike, SpreadRecipe, Sums

if TYPE_CHECKING:
    import pandas

Array: TypeAlias = NDArray[Any]
Pictures: TypeAlias = tuple[list[bytes], list[bytes], str, bytes | None]

COUNTS = ("step", "susceptible", "exposed", "infectious", "recovered", "removed", "new_cases")
MEASURES = (
    "cases",
    "steps",
    "peak",
    "reported",
    "culled",
    "vaccinated",
    "culled_size",
    "vaccinated_size",
)
STATISTICS = ("mean", "se", "p05", "p50", "p95", "difference", "difference_se", "best")
TABLES = ("curve", "summary", "cases", "comparison", "risk", "local_r")
# A notebook shows the map of this many runs at most, because drawing it repeats them.
SHOWN = 20


def _records(columns: Mapping[str, Array]) -> Array:
    rows = len(next(iter(columns.values())))
    records = np.empty(rows, [(name, column.dtype) for name, column in columns.items()])
    for name, column in columns.items():
        records[name] = column
    return records


def _named(table: Array, names: Sequence[str], policies: Array) -> Array:
    """Rows of whole numbers as records. With `policies`, each row begins with the number of one."""
    if not len(policies):
        return table.view([(name, np.int64) for name in names]).ravel()
    return _records({"policy": policies[table[:, 0]], **dict(zip(names, table.T[1:], strict=True))})


def _summary(table: Array, policies: Array) -> Array:
    if not len(policies):
        return _named(table[:, 1:5].astype(np.int64), ("run", *MEASURES[:3]), policies)
    columns = {
        name: column if name.endswith("_size") else column.astype(np.int64)
        for name, column in zip(("run", *MEASURES), table.T[1:], strict=True)
    }
    return _records({"policy": policies[table[:, 0].astype(np.int64)], **columns})


def _comparison(summary: Array, policies: Array) -> Array:
    figures = dict(zip(STATISTICS, _native.compare(summary, len(policies)).T, strict=True))
    measures = np.tile(MEASURES, len(policies))
    return _records({"policy": policies.repeat(len(MEASURES)), "measure": measures, **figures})


def _places(points: Points, copies: int = 1) -> dict[str, Array]:
    """The columns of each point's number and coordinates, so many times over."""
    places = np.tile(points.coordinates, (copies, 1))
    axes = dict(zip(points._native.axes, places.T, strict=True))
    return {"point": np.tile(np.arange(len(points)), copies), **axes}


def _risk(times: Array, recipe: SpreadRecipe, policies: Array) -> Array:
    points = recipe.points
    return _records(
        {
            **({"policy": policies.repeat(len(points))} if len(policies) else {}),
            **_places(points, max(len(policies), 1)),
            **dict(zip(("infected", "culled", "vaccinated"), times.T / recipe.runs, strict=True)),
        }
    )


class Outbreak:
    """The runs of `spread`. Its tables are record arrays with the columns of the command's files.

    With `policy=`, each table has a first column `policy`. Points are named by their row numbers.
    Pictures are made when they are first asked for, by simulating the same runs again.

    Attributes:
        curve: `run, step, susceptible, exposed, infectious, recovered, removed, new_cases`.
        summary: `run, cases, steps, peak`, and with `policy=` also `reported, culled, vaccinated,
            culled_size, vaccinated_size`.
        cases: `run, point, step, source` if `cases=True` was passed, and otherwise `None`. The
            source of a first case, or of one from the background, is -1.
        comparison: With `policy=`, a row for each policy and `measure`: its `mean, se, p05, p50,
            p95`, its `difference` to the first policy run by run with `difference_se`, and the
            share of runs in which it is `best`, that is lowest.
        risk: With `risk=True`, each `point`, its coordinates, and the share of runs in which it was
            `infected`, `culled` and `vaccinated`.
        local_r: With `local_r=True`, each `point`, its coordinates, and its local R as `r`.
        c: The kernel's unknown, if `r0=` solved for it.
        seed: The seed that was given or drawn.
    """

    comparison: Array | None = None
    risk: Array | None = None
    local_r: Array | None = None
    c: float | None = None

    def __init__(
        self, recipe: SpreadRecipe, tables: Sequence[Array], sums: Sums, threads: int
    ) -> None:
        self.c, local_r = sums
        self._recipe, self._threads, self.seed = replace(recipe, c=self.c), threads, recipe.seed
        if local_r is not None:
            self.local_r = _records({**_places(recipe.points), "r": local_r})
        (curve, summary, cases, times), policies = tables, np.array(recipe.policies, str)
        self.curve = _named(curve, ("run", *COUNTS), policies)
        self.summary = _summary(summary, policies)
        names = ("run", "point", "step", "source")
        self.cases = _named(cases, names, policies) if recipe.cases else None
        self.comparison = _comparison(summary, policies) if recipe.policies else None
        self.risk = _risk(times, recipe, policies) if recipe.risk else None

    def to_pandas(
        self, table: Literal["curve", "summary", "cases", "comparison", "risk", "local_r"] = "curve"
    ) -> pandas.DataFrame:
        """The `table` of this name, as a DataFrame."""
        import pandas

        if table not in TABLES or getattr(self, table) is None:
            raise ValueError(
                "the table must be curve or summary, or with cases=True cases, with policy= "
                "comparison, with risk=True risk, or with local_r=True local_r"
            )
        return pandas.DataFrame(getattr(self, table))

    def _present(self, runs: int, folder: Path | None, pictures: bool) -> Pictures:
        recipe, saved = self._recipe, folder is not None
        labels = (recipe.points.name, recipe.call, recipe.weight_names, recipe.points.ids)
        wanted = (bool(recipe.cases) and saved, recipe.risk and saved, bool(pictures))
        local_r = None if self.local_r is None else self.local_r["r"].copy()
        built = recipe.build(self._threads)
        return built.present(runs, labels, folder, wanted, local_r) or ([], [], "", None)

    @cached_property
    def _drawn(self) -> Pictures:
        return self._present(self._recipe.runs, None, True)

    def _picture(self, kind: Literal[0, 1], policy: str | None) -> bytes:
        names = self._recipe.policies
        if policy is not None and policy not in names:
            raise ValueError(f"there is no policy {policy!r}; there are {list(names)}")
        number = 0 if policy is None else names.index(policy)
        return self._drawn[kind][number]

    def map(self, policy: str | None = None) -> bytes:
        """When the disease reached each place, or over many runs each place's risk, as PNG.

        It is of the named `policy`, or else of the first.
        """
        return self._picture(0, policy)

    def animation(self, policy: str | None = None) -> bytes:
        """The infectious of the largest run, step by step, as GIF. `policy` is as for `map`."""
        return self._picture(1, policy)

    def local_r_map(self) -> bytes:
        """Where an outbreak can take off, as PNG. It needs `local_r=True`."""
        if self.local_r is None or (picture := self._drawn[3]) is None:
            raise ValueError("the map of local R needs local_r=True")
        return picture

    def report(self) -> str:
        """One HTML page with the assumptions, the results, the curves and all pictures."""
        return self._drawn[2]

    def save(self, folder: Path, *, pictures: bool = True) -> None:
        """Fills a `folder` as `nearish spread` does, with its `pictures` or without them."""
        self._present(self._recipe.runs, folder, pictures)

    def _repr_png_(self) -> bytes:
        return self.map() if self._recipe.runs <= SHOWN else self._present(SHOWN, None, True)[0][0]

    def __repr__(self) -> str:
        runs, count = (
            f"{self._recipe.runs:,} run{'s' * (self._recipe.runs > 1)}",
            len(self._recipe.policies),
        )
        if count > 1:
            return f"<nearish.Outbreak: {runs} under each of {count} policies>"
        return f"<nearish.Outbreak: {self.summary['cases'].mean():,.0f} cases on average in {runs}>"

    def __getstate__(self) -> dict[str, Any]:
        if can_pickle(self._recipe.kernel):
            return vars(self)
        return {**vars(self), "_recipe": replace(self._recipe, kernel=lost_kernel)}


@explained
def spread(
    points: PointsLike,
    kernel: KernelLike = "e^7/(n*d)",
    *,
    initial: int | None = None,
    start: Sequence[float] | None = None,
    first_cases: FirstCases | None = None,
    steps: int | None = None,
    runs: int = 1,
    latent: int | str | None = None,
    infectious: int | str | None = None,
    transmission: str | None = None,
    background: float | None = None,
    r0: float | None = None,
    recovery: float | None = None,
    infectious_steps: int | None = None,
    onset: float | None = None,
    latent_steps: int | None = None,
    infectivity: WeightsLike = None,
    susceptibility: WeightsLike = None,
    size: WeightsLike = None,
    hazard: bool = False,
    odds: bool = False,
    policy: PolicyLike | None = None,
    ring: Literal["vaccinate", "cull"] | None = None,
    ring_radius: float | str | None = None,
    ring_delay: int | None = None,
    ring_efficacy: float | None = None,
    cases: bool = False,
    risk: bool = False,
    local_r: bool = False,
    space: str | None = None,
    period: Sequence[float] | None = None,
    method: str = "auto",
    seed: int | None = None,
    rng: Rng = None,
    threads: int | None = None,
) -> Outbreak:
    """Simulates a disease that passes from point to point, in steps such as days.

    In each step, a case reaches a point at distance d with probability min(1, a b K(d)). By default
    it is the paper's SIR model, with one first case and recovery 0.8. Run i is the same whatever
    the number of runs or threads. A run takes time in proportion to its cases and their contacts.

    Args:
        points: An array, a DataFrame, `Points`, a file, or the name of a built-in population.
        kernel: K for one step, as a formula or a function that never increases. Its `d` is in km
            on the sphere, and otherwise in the unit of the coordinates.
        initial: The number of first cases, drawn anew for each run.
        start: Coordinates such as `lon, lat` in degrees, whose nearest point is the first case.
        first_cases: Points by their ids if they have any, and otherwise by row number. It may also
            be a file, a DataFrame or a dict with the column `point`, and `step` for later ones.
        steps: The step after which a run stops, even if cases are left.
        runs: The number of runs, under each policy.
        latent: The steps from infection until a case turns infectious: a whole number,
            `"geometric(p)"`, `"gamma(mean, sd)"` or `"table(p1, p2, ...)"`.
        infectious: The steps for which a case transmits, in the same forms.
        transmission: A factor on a b K(d), as a formula in `t` and the case's `age`, in steps.
        background: A rate of infection from outside, times b, in each step. It needs `steps`.
        r0: The mean local R, for which the `c` of a kernel such as `"c*power(2,3)"` is solved.
        recovery, infectious_steps: `infectious`, as a chance in each step or a number of steps.
        onset, latent_steps: The same for `latent`.
        infectivity, susceptibility: The weights a and b: arrays, columns, or formulas of columns.
        size: How many animals, trees or people each point holds, in the same forms.
        hazard: Whether K is a rate, so that the probability is 1 - exp(-a b K(d)).
        odds: Whether K gives odds, so that the probability is x/(1 + x) for x = a b K(d).
        policy: The path of a policy file, or a dict of the same shape, such as
            `{"none": {}, "ring": {"detection": 3, "cull": {"radius": 2}}}`.
        ring: What is done in a ring around each case, in place of a `policy`.
        ring_radius: Its radius, in the unit of `d`. On the sphere it may be text, such as `"500m"`.
        ring_delay: The steps for which a case transmits before its ring acts, by default 0.
        ring_efficacy: The chance that the ring reaches each point within it, by default 1.
        cases: Whether to keep who infected whom.
        risk: Whether to count what happened to each point.
        local_r: Whether to work out how many others each point would infect as the only case.
        space, period: As for `Index`.
        method: How the points are indexed. It changes speed, never the distribution.
        seed: Fixes every draw. Without it, one is drawn.
        rng: A NumPy Generator, which supplies the seed.
        threads: By default, one for each core.

    >>> row = [[x, 0] for x in range(10)]
    >>> outbreak = spread(row, "step(1)", start=(0, 0), infectious_steps=1, seed=1)
    >>> outbreak.summary[["cases", "steps", "peak"]].tolist()
    [(10, 10, 1)]
    """
    recipe, count = SpreadRecipe.of(locals()), thread_count(threads)
    built = recipe.build(count)
    tables = built.tables(0, recipe.runs, cases, recipe.risk)
    return Outbreak(recipe, tables, recipe.sums(built), count)
