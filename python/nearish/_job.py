"""The arguments of a call, in a form that can be pickled and sent to another process."""

from __future__ import annotations

import contextlib
import datetime
import functools
import json
import os
import pickle
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias, cast

import numpy as np

from nearish import _native
from nearish._arguments import (
    Path,
    as_json,
    floats,
    lost_kernel,
    native_kernel,
    real,
    seed_or_drawn,
    thread_count,
    warn,
    whole,
    with_keywords,
)
from nearish._fit_folder import Fit, read_fit
from nearish._frames import labels, native_table, side_table
from nearish._points import Points, Wanted, evaluate, groups_of, resolve

FirstCases: TypeAlias = Path | Iterable[int | str] | Mapping[Any, Any]
TableLike: TypeAlias = Path | Mapping[str, Any] | Any
PolicyLike: TypeAlias = Path | Mapping[str, Mapping[str, Any]]

PAPERS_KERNEL = "e^7/(n*d)"
# The arguments that Python names differently from the command.
RENAMED = {"k": "degree", "n": "nodes"}
# The arguments that Python deals with itself. All others go to the command's options.
OWN = ("rng", "threads", "part", "resume", "repeat")
WEIGHTS = (
    "source_weight",
    "target_weight",
    "infectivity",
    "susceptibility",
    "size",
    "background_weight",
    "where",
    "to_where",
    "degrees",
)
# These are one number, or else are given like weights.
COUNTS = ("in_degree", "out_degree")
# These are about a second set of points, if there is one.
OF_TARGETS = ("target_weight", "to_where", "in_degree")
SIDE_TABLES = {"history", "parameters", "first_cases", "movements", "presence"}


@functools.cache
def _kinds(command: str) -> dict[str, str]:
    return {name: kind for name, kind, _ in _native.options(command)}


def _checked(command: str, name: str, value: object) -> object:
    """The `value` of an argument, with Python's own errors for a wrong type."""
    kind = _kinds(command).get(RENAMED.get(name, name))
    if kind == "switch":
        return bool(value)
    if name in COUNTS and not isinstance(value, str) and np.ndim(cast(Any, value)) == 0:
        return whole(name, value, 64)
    if kind == "whole":
        return whole(name, value, 64)
    # For a number of the wrong type, spread raises the ValueError of the command's parser.
    return real(name, value) if kind == "real" and command != "spread" else value


