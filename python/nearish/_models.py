"""The arguments of each kind of graph, checked and made ready to be sent anywhere."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

from nearish import _native
from nearish._arguments import (
    Floats,
    KernelLike,
    floats,
    native_kernel,
    real,
    seed_or_drawn,
    thread_count,
    warn,
    whole,
)
from nearish._frames import labels, native_table
from nearish._points import Points, resolve, weighted


@dataclass(frozen=True)
class Wiring:
    """A spatial graph, as the native module takes it."""

    sources: _native.Points
    targets: _native.Points
    index: _native.Index
    separate: bool
    directed: bool
    degree: tuple[float | None, int | None, int | None, bool]
    kernel: _native.Kernel


def _seed(given: Mapping[str, Any]) -> int:
    if given["seed"] is None and given["rng"] is None and tuple(given["part"])[1:] > (1,):
        raise ValueError(
            "part needs a seed, the same for all parts, or they are of different graphs"
        )
    return seed_or_drawn(given["seed"], given["rng"])


def _reals(given: Mapping[str, Any], *names: str) -> list[float | None]:
    return [None if given[name] is None else real(name, given[name]) for name in names]


@dataclass(frozen=True)
class HyperbolicRecipe:
    """All that fixes a hyperbolic graph."""

    n: int
    radius: float
    gamma: float
    temperature: float
    shuffle: bool
    method: str
    seed: int

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> HyperbolicRecipe:
        """From the arguments of `hyperbolic_graph`."""
        n, seed = whole("n", given["n"], 63), _seed(given)
        gamma, temperature = (real(name, given[name]) for name in ["gamma", "temperature"])
        k, radius = _reals(given, "k", "radius")
        radius = _native.hyperbolic_radius(n, k, radius, gamma, temperature)
        return cls(n, radius, gamma, temperature, given["shuffle"], given["method"], seed)

    def build(self, threads: int) -> _native.Graph:
        model = (self.n, self.radius, self.gamma, self.temperature)
        return _native.Graph.hyperbolic(model, self.shuffle, self.method, self.seed, threads)


@dataclass(frozen=True, eq=False)
class SpatialRecipe:
    """All that fixes a spatial graph. The fields with defaults are missing in older pickles."""

    sources: Points
    source_weights: Floats | None
    targets: Points | None
    target_weights: Floats | None
    kernel: KernelLike
    hazard: bool
    directed: bool
    method: str
    seed: int
    odds: bool = False
    k: float | None = None
    c: float | None = None
    in_degree: int | None = None
    out_degree: int | None = None
    replace: bool = False

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> SpatialRecipe:
        """From the arguments of `spatial_graph`."""
        seed, threads = _seed(given), thread_count(given["threads"])
        weights = [given["source_weight"], given["target_weight"]]
        own = weights if given["to"] is None else weights[:1]
        sources, values = resolve(
            given["points"], given["space"], given["period"], own, seed, threads
        )
        targets = None
        if given["to"] is not None:
            space, period, other_seed = sources.space, sources._native.period, seed ^ (2**64 - 1)
            targets, more = resolve(
                given["to"], space, period, weights[1:], other_seed, threads, sources
            )
            values += more
        native_kernel(given["kernel"], given["hazard"], given["odds"])
        in_degree, out_degree = (
            None if given[name] is None else whole(name, given[name])
            for name in ["in_degree", "out_degree"]
        )
        is_fixed = in_degree is not None or out_degree is not None
        return cls(
            sources=sources,
            source_weights=values[0],
            targets=targets,
            target_weights=values[1],
            directed=bool(given["directed"]) or is_fixed or targets is not None,
            seed=seed,
            k=_reals(given, "k")[0],
            in_degree=in_degree,
            out_degree=out_degree,
            replace=bool(given["replace"]),
            **{name: given[name] for name in ["kernel", "hazard", "odds", "method"]},
        )

    def build(self, threads: int) -> _native.Graph:
        sources = weighted(self.sources, self.source_weights, threads)
        others = self.sources if self.targets is None else self.targets
        targets = weighted(others, self.target_weights, threads)
        wiring = Wiring(
            sources,
            targets,
            _native.Index(targets if self.in_degree is None else sources, self.method, threads),
            self.targets is not None,
            bool(self.directed),
            (self.k, self.in_degree, self.out_degree, self.replace),
            native_kernel(self.kernel, self.hazard, self.odds, self.c),
        )
        if (c := _native.Graph.solve(wiring, threads)) is not None:
            wiring = replace(wiring, kernel=wiring.kernel.with_c(c))
        warn(wiring.index.warnings(wiring.kernel, None))
        return _native.Graph.spatial(wiring, self.seed, threads)


@dataclass(frozen=True)
class GirgRecipe:
    """All that fixes a GIRG."""

    n: int
    k: float
    gamma: float
    alpha: float
    dimensions: int
    seed: int

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> GirgRecipe:
        """From the arguments of `girg_graph`."""
        k, gamma, alpha = (real(name, given[name]) for name in ["k", "gamma", "alpha"])
        n, dimensions = whole("n", given["n"], 63), whole("dimensions", given["dimensions"])
        return cls(n, k, gamma, alpha, dimensions, _seed(given))

    def build(self, threads: int) -> _native.Graph:
        model = (self.n, self.k, self.gamma, self.alpha, self.dimensions)
        return _native.Graph.girg(model, self.seed, threads)


@dataclass(frozen=True, eq=False)
class S1Recipe:
    """All that fixes a graph of the S1 model."""

    nodes: tuple[Floats, Floats, float | None, float | None]
    ids: list[str] | None
    beta: float | None
    mu: float | None
    k: float | None
    seed: int

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> S1Recipe:
        """From the arguments of `s1_graph`."""
        source = given["nodes"]
        if not isinstance(source, str | os.PathLike):
            is_table = labels(source) is not None
            source = native_table(source if is_table else {"kappa": floats("nodes", source, 1)})
        threads = thread_count(given["threads"])
        nodes, ids, warnings = _native.read_hidden(source, given["id_column"], threads)
        warn(warnings)
        beta, mu, k = _reals(given, "beta", "mu", "k")
        return cls(nodes, ids, beta, mu, k, _seed(given))

    @property
    def n(self) -> int:
        return len(self.nodes[0])

    def build(self, threads: int) -> _native.Graph:
        return _native.Graph.s1(self.nodes, (self.beta, self.mu, self.k), self.seed, threads)


Recipe: TypeAlias = HyperbolicRecipe | SpatialRecipe | GirgRecipe | S1Recipe
