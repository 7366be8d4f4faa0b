"""Outbreaks that spread by a distance kernel."""

from __future__ import annotations

import datetime
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nearish import _native
from nearish._arguments import (
    KernelLike,
    Path,
    Rng,
    as_json,
    explained,
    thread_count,
    warn,
    with_keywords,
)
from nearish._fit_folder import Fit
from nearish._job import PAPERS_KERNEL, FirstCases, Job, PolicyLike, TableLike

# Pickles of version 0.1.0 look for this class in this module.
from nearish._legacy import SpreadRecipe  # noqa: F401
from nearish._points import PointsLike, WeightsLike

if TYPE_CHECKING:
    import pandas

Array: TypeAlias = NDArray[Any]
# Text comes as its distinct values and a code for each row.
Column: TypeAlias = Array | tuple[list[str], Array]
# The tables by their names, and the warnings about the runs.
Tables: TypeAlias = tuple[Mapping[str, Mapping[str, Column]], list[str]]
Pictures: TypeAlias = tuple[list[bytes], list[bytes], str, bytes | None]

TableName: TypeAlias = Literal[
    "curve", "summary", "quantiles", "cases", "events", "groups", "comparison", "risk", "local_r"
]
# A number, or a formula of parameters.
Formula: TypeAlias = float | str

TABLES = get_args(TableName)
# A notebook shows the map of this many runs at most, because drawing it repeats them.
SHOWN = 20


def _records(table: Mapping[str, Column]) -> Array:
    columns = {
        name: np.array(column[0], str)[column[1]] if isinstance(column, tuple) else column
        for name, column in table.items()
    }
    rows = len(next(iter(columns.values())))
    records = np.empty(rows, [(name, column.dtype) for name, column in columns.items()])
    for name, column in columns.items():
        records[name] = column
    return records


def _with_ids(table: Mapping[str, Column], ids: Any) -> Mapping[str, Column]:
    """A `table` whose points are named by their `ids`. Among texts, no point is the empty text."""
    names = np.array([*ids, "" if isinstance(ids[0], str) else -1])
    return {**table, **{key: names[np.asarray(table[key])] for key in ("point", "source")}}


class Outbreak:
    """The results of `spread`, as record arrays with the columns of the command's files.

    The Rust library uses the names the other way round: its `Outbreak` is one run in progress, like
    `nearish.Run`, and its `Run` is a finished result.

    With `policy=`, each table has a first column `policy`. Points are named by their row numbers,
    except in `events`. With `day_zero=`, each table that has a `step` also has its `date`.
    Pictures are made when they are first asked for, by simulating the same runs again.

    Attributes:
        curve: `run, step, susceptible, exposed, infectious, recovered, removed, new_cases`.
        summary: `run, cases, steps, peak`, and with `policy=` also `reported, culled, vaccinated,
            culled_size, vaccinated_size`. With `parameters=`, it has their values too.
        quantiles: `measure, step, mean, p05, p25, p50, p75, p95` over all runs. Unlike `curve`, it
            counts the runs that have ended.
        events: With `events=True`, `run, point, infected, onset, recovered, reported, culled,
            vaccinated, source, route`. A step is NaN if the event has not happened. Points are
            named by their ids if they have any, so one run's rows are a `history`.
        groups: With `by=`, `run, group, cases, reported, culled, vaccinated, size_culled`.
        cases: `run, point, step, source` if `cases=True` was passed, and otherwise `None`. The
            source of a first case, or of one from the background, is -1.
        comparison: With `policy=`, a row for each policy and `measure`: its `mean, se, p05, p50,
            p95`, its `difference` to the first policy run by run with `difference_se`, and the
            share of runs in which it is `best`, that is lowest.
        risk: With `risk=True`, each `point`, its coordinates, and the share of runs in which it was
            `infected`, `culled` and `vaccinated`.
        local_r: With `local_r=True`, each `point`, its coordinates, and its local R as `r`. In the
            hyperbolic plane, the first coordinate is called `radius` there.
        c: The kernel's unknown, if `r0=` solved for it.
        seed: The seed that was given or drawn.
    """

    curve: Array
    summary: Array
    quantiles: Array | None = None
    cases: Array | None = None
    events: Array | None = None
    groups: Array | None = None
    comparison: Array | None = None
    risk: Array | None = None
    local_r: Array | None = None
    c: float | None = None
    # In a part of a study: its call as JSON, its I and N, and its runs.
    _part: tuple[str, tuple[int, int], bytes] | None = None

    def __init__(self, job: Job, tables: Tables, c: float | None, threads: int) -> None:
        self._job = job
        self._threads = threads
        self.seed = job.seed
        self.c = job.c = c
        named, warnings = tables
        warn(map(with_keywords, warnings))
        for name, table in named.items():
            is_named = name == "events" and job.point_ids is not None
            setattr(self, name, _records(_with_ids(table, job.point_ids) if is_named else table))
        if self.local_r is not None:
            # Pictures need these values again, and they take long to compute.
            job.inputs["local_r"] = self.local_r["r"].copy()

    @property
    def _runs(self) -> int:
        return len(self.summary) // max(len(self._job.policies), 1)

    def to_pandas(self, table: TableName = "curve") -> pandas.DataFrame:
        """The `table` of this name, as a DataFrame."""
        import pandas

        if table not in TABLES or getattr(self, table) is None:
            raise ValueError(
                "the table must be curve, summary or quantiles, or with cases=True cases, with "
                "events=True events, with by= groups, with policy= "
                "comparison, with risk=True risk, or with local_r=True local_r"
            )
        return pandas.DataFrame(getattr(self, table))

    def _draw(self, runs: int) -> Pictures:
        return self._job.study(self._threads).pictures(runs, self._job.call)

    @cached_property
    def _drawn(self) -> Pictures:
        return self._draw(self._runs)

    def _picture(self, kind: Literal[0, 1], policy: str | None) -> bytes:
        names = self._job.policies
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
        study = self._job.study(self._threads)
        study.save(folder, self._job.point_ids, bool(pictures), self._job.call, self._job.files)

    def _repr_png_(self) -> bytes | None:
        if self._part is not None:
            return None
        return self.map() if self._runs <= SHOWN else self._draw(SHOWN)[0][0]

    def __repr__(self) -> str:
        runs = f"{self._runs:,} run{'s' * (self._runs > 1)}"
        count = len(self._job.policies)
        if count > 1:
            return f"<nearish.Outbreak: {runs} under each of {count} policies>"
        return f"<nearish.Outbreak: {self.summary['cases'].mean():,.0f} cases on average in {runs}>"

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_job": self._job.picklable()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Up to version 0.2.0, the job was called `_recipe`.
        vars(self).update(state, _job=state.pop("_recipe", state.get("_job")))


