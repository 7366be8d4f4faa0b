"""Fits a model to an observed outbreak or network."""

from __future__ import annotations

import datetime
import os
import re
import tempfile
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from nearish import _native
from nearish._arguments import Path, Rng, as_json, explained, thread_count, warn, with_keywords
from nearish._attributes import other_columns
from nearish._edges import edges_of
from nearish._fit_folder import INPUT, PATHS, Fit, read_fit
from nearish._frames import side_table
from nearish._job import OWN, WEIGHTS, TableLike, call_text, seed_of
from nearish._points import PointsLike, Wanted, WeightsLike, resolve


def _write(folder: str, name: str, table: Any) -> str:
    """Writes a `table` from memory into the fit's `folder`, and returns its path.

    It is Parquet, in which every text stays as it is and no spreadsheet takes one for a formula.
    """
    _, columns = side_table(name, table)
    assert not isinstance(columns, bytes)
    if not columns:
        raise ValueError(f"{name} has no columns")
    path = os.path.join(folder, f"{INPUT}{name}.parquet")
    _native.write_table(path, columns)
    return path


def _write_points(folder: str, options: dict[str, Any], threads: int) -> None:
    """Stores points from memory with their columns, and with any weights that came as arrays."""
    given, space, period = options["points"], options.get("space"), options.get("period")
    wanted = Wanted(id_column=options.get("id_column"))
    points, _ = resolve(given, space, period, [], options["seed"], threads, None, wanted)
    coordinates = np.asarray(points.coordinates).reshape(len(points), -1)
    axes = {f"coordinate {axis + 1}": column for axis, column in enumerate(coordinates.T)}
    others = other_columns(given)
    assert not isinstance(others, str)
    table: dict[str, Any] = {**others, **axes}
    if points.ids is not None:
        options["id_column"] = options.get("id_column") or points._id_column or "id"
        table[options["id_column"]] = list(points.ids)
    for key in options.keys() & {*WEIGHTS, "by"} - {"degrees"}:
        if not isinstance(options[key], str):
            table[key], options[key] = np.asarray(options[key]), key
    options.update(points=_write(folder, "points", table), columns=list(axes))
    options.update(space=points.space, period=points._native.period)


def _write_edges(folder: str, options: dict[str, Any]) -> None:
    """Stores edges from memory that are known by the rows of their nodes."""
    edges, directed, nodes = edges_of(options["edges"], options["directed"])
    if options["directed"] and directed is False:
        raise ValueError("edges is an undirected graph; leave out directed")
    options.update(edges=edges, directed=directed or options["directed"])
    if nodes is not None:
        # This format has the number of nodes, which is checked against that of the points.
        options["edges"] = os.path.join(folder, f"{INPUT}edges.mtx")
        symmetry = "general" if options["directed"] else "symmetric"
        header = (
            f"%%MatrixMarket matrix coordinate pattern {symmetry}\n{nodes} {nodes} {len(edges)}"
        )
        np.savetxt(options["edges"], edges + 1, "%d", header=header, comments="")


def _with_argument_names(text: str, folder: str) -> str:
    """Names the argument where a message names the file in `folder` that it was stored in."""
    return re.sub(re.escape(os.path.join(folder, INPUT)) + r"([\w-]+)\.\w+", r"\1", text)


def run_fit(kind: str, arguments: Mapping[str, Any]) -> Fit:
    """Runs `nearish fit` on the `arguments` of a function. Tables from memory become files."""
    options = {key: own for key, own in arguments.items() if key not in OWN and own is not None}
    options["seed"], threads = seed_of(arguments), thread_count(arguments["threads"])
    call = call_text(f"fit_{kind}", {**arguments, "seed": options["seed"]})
    if not isinstance(options["kernel"], str):
        raise TypeError("the kernel of a fit must be a formula, with a name for each parameter")
    with tempfile.TemporaryDirectory() as folder:
        if not isinstance(options["points"], str | os.PathLike):
            _write_points(folder, options, threads)
        if kind == "graph":
            _write_edges(folder, options)

        def path(name: str, given: Any) -> str:
            is_path = isinstance(given, str | os.PathLike)
            return os.fspath(given) if is_path else _write(folder, name, given)

        for key in options.keys() & PATHS:
            given = options[key]
            if key in ("history", "movements") and isinstance(given, list | tuple):
                options[key] = [path(f"{key}-{at + 1}", own) for at, own in enumerate(given)]
            else:
                options[key] = path(key, given)
        options = {key: own for key, own in options.items() if own is not None}
        try:
            warnings = _native.fit(kind, as_json({**options, "output": folder}), call, threads)
        except ValueError as error:
            raise ValueError(_with_argument_names(str(error), folder)) from None
        warn(with_keywords(_with_argument_names(text, folder)) for text in warnings)
        return read_fit(folder)