@dataclass(eq=False)
class Job:
    """All that fixes a graph or a study.

    Attributes:
        command: `"spread"`, or the name of a graph model.
        options: The command's options by keyword. For one that is in `inputs`, this is a label.
        inputs: The values that a command line cannot hold, such as arrays, by keyword.
        ids: The names of an S1 model's nodes, or of a fit's points.
        policies: The names of the policies.
        call: The call as text, for the report.
        c: The kernel's unknown, once it has been solved for.
        files: The files that were read, which no output may replace.
        fit: The fit that the points and the model come from.
    """

    command: str
    options: dict[str, Any]
    inputs: dict[str, Any] = field(default_factory=dict)
    ids: list[str] | None = None
    policies: tuple[str, ...] = ()
    call: str = ""
    c: float | None = None
    files: tuple[Path, ...] = ()
    fit: Fit | None = None

    @classmethod
    def of(cls, command: str, arguments: Mapping[str, Any]) -> Job:
        """Checks the `arguments` of a function, and reads the files that they name."""
        job = cls(command, {})
        for name, value in arguments.items():
            if name not in OWN and value is not None:
                job.options[RENAMED.get(name, name)] = _checked(command, name, value)
        job.options["seed"] = seed_of(arguments)
        job.call = call_text(command, {**arguments, "seed": job.seed})
        threads = thread_count(arguments["threads"])
        if "policy" in job.options:
            policy_file, names = _read_policies(job.options["policy"])
            job._keep("policy", policy_file)
            job.policies = tuple(names)
        job._keep_side_tables()
        if "fit" in job.options:
            job._keep_fit(arguments)
        elif "points" in arguments:
            for name in (name for name in ("points", "kernel") if arguments[name] is None):
                raise TypeError(f"{name} must be given, unless there is a fit= to take that from")
            job._keep_points(arguments["points"], threads)
            # A formula with parameters is left to the job, which knows their values.
            if not (isinstance(arguments["kernel"], str) and job.has_parameters):
                job._keep("kernel", arguments["kernel"])
                job._kernel()
        if command == "s1":
            job._keep_hidden_degrees(arguments["nodes"], threads)
        job._guard(arguments.get("policy"), arguments.get("nodes"))
        if command == "spread" and arguments["part"] is not None:
            job.options["part"] = "/".join(
                str(whole("part", number)) for number in arguments["part"]
            )
        # The caller may change a list or an array later.
        job.options = json.loads(as_json(job.options))
        return job

    @property
    def seed(self) -> int:
        return int(self.options["seed"])

    @property
    def points(self) -> Points:
        points: Points = self.inputs["points"]
        return points

    @property
    def point_ids(self) -> Any:
        """The names of a study's points, if they have any."""
        return self.points.ids if self.fit is None else self.ids

    def _keep(self, option: str, value: object) -> None:
        """Keeps the `value` of an option in memory. If it was given as text, that is its label."""
        self.inputs[option] = value
        if not isinstance(self.options.get(option), str):
            self.options[option] = "a given value"

    def _guard(self, *sources: object) -> None:
        """Keeps any output from replacing those `sources` that are files."""
        paths = (source for source in sources if isinstance(source, str | os.PathLike))
        self.files += tuple(os.path.abspath(path) for path in paths)

    def _keep_fit(self, arguments: Mapping[str, Any]) -> None:
        """Keeps a fit, whose points the job reads itself."""
        given = self.options["fit"]
        self.fit = given if isinstance(given, Fit) else read_fit(given)
        self.options["fit"] = "a given fit"
        for name in self.options.keys() & {*self._weights(), "points", "kernel", "by", "to"}:
            if not isinstance(self.options[name], str | os.PathLike):
                raise TypeError(f"with fit=, {name} must be a column, a formula or a path")
        if self.command == "spread" and arguments["kernel"] == PAPERS_KERNEL:
            del self.options["kernel"]
        self.options = {key: own for key, own in self.options.items() if own is not False}

    @contextlib.contextmanager
    def _native_options(self, options: Mapping[str, Any]) -> Iterator[str]:
        """Some `options` as JSON. Any fit is on disk while they are in use."""
        if self.fit is None:
            yield as_json(options)
        else:
            with self.fit._on_disk() as folder:
                yield as_json({**options, "fit": folder})

    def _keep_side_tables(self) -> None:
        for name in SIDE_TABLES & self.options.keys():
            given = self.options[name]
            is_table = isinstance(given, str | os.PathLike) or labels(given) is not None
            if name == "first_cases" and not is_table:
                names = given if isinstance(given, Iterable) else [given]
                self._keep(name, {"names": [str(name) for name in names]})
                continue
            is_repeated = name in ("history", "movements")
            tables = given if is_repeated and isinstance(given, list | tuple) else [given]
            self._keep(name, {"tables": [side_table(name, table) for table in tables]})
            self._guard(*tables)

    @property
    def has_parameters(self) -> bool:
        return "parameter" in self.options or "parameters" in self.options

    def parameters(self) -> tuple[list[str], int]:
        """The names of the parameters that are given, and the number of a study's runs."""
        keys = ("parameter", "parameters", "rename", "runs")
        options = {key: self.options.get(key) for key in keys}
        inputs = {key: self.inputs[key] for key in keys if key in self.inputs}
        with self._native_options({**options, "points": "-"}) as text:
            return _native.parameters_of(text, inputs)

    def _weights(self) -> list[str]:
        """The options that have a value for each point."""
        counts = [name for name in COUNTS if not isinstance(self.options.get(name, 0), int)]
        return [name for name in WEIGHTS if name in self.options] + counts

    def _keep_points(self, given: Any, threads: int) -> None:
        weights = self._weights()
        second = [name for name in weights if name in OF_TARGETS and "to" in self.options]
        first = [name for name in weights if name not in second]
        space, period = self.options.pop("space", None), self.options.pop("period", None)
        points = self._read(first, given, space, period, self.seed, threads, None)
        self.inputs["points"], self.options["points"] = points, points.name or "the population"
        if "to" in self.options:
            # With the same seed, two equal rasters would put their people at the same places.
            seed, period = self.seed ^ (2**64 - 1), points._native.period
            self._keep(
                "to",
                self._read(second, self.options["to"], points.space, period, seed, threads, points),
            )
        if "by" in self.options:
            self._keep("by", {"groups": groups_of(points, self.options["by"])})
        if self.command == "spread" and points.ids is not None:
            self.options["id_column"] = points._id_column

    def _read(
        self,
        weights: list[str],
        given: Any,
        space: str | None,
        period: Any,
        seed: int,
        threads: int,
        beside: Points | None,
    ) -> Points:
        """Reads some points as `resolve` does, and keeps their `weights`."""
        names = self.parameters()[0] if self.has_parameters else []
        formulas = {
            name: self.options[name] for name in weights if isinstance(self.options[name], str)
        }
        found = {name: _native.weight_terms(text, names) for name, text in formulas.items()}
        terms = {name: parts for name, parts in found.items() if parts is not None}
        plain = [name for name in weights if name not in terms]
        by = self.options.get("by")
        policy = self.inputs.get("policy")
        conditions = _native.policy_conditions(*policy) if policy else []
        wanted = Wanted(
            terms=[term for parts in terms.values() for term in parts] + conditions,
            labels=[by] if isinstance(by, str) else [],
            parameters=names,
            id_column=self.options.get("id_column"),
        )
        given_weights = [self.options[name] for name in plain]
        points, values = resolve(given, space, period, given_weights, seed, threads, beside, wanted)
        for name, array in zip(plain, values, strict=True):
            self._keep(name, array)
        for name, parts in terms.items():
            self._keep(name, {"terms": [evaluate(points, term, is_term=True) for term in parts]})
        if conditions:
            values = [evaluate(points, text, is_term=True) for text in conditions]
            self.inputs["where"] = {"terms": values}
        self.files += tuple(points._files)
        return points

    def _keep_hidden_degrees(self, source: Any, threads: int) -> None:
        if not isinstance(source, str | os.PathLike):
            is_table = labels(source) is not None
            source = native_table(source if is_table else {"kappa": floats("nodes", source, 1)})
        id_column = self.options.pop("id_column", None)
        columns = self.options.pop("columns", None)
        columns = columns and [str(column) for column in np.atleast_1d(columns)]
        nodes, self.ids, warnings = _native.read_hidden(source, id_column, columns, threads)
        warn(warnings)
        self._keep("nodes", nodes)

    def _kernel(self) -> _native.Kernel:
        hazard, odds = (self.options.get(link, False) for link in ("hazard", "odds"))
        return native_kernel(self.inputs["kernel"], hazard, odds, self.c)

    def _native_inputs(self) -> dict[str, object]:
        inputs = {
            option: value._native if isinstance(value, Points) else value
            for option, value in self.inputs.items()
        }
        needs_ids = self.command == "spread" or "degrees" in inputs
        if needs_ids and self.fit is None and self.points.ids is not None:
            inputs["ids"] = {"names": self.points.ids}
        return {**inputs, "kernel": self._kernel()} if "kernel" in inputs else inputs

    def graph(self, threads: int) -> _native.Graph:
        """Sets the graph up, so that its edges can be drawn."""
        with self._native_options(self.options) as text:
            graph = _native.Graph(self.command, text, self._native_inputs(), self.files, threads)
        if self.fit is not None:
            self.ids = graph.ids()
        warn(map(with_keywords, graph.warnings))
        return graph

    def study(self, threads: int) -> _native.Study:
        """Sets the study up, so that its runs can be simulated."""
        with self._native_options(self.options) as text:
            study = _native.Study(text, self._native_inputs(), threads)
        if self.fit is not None:
            self.ids = study.ids
        warn(map(with_keywords, study.warnings))
        return study

    def picklable(self) -> Job:
        """This job, without a kernel function that cannot be pickled, such as a lambda."""
        try:
            pickle.dumps(self.inputs.get("kernel"))
        except (pickle.PicklingError, AttributeError, TypeError):
            return replace(self, inputs={**self.inputs, "kernel": lost_kernel})
        return self


