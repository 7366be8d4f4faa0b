"""The generators of random graphs."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol, cast, overload

from nearish._arguments import KernelLike, P, Path, Rng, explained, whole
from nearish._attributes import other_columns
from nearish._fit_folder import Fit
from nearish._graph import Graph
from nearish._job import Job
from nearish._points import PointsLike, WeightsLike


class Repeatable(Protocol[P]):
    """A generator, which returns a list of graphs if it is given `repeat`."""

    __name__: str

    @overload
    def __call__(  # type: ignore[overload-overlap]
        self, *arguments: Any, repeat: int, **options: Any
    ) -> list[Graph]: ...
    @overload
    def __call__(self, *arguments: P.args, **options: P.kwargs) -> Graph: ...


def repeatable(generator: Callable[P, Graph]) -> Repeatable[P]:
    """Makes a `generator` draw further graphs from the set-up of its first."""

    @functools.wraps(generator)
    def call(*arguments: P.args, **options: P.kwargs) -> Graph | list[Graph]:
        if options.get("repeat") is None:
            return generator(*arguments, **options)
        if (count := whole("repeat", options["repeat"])) == 0:
            raise ValueError("repeat must be at least 1")
        first = generator(*arguments, **options)
        return [first, *(first._numbered(number) for number in range(1, count))]

    return cast("Repeatable[P]", call)


@repeatable
@explained
def hyperbolic_graph(
    n: int,
    k: float | None = None,
    gamma: float = 3.0,
    temperature: float = 0.0,
    seed: int | None = None,
    *,
    radius: float | None = None,
    shuffle: bool = False,
    method: str = "auto",
    repeat: int | None = None,
    distances: bool = False,
    part: tuple[int, int] = (0, 1),
    rng: Rng = None,
    threads: int | None = None,
) -> Graph:
    """A random hyperbolic graph with expected degree `k`, or in a disk of the given `radius`.

    Args:
        n: The number of nodes, up to 2^40.
        k: The expected degree, for which the radius is solved.
        gamma: The power-law exponent of the degrees: 2 or more, or `inf`.
        temperature: 0 or more, or `inf`. A higher one gives more long edges and less clustering.
        radius: The disk's radius, at curvature -1.
        shuffle: Whether the nodes are numbered at random, and not by their place in the disk.
        seed, method, repeat, distances, part, rng, threads: As for `spatial_graph`.

    >>> graph = hyperbolic_graph(10_000, k=6, temperature=0.5, seed=1)
    >>> round(graph.radius, 2), graph.coordinates.shape
    (17.61, (10000, 2))
    """
    return Graph(Job.of("hyperbolic", locals()), part, distances, threads)


@repeatable
@explained
def spatial_graph(
    points: PointsLike | None = None,
    kernel: KernelLike | None = None,
    seed: int | None = None,
    *,
    fit: Fit | Path | None = None,
    k: float | None = None,
    degrees: WeightsLike = None,
    in_degree: int | WeightsLike = None,
    out_degree: int | WeightsLike = None,
    replace: bool = False,
    relative: bool = False,
    at_most: bool = False,
    where: WeightsLike = None,
    to_where: WeightsLike = None,
    to: PointsLike | None = None,
    directed: bool = False,
    space: str | None = None,
    period: Sequence[float] | None = None,
    source_weight: WeightsLike = None,
    target_weight: WeightsLike = None,
    hazard: bool = False,
    odds: bool = False,
    parameter: Mapping[str, float] | None = None,
    method: str = "auto",
    repeat: int | None = None,
    distances: bool = False,
    part: tuple[int, int] = (0, 1),
    rng: Rng = None,
    threads: int | None = None,
) -> Graph:
    """A graph that links each pair of points independently, with the kernel's probability.

    That is min(1, a b K(d)) for the weights a and b at its two ends.

    Args:
        points, space, period, method, threads: As for `Index`.
        kernel: K, as for `Index`. Its `d` is in km on the sphere, and otherwise in the data's unit.
        seed: Fixes every draw. Without it, one is drawn.
        rng: A NumPy Generator, which supplies the seed.
        fit: The result of `fit_graph`, or its folder. The points and the model at its best values
            come from that, unless they are given.
        degrees: The expected degree of each node, for which its weight is solved: an array, a
            column or a formula of columns. The kernel then gives odds.
        k: The expected mean degree or out-degree, for which the kernel's `c` is solved.
        in_degree: Gives each target exactly this many sources. Each is drawn in turn, in proportion
            to its probability, among those that are left. It may differ by node, like `degrees`.
        out_degree: The same for each source.
        replace: Whether a fixed degree may draw a pair again.
        relative: Whether a fixed degree is drawn in proportion to a b K(d), with no cap at 1.
        at_most: Whether a node with too few possible neighbors gets fewer than its fixed degree.
        where, to_where: Choose the sources and the targets, by a mask or a formula of columns such
            as `'type == "E"'`. All nodes keep their numbers. Unless both choose the same nodes, the
            graph is directed.
        to: A second set of points, to which the edges lead.
        directed: Whether each ordered pair is drawn on its own.
        source_weight, target_weight: a and b: arrays, columns, or formulas of columns. An
            undirected graph needs the same at both ends.
        hazard, odds: Make the probability 1 - exp(-x), or x/(1 + x), for x = a b K(d).
        parameter: The values of any other names in the formulas.
        repeat: Draws this many independent graphs with one set-up, and returns them as a list.
        distances: Whether files and conversions have each edge's length, in the unit of `d`.
            `Graph.distances` always has it.
        part: `(i, n)` draws share i of n disjoint shares of the edges. All need the same seed.

    >>> spatial_graph([[0, 0], [1, 0], [5, 5]], "step(2)", seed=1).edges.tolist()
    [[0, 1]]
    """
    graph = Graph(Job.of("spatial", locals()), part, distances, threads)
    graph._tables = [other_columns(points), other_columns(to)][: 1 if to is None else 2]
    return graph


@repeatable
@explained
def s1_graph(
    nodes: PointsLike,
    beta: float | None = None,
    seed: int | None = None,
    *,
    mu: float | None = None,
    k: float | None = None,
    id_column: str | None = None,
    columns: Sequence[str | int] | None = None,
    repeat: int | None = None,
    distances: bool = False,
    part: tuple[int, int] = (0, 1),
    rng: Rng = None,
    threads: int | None = None,
) -> Graph:
    """A graph of the S1 model, from each node's hidden degree kappa and its position.

    A pair at the angle a links with probability 1/(1 + (R a)^beta / (mu kappa kappa')^m), where m
    is max(D, beta)/D. On the circle D is 1 and R is n/2π. On the sphere D is 2 and R is √(n/4π).

    Args:
        nodes: An array of hidden degrees, a table with `kappa` and perhaps `theta` in radians, or
            an `.inf_coord` file of Mercator or D-Mercator. Without positions, angles are drawn.
        beta: The inverse temperature, above 0. By default it is that of the file.
        mu: By default that of the file, or else such that the mean degree is that of kappa.
        k: The expected mean degree, for which mu is solved.
        id_column: The column of a table that names the nodes.
        columns: Its columns of positions: an angle, a longitude and a latitude, or a direction.
        seed, repeat, distances, part, rng, threads: As for `spatial_graph`.

    >>> s1_graph([5.0] * 1000, beta=2.5, seed=1).coordinates.shape
    (1000, 2)
    """
    return Graph(Job.of("s1", locals()), part, distances, threads)


@repeatable
@explained
def girg_graph(
    n: int,
    k: float = 10.0,
    gamma: float = 2.5,
    alpha: float = math.inf,
    dimensions: int = 1,
    seed: int | None = None,
    *,
    repeat: int | None = None,
    distances: bool = False,
    part: tuple[int, int] = (0, 1),
    rng: Rng = None,
    threads: int | None = None,
) -> Graph:
    """A geometric inhomogeneous random graph on the unit torus, with the maximum norm.

    A pair links with probability min(1, (w w'/(W d^D))^alpha), where W is the sum of all weights.

    Args:
        n: The number of nodes.
        k: The expected mean degree, for which the weights are scaled.
        gamma: The power-law exponent of the weights, above 1.
        alpha: How sharply the probability falls. A lower one gives more long edges.
        dimensions: D, from 1 to 5.
        seed, repeat, distances, part, rng, threads: As for `spatial_graph`.

    >>> girg_graph(1000, alpha=2, dimensions=3, seed=1).coordinates.shape
    (1000, 4)
    """
    return Graph(Job.of("girg", locals()), part, distances, threads)
