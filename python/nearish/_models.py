"""The arguments of each kind of graph, checked and made ready to be sent anywhere."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from nearish import _native
from nearish._arguments import (
    Floats,
    KernelLike,
    native_kernel,
    real,
    seed_or_drawn,
    thread_count,
    warn,
    whole,
)
from nearish._points import Points, resolve, weighted


class Wiring(NamedTuple):
    """A spatial graph, as the native module takes it."""

    sources: _native.Points
    targets: _native.Index
    separate: bool
    directed: bool
    kernel: _native.Kernel


def _seed(given: Mapping[str, Any]) -> int:
    if given["seed"] is None and given["rng"] is None and tuple(given["part"])[1:] > (1,):
        raise ValueError(
            "part needs a seed, the same for all parts, or they are of different graphs"
        )
    return seed_or_drawn(given["seed"], given["rng"])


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
        k, radius = (
            None if given[name] is None else real(name, given[name]) for name in ["k", "radius"]
        )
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
        return cls(
            sources=sources,
            source_weights=values[0],
            targets=targets,
            target_weights=values[1],
            directed=given["directed"] or targets is not None,
            seed=seed,
            k=None if given["k"] is None else real("k", given["k"]),
            **{name: given[name] for name in ["kernel", "hazard", "odds", "method"]},
        )

    def build(self, threads: int) -> _native.Graph:
        targets = self.sources if self.targets is None else self.targets
        wiring = Wiring(
            weighted(self.sources, self.source_weights, threads),
            _native.Index(weighted(targets, self.target_weights, threads), self.method, threads),
            self.targets is not None,
            bool(self.directed),
            native_kernel(self.kernel, self.hazard, self.odds, self.c),
        )
        if self.k is not None and self.c is None:
            c = _native.Graph.solve(wiring, self.k, threads)
            wiring = wiring._replace(kernel=wiring.kernel.with_c(c))
        warn(wiring.targets.warnings(wiring.kernel, None))
        return _native.Graph.spatial(wiring, self.seed, threads)