def seed_of(arguments: Mapping[str, Any]) -> int:
    seed, rng = arguments["seed"], arguments["rng"]
    if seed is None and rng is None and tuple(arguments.get("part") or ())[1:] > (1,):
        raise ValueError(
            "part needs a seed, the same for all parts, or they do not belong together"
        )
    return seed_or_drawn(seed, rng)


def call_text(function: str, arguments: Mapping[str, Any]) -> str:
    """The call as text. An array or a table is shown by the name of its argument."""
    shown = [
        f"{name}={repr(value) if isinstance(value, str | float | int | tuple) else name}"
        for name, value in arguments.items()
        if name not in OWN and value is not None and value is not False
    ]
    return f"nearish.{function}({', '.join(shown)})"


def _read_policies(given: PolicyLike) -> tuple[tuple[str, str], list[str]]:
    """The name and the text of a policy file, and the names of its policies."""

    def native(value: object) -> object:
        if isinstance(value, np.generic):
            return value.item()
        if isinstance(value, datetime.date):
            return value.isoformat()
        return dict(value) if isinstance(value, Mapping) else repr(value)

    if isinstance(given, Mapping):
        given = json.dumps(given, default=native, allow_nan=False)
    elif not isinstance(given, str | os.PathLike):
        raise TypeError(f"policy must be a path, or a dict of policies by name, not {given!r}")
    return _native.read_policies(given)