@explained
def spread(
    points: PointsLike | None = None,
    kernel: KernelLike = PAPERS_KERNEL,
    *,
    fit: Fit | Path | None = None,
    initial: int | None = None,
    start: Sequence[float] | None = None,
    first_cases: FirstCases | None = None,
    steps: int | None = None,
    runs: int | None = None,
    part: tuple[int, int] | None = None,
    resume: Path | None = None,
    latent: int | str | None = None,
    infectious: Formula | None = None,
    transmission: str | None = None,
    background: Formula | None = None,
    background_weight: WeightsLike = None,
    movements: TableLike | Sequence[TableLike] | None = None,
    movement_risk: Formula | None = None,
    repeat_movements: bool = False,
    presence: TableLike | None = None,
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
    parameter: Mapping[str, float] | None = None,
    parameters: TableLike | None = None,
    history: TableLike | Sequence[TableLike] | None = None,
    now: int | str | datetime.date | None = None,
    day_zero: str | datetime.date | None = None,
    id_column: str | None = None,
    rename: Mapping[str, str] | None = None,
    detection: int | str | None = None,
    quarantine: Formula | None = None,
    found_at_cull: Formula | None = None,
    policy: PolicyLike | None = None,
    ring: Literal["vaccinate", "cull"] | None = None,
    ring_radius: float | str | None = None,
    ring_delay: int | None = None,
    ring_efficacy: float | None = None,
    cases: bool = False,
    events: bool = False,
    by: str | ArrayLike | None = None,
    risk: bool = False,
    local_r: bool = False,
    title: str | None = None,
    words: str | Sequence[str] | None = None,
    outline: Path | None = None,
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
        fit: A `Fit` or its folder, which gives the points, the model and the history. Run i takes
            its parameters and hidden cases from draw i. Any argument that is given wins.
        initial: The number of first cases, drawn anew for each run.
        start: Coordinates such as `lon, lat` in degrees, whose nearest point is the first case.
        first_cases: Points by their ids if they have any, and otherwise by row number. It may also
            be a file, a DataFrame or a dict with the column `point`, and `step` for later ones.
        steps: The number of steps after which a run stops, even if cases are left.
        runs: The number of runs under each policy. It is 1, or the rows of `parameters`.
        part: `(i, n)` simulates every nth run from run i on. `merge` joins such parts.
        resume: A folder in which runs are saved as they end. After an interruption, the same call
            goes on from them. It needs a `seed`.
        latent: The steps from infection until a case turns infectious: a whole number,
            `"geometric(p)"`, `"gamma(mean, sd)"` or `"table(p1, p2, ...)"`.
        infectious: The steps for which a case transmits, in the same forms, or `"inf"`.
        transmission: A factor on a b K(d), as a formula in `t` and the case's `age`, in steps.
        background: A rate of infection from outside, times b, in each step. It may be a formula in
            `t`, and it needs `steps`.
        background_weight: What takes the place of b there, in the forms of `susceptibility`.
        movements: Shipments, as one table or a list of them. It has `source, target`, and either
            `step` for one shipment or `rate` for a Poisson number in each step.
        movement_risk: The chance that an infected shipment infects, as a formula of its columns.
        repeat_movements: Whether recorded shipments go on after the last, at their mean rates.
        presence: A table with `point, from, to`: the spells in which each point holds hosts.
        r0: The mean local R, for which the `c` of a kernel such as `"c*power(2,3)"` is solved.
        recovery, infectious_steps: `infectious`, as a chance in each step or a number of steps.
        onset, latent_steps: The same for `latent`.
        infectivity, susceptibility: The weights a and b: arrays, columns, or formulas of columns.
        size: How many animals, trees or people each point holds, in the same forms.
        hazard: Whether K is a rate, so that the probability is 1 - exp(-a b K(d)).
        odds: Whether K gives odds, so that the probability is x/(1 + x) for x = a b K(d).
        parameter: Values by name, for any other names in the formulas.
        parameters: A table with a column for each parameter. Run i uses row i.
        history: What has been observed, as one table or a list of them. It has `point`, and any of
            `infected, onset, recovered, reported, culled, vaccinated`. Runs go on from its end.
        now: The last step or date that has been observed. Later events are hidden from the model.
        day_zero: The date of step 0. A step is then a day, and may be given as a date.
        id_column: The column that names the points, in place of their row numbers.
        rename: New names for columns of those tables, by their old names.
        detection, quarantine, found_at_cull: The response so far, and the defaults of each policy.
        policy: The path of a policy file, or a dict of the same shape, such as
            `{"none": {}, "ring": {"detection": 3, "cull": {"radius": 2}}}`.
        ring: What is done in a ring around each case, in place of a `policy`.
        ring_radius: Its radius, in the unit of `d`. On the sphere it may be text, such as `"500m"`.
        ring_delay: The steps for which a case transmits before its ring acts, by default 0.
        ring_efficacy: The chance that the ring reaches each point within it, by default 1.
        cases: Whether to keep who infected whom.
        events: Whether to keep the steps of all that happened to each point.
        by: A column or an array that puts the points into groups, for `groups`.
        risk: Whether to count what happened to each point.
        local_r: Whether to work out how many others each point would infect as the only case.
        title: The title of the report.
        words: Its words for a point, a step and a unit of size, such as `"farm,day,animal"`.
        outline: A GeoJSON file, a shapefile or a GeoPackage with lines to draw on the maps.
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
    job = Job.of("spread", locals())
    if resume is not None and (
        not isinstance(resume, str | os.PathLike)
        or part is not None
        or (seed is None and rng is None)
    ):
        raise ValueError("resume is the path of a folder. It needs a seed, and takes no part")
    study = job.study(thread_count(threads))
    batch = None if part is None else study.batch(0, study.runs)
    outbreak = Outbreak(job, study.tables(batch, resume), study.c, thread_count(threads))
    if part is not None and batch is not None:
        outbreak._part = study.call, (int(part[0]), int(part[1])), batch
    return outbreak


@explained
def merge(
    parts: Iterable[Outbreak] | Iterable[Path],
    output: Path | None = None,
    *,
    no_pictures: bool = False,
    threads: int | None = None,
) -> Outbreak | None:
    """Joins all parts of a study into what one call would have given.

    Args:
        parts: The results of `spread` with `part=`, which can be pickled. Their whole is returned.
            Or they are the folders that `nearish spread --part` has filled.
        output: The folder to fill, which parts in folders need.
        no_pictures: Whether that folder has only the tables.
        threads: By default, one for each core.

    >>> parts = [spread([[0, 0], [1, 0]], "0.5", runs=5, part=(i, 2), seed=1) for i in range(2)]
    >>> merge(parts).summary["run"].tolist()
    [0, 1, 2, 3, 4]
    """
    given = list(parts)
    folders = [os.fspath(part) for part in given if isinstance(part, str | os.PathLike)]
    if folders and len(folders) == len(given):
        options = {
            "folders": folders,
            "output": output and os.fspath(output),
            "no_pictures": no_pictures,
        }
        warn(_native.merge(as_json(options), thread_count(threads)))
        return None
    outbreaks = [part for part in given if isinstance(part, Outbreak)]
    saved = [outbreak._part for outbreak in outbreaks if outbreak._part is not None]
    if len(saved) < len(given):
        raise ValueError("parts must all be folders, or all be results of spread with part=")
    _native.check_parts([(call, place) for call, place, _ in saved])
    first = outbreaks[0]._job
    job = replace(
        first,
        options={key: value for key, value in first.options.items() if key != "part"},
        inputs=dict(first.inputs),
    )
    study = job.study(thread_count(threads))
    tables = study.tables(_native.join_batches([batch for _, _, batch in saved]))
    whole = Outbreak(job, tables, study.c, thread_count(threads))
    if output is not None:
        whole.save(output, pictures=not no_pictures)
    return whole