@explained
def fit_outbreak(
    points: PointsLike,
    kernel: str,
    *,
    history: TableLike | Sequence[TableLike] | None = None,
    estimate: Mapping[str, str] | None = None,
    since: int | str | datetime.date | None = None,
    now: int | str | datetime.date | None = None,
    day_zero: str | datetime.date | None = None,
    latent: int | str | None = None,
    infectious: float | str | None = None,
    detection: int | str | None = None,
    quarantine: float | str | None = None,
    found_at_cull: float | str | None = None,
    transmission: str | None = None,
    infectivity: WeightsLike = None,
    susceptibility: WeightsLike = None,
    background: float | str | None = None,
    background_weight: WeightsLike = None,
    movements: TableLike | Sequence[TableLike] | None = None,
    movement_risk: float | str | None = None,
    repeat_movements: bool = False,
    presence: TableLike | None = None,
    recovery: float | None = None,
    infectious_steps: int | None = None,
    onset: float | None = None,
    latent_steps: int | None = None,
    hazard: bool = False,
    parameter: Mapping[str, float] | None = None,
    parameters: TableLike | None = None,
    draws: int | None = None,
    chains: int = 4,
    tolerance: float = 0.01,
    by: Any = None,
    title: str | None = None,
    words: str | Sequence[str] | None = None,
    outline: Path | None = None,
    no_pictures: bool = False,
    id_column: str | None = None,
    rename: Mapping[str, str] | None = None,
    space: str | None = None,
    period: Sequence[float] | None = None,
    seed: int | None = None,
    rng: Rng = None,
    threads: int | None = None,
) -> Fit:
    """Fits the model of `spread` with `hazard=True` to an observed outbreak.

    Unknown times are sampled with the parameters. With `detection`, so are the cases that no one
    has found yet. `spread(fit=...)` forecasts from the result.

    Args:
        points, history, now, day_zero, id_column, rename, space, period: As for `spread`.
        kernel: The rate at distance d, as a formula. Any other name in a formula is a parameter.
        estimate: The prior of each parameter to estimate, such as `"loguniform(1e-5, 1)"`. The
            others are `uniform(low, high)`, `normal(mean, sd)`, `lognormal(mu, sigma)` and
            `gamma(mean, sd)`. Without any, and with nothing hidden, the likelihood is evaluated.
        since: The likelihood is that of the steps after this one. Earlier cases are given.
        latent, infectious, recovery, infectious_steps, onset, latent_steps: As for `spread`.
        detection, quarantine, found_at_cull: The response so far, as for `spread`.
        transmission, infectivity, susceptibility, background, background_weight: As for `spread`.
        movements, movement_risk, repeat_movements, presence: As for `spread`.
        hazard: It changes nothing, since the kernel of a fit is always a rate.
        parameter: The values of parameters that are not estimated.
        parameters: A table of values, at each row of which the likelihood is evaluated.
        draws: The draws from the posterior, by default 1000. With 0, only the maximum is sought.
        chains: The number of Markov chains.
        tolerance: The most that a log-likelihood may differ from the sum over all pairs.
        by, title, words, outline: For the report, as for `spread`.
        no_pictures: Whether to leave out the report.
        seed, rng, threads: As for `spread`.

    >>> row, cases = [[x, 0] for x in range(4)], {"point": [0, 1], "infected": [0, 2]}
    >>> priors = {"rate": "loguniform(0.01, 10)"}
    >>> fit = fit_outbreak(row, "rate*step(1)", history=cases, now=2, infectious=5, estimate=priors)
    >>> round(float(fit.estimates["mle"][0]), 2)
    0.69
    """
    return run_fit("outbreak", locals())


@explained
def fit_graph(
    points: PointsLike,
    kernel: str,
    *,
    edges: Any,
    estimate: Mapping[str, str] | None = None,
    directed: bool = False,
    degrees: bool = False,
    hazard: bool = False,
    odds: bool = False,
    source_weight: WeightsLike = None,
    target_weight: WeightsLike = None,
    parameter: Mapping[str, float] | None = None,
    parameters: TableLike | None = None,
    draws: int | None = None,
    chains: int = 4,
    tolerance: float = 0.01,
    checks: int | None = None,
    title: str | None = None,
    words: str | Sequence[str] | None = None,
    outline: Path | None = None,
    no_pictures: bool = False,
    id_column: str | None = None,
    rename: Mapping[str, str] | None = None,
    space: str | None = None,
    period: Sequence[float] | None = None,
    seed: int | None = None,
    rng: Rng = None,
    threads: int | None = None,
) -> Fit:
    """Fits the model of `spatial_graph` to an observed network, and checks it against that.

    `spatial_graph(fit=...)` draws graphs from the result.

    Args:
        points, hazard, odds, source_weight, target_weight, space, period: As for `spatial_graph`.
        kernel: K, as a formula. Any other name in a formula is a parameter.
        edges: A file, a table with `source` and `target`, a list of pairs or a NetworkX graph.
            Those name the nodes by `id_column`, or else by row. It may also be a SciPy sparse
            matrix or a `Graph`, whose nodes are always the rows of the points.
        estimate, parameter, parameters, chains, tolerance: As for `fit_outbreak`.
        directed: Whether each edge runs from its source to its target. A `Graph` or a NetworkX
            graph that is directed says so itself.
        degrees: Whether each node gets the weights at which its expected degrees are the observed
            ones. The kernel then gives odds.
        draws: The draws from the posterior, by default none.
        checks: The number of graphs that the network is compared with. By default it is 199, and
            down to 39 for a large network. With 0 there are no checks.
        title, words, outline, no_pictures, id_column, rename: As for `fit_outbreak`.
        seed, rng, threads: As for `spread`.

    >>> row, priors = [[x, 0] for x in range(5)], {"chance": "uniform(0, 1)"}
    >>> fit = fit_graph(row, "chance*step(1)", edges=[(0, 1), (1, 2), (3, 4)], estimate=priors)
    >>> round(float(fit.estimates["mle"][0]), 2)
    0.75
    """
    return run_fit("graph", locals())
