"""The arguments of an outbreak, checked and made ready to be sent anywhere."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from nearish import _native
from nearish._arguments import (
    Floats,
    KernelLike,
    Path,
    native_kernel,
    plain,
    seed_or_drawn,
    thread_count,
    warn,
    whole,
)
from nearish._points import Points, resolve, weighted

FirstCases: TypeAlias = Path | Iterable[int | str] | Mapping[Any, Any]
PolicyLike: TypeAlias = Path | Mapping[str, Mapping[str, Any]]
# The kernel's unknown, and each point's local R.
Sums: TypeAlias = tuple[float | None, Floats | None]

MODEL = (
    *("initial", "start", "steps", "recovery", "infectious_steps", "onset", "latent_steps"),
    *("latent", "infectious", "transmission", "background", "r0"),
    *("ring", "ring_radius", "ring_delay", "ring_efficacy"),
)
WEIGHTS = ("infectivity", "susceptibility", "size")


def _first_cases(given: Any, points: Points) -> list[tuple[int, int]]:
    """The number and the step of each first case."""
    if not isinstance(given, str | os.PathLike):
        if isinstance(given, Mapping) or hasattr(given, "columns"):
            if "point" not in given:
                raise ValueError("a table of first_cases has the column point, and perhaps step")
            names, steps = given["point"], given.get("step")
        else:
            names, steps = (given if isinstance(given, Iterable) else [given]), None
        names = [str(name) for name in names]
        steps = [0] * len(names) if steps is None else [whole("step", step) for step in steps]
        if len(steps) != len(names):
            raise ValueError(f"first_cases has {len(names)} points and {len(steps)} steps")
        given = list(zip(names, steps, strict=True))
    cases, warnings = _native.first_cases(given, points.ids, len(points))
    warn(f"first_cases: {text}" for text in warnings)
    return cases


def _policies(given: PolicyLike) -> tuple[tuple[str, str], list[str]]:
    """The name and the text of a policy file, and the names of its policies."""

    def native(value: object) -> object:
        if isinstance(value, np.generic):
            return value.item()
        return dict(value) if isinstance(value, Mapping) else repr(value)

    if isinstance(given, Mapping):
        given = json.dumps(given, default=native, allow_nan=False)
    elif not isinstance(given, str | os.PathLike):
        raise TypeError(f"policy must be a path, or a dict of policies by name, not {given!r}")
    return _native.read_policies(given)


@dataclass(frozen=True, eq=False)
class SpreadRecipe:
    """All that fixes some outbreaks. The fields with defaults are missing in older pickles."""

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
    size: Floats | None = None
    risk: bool = False
    policy_file: tuple[str, str] | None = None
    policies: tuple[str, ...] = ()
    weight_names: tuple[str | None, ...] = (None, None, None)
    odds: bool = False
    local_r: bool = False
    c: float | None = None

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> SpreadRecipe:
        """From the arguments of `spread`."""
        seed, threads = seed_or_drawn(given["seed"], given["rng"]), thread_count(given["threads"])
        policy_file, policies = (
            (None, []) if given["policy"] is None else _policies(given["policy"])
        )
        weights = [given[name] for name in WEIGHTS]
        points, (infectivity, susceptibility, size) = resolve(
            given["points"], given["space"], given["period"], weights, seed, threads
        )
        native_kernel(given["kernel"], given["hazard"], given["odds"])
        model = plain({name: given[name] for name in MODEL})
        if given["first_cases"] is not None:
            model["first_cases"] = _first_cases(given["first_cases"], points)

        def shown(name: str, value: object) -> str:
            return repr(value) if isinstance(value, str | float | int | tuple) else name

        def weight_name(value: object) -> str | None:
            return value if value is None or isinstance(value, str) else "a given value"

        arguments = [
            f"{name}={shown(name, value)}"
            for name, value in {**given, "seed": seed, "rng": None, "threads": None}.items()
            if value is not None and value is not False
        ]
        return cls(
            points=points,
            infectivity=infectivity,
            susceptibility=susceptibility,
            kernel=given["kernel"],
            hazard=given["hazard"],
            model=model,
            method=given["method"],
            seed=seed,
            runs=whole("runs", given["runs"]),
            cases=given["cases"],
            call=f"nearish.spread({', '.join(arguments)})",
            size=size,
            risk=bool(given["risk"]),
            policy_file=policy_file,
            policies=tuple(policies),
            weight_names=tuple(map(weight_name, weights)),
            odds=bool(given["odds"]),
            local_r=bool(given["local_r"]),
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A pickle from version 0.1.0 has the model as JSON.
        model = state["model"]
        vars(self).update(state, model=json.loads(model) if isinstance(model, str) else model)

    def build(self, threads: int) -> _native.Spread:
        points = weighted(self.points, self.susceptibility, threads)
        index, kernel = (
            _native.Index(points, self.method, threads),
            native_kernel(self.kernel, self.hazard, self.odds, self.c),
        )
        built = _native.Spread(
            index,
            kernel,
            self.model,
            (self.infectivity, self.size),
            self.policy_file,
            self.seed,
            threads,
        )
        solved = kernel if built.c is None else kernel.with_c(built.c)
        warn(index.warnings(solved, self.model.get("start")))
        return built

    def sums(self, built: _native.Spread) -> Sums:
        return built.c, built.local_r() if self.local_r else None
