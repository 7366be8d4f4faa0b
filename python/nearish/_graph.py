"""Random hyperbolic and spatial graphs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from nearish import _native
from nearish._arguments import (
    Floats,
    KernelLike,
    Path,
    Rng,
    can_pickle,
    explained,
    lost_kernel,
    thread_count,
    whole,
)
from nearish._coordinates import Coordinates

# Pickles from version 0.1.0 look for the recipes in this module.
from nearish._models import HyperbolicRecipe, SpatialRecipe
from nearish._points import PointsLike, WeightsLike

if TYPE_CHECKING:
    import networkx
    from scipy.sparse import csr_array

# A notebook shows the picture of a graph with up to this many edges.
SHOWN = 100_000


class Graph:
    """A graph from `hyperbolic_graph` or `spatial_graph`, without self-loops or repeated edges.

    Attributes:
        edges: An (m, 2) array of node numbers. An undirected edge is there once, lower node first.
        shape: The number of sources and of targets. Both are n, unless the targets are a second
            set, which is numbered from 0 too.
        directed: Whether each edge runs from its first node to its second.
        radius: The disk's radius, if it is a hyperbolic graph.
        c: The kernel's unknown, if it was solved for.
        seed: The seed that was given or drawn.
    """

    c: float | None = None

    def __init__(
        self, recipe: HyperbolicRecipe | SpatialRecipe, part: tuple[int, int], threads: int | None
    ) -> None:
        index, count = part
        self._recipe, self._threads = recipe, thread_count(threads)
        self._part = whole("part", index), whole("part", count)
        self.seed = recipe.seed
        self.edges: NDArray[np.int32] = self._graph.edges(self._part).view(np.int32)
        self.radius: float | None = None
        if isinstance(recipe, HyperbolicRecipe):
            self.shape, self.directed, self.radius = (recipe.n, recipe.n), False, recipe.radius
            self._offset = 0
        else:
            self.c = self._graph.c
            self._recipe = replace(recipe, c=self.c)
            sources, targets = len(recipe.sources), recipe.targets
            self.shape = sources, sources if targets is None else len(targets)
            self.directed, self._offset = recipe.directed, 0 if targets is None else sources

    @cached_property
    def _graph(self) -> _native.Graph:
        return self._recipe.build(self._threads)

    @cached_property
    def coordinates(self) -> Floats:
        """A row for each node, or for each source. In a hyperbolic graph, it is `r, phi`.

        Given as points, the array remembers its space.
        """
        if isinstance(self._recipe, HyperbolicRecipe):
            return Coordinates.of(self._graph.coordinates(), "hyperbolic")
        return self._recipe.sources.coordinates

    def to_scipy(self) -> csr_array[np.int32, tuple[int, int]]:
        """The adjacency matrix of ones. It is symmetric if the graph is undirected."""
        from scipy.sparse import csr_array

        arcs = self.edges if self.directed else np.concatenate([self.edges, self.edges[:, ::-1]])
        return csr_array((np.ones(len(arcs), np.int32), (arcs[:, 0], arcs[:, 1])), shape=self.shape)

    def _joined(self) -> tuple[int, NDArray[np.int64]]:
        """The number of all nodes, and the edges with a second set numbered after the first."""
        return self._offset + self.shape[1], self.edges + np.array([0, self._offset])

    def _ids(self) -> list[list[str] | list[int] | None]:
        """What the sources and the targets are called, where they have ids."""
        if isinstance(self._recipe, HyperbolicRecipe):
            return [None, None]
        sources, targets = self._recipe.sources, self._recipe.targets
        return [sources.ids, (sources if targets is None else targets).ids]

    def _names(self) -> list[str | int] | None:
        """What each of all nodes is called, if any has an id."""
        ends = list(zip(self._ids(), self.shape, strict=True))[: 1 + bool(self._offset)]
        if all(ids is None for ids, _ in ends):
            return None
        return [name for ids, count in ends for name in (range(count) if ids is None else ids)]

    def to_networkx(self) -> networkx.Graph[Any]:
        """A NetworkX graph with every node. A second set is numbered after the first.

        Points with ids have them as the attribute `id`, and are named by them if they are distinct.
        """
        import networkx

        nodes, edges = self._joined()
        graph: networkx.Graph[Any] = networkx.DiGraph() if self.directed else networkx.Graph()
        graph.add_nodes_from(range(nodes))
        graph.add_edges_from(edges.tolist())
        names = dict(enumerate(self._names() or []))
        networkx.set_node_attributes(graph, names, "id")
        if names and len(set(names.values())) == nodes:
            return networkx.relabel_nodes(graph, names)
        return graph

    def to_igraph(self) -> Any:
        """An igraph graph, with a second set after the first. Ids are the attribute `name`."""
        import igraph

        nodes, edges = self._joined()
        names = {"name": list(map(str, ids))} if (ids := self._names()) else {}
        return igraph.Graph(n=nodes, edges=edges, directed=self.directed, vertex_attrs=names)

    def to_networkit(self) -> Any:
        """A NetworKit graph, numbered like `to_igraph`."""
        import networkit

        nodes, edges = self._joined()
        graph = networkit.Graph(nodes, directed=self.directed)
        if len(edges):
            graph.addEdges(tuple(np.ascontiguousarray(ends, np.uint64) for ends in edges.T))
        return graph

    def write(self, path: Path, format: str | None = None) -> None:
        """Draws the same edges again into a file, in any format of `nearish graph`.

        Nodes are named by their ids, if the format has room for those.
        """
        self._graph.write(self._part, path, format, self._ids())

    def plot(self, path: Path | None = None) -> bytes:
        """The graph's picture as PNG, or as the .png or .svg that is also written to `path`."""
        return self._graph.plot(self._part, path)

    def _repr_png_(self) -> bytes | None:
        return self.plot() if len(self.edges) <= SHOWN else None

    def __repr__(self) -> str:
        return f"<nearish.Graph: {self._offset + self.shape[1]:,} nodes, {len(self.edges):,} edges>"

    def __getstate__(self) -> dict[str, Any]:
        state = {name: value for name, value in vars(self).items() if name != "_graph"}
        if isinstance(self._recipe, SpatialRecipe) and not can_pickle(self._recipe.kernel):
            state["_recipe"] = replace(self._recipe, kernel=lost_kernel)
        return state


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
    part: tuple[int, int] = (0, 1),
    rng: Rng = None,
    threads: int | None = None,
) -> Graph:
    """A random hyperbolic graph with expected degree `k`, or in a disk of the given `radius`.

    The degrees follow a power law with exponent `gamma`, which is 2 or more. A higher `temperature`
    gives more long edges. Nodes are numbered by their place in the disk, unless `shuffle` is set.
    `part=(i, n)` draws share i of n disjoint shares of the edges.

    >>> graph = hyperbolic_graph(10_000, k=6, temperature=0.5, seed=1)
    >>> round(graph.radius, 2), graph.coordinates.shape
    (17.61, (10000, 2))
    """
    return Graph(HyperbolicRecipe.of(locals()), part, threads)


@explained
def spatial_graph(
    points: PointsLike,
    kernel: KernelLike,
    seed: int | None = None,
    *,
    k: float | None = None,
    to: PointsLike | None = None,
    directed: bool = False,
    space: str | None = None,
    period: Sequence[float] | None = None,
    source_weight: WeightsLike = None,
    target_weight: WeightsLike = None,
    hazard: bool = False,
    odds: bool = False,
    method: str = "auto",
    part: tuple[int, int] = (0, 1),
    rng: Rng = None,
    threads: int | None = None,
) -> Graph:
    """A graph that links each pair of points independently, with the kernel's probability.

    With `directed`, each ordered pair is drawn on its own. With `to`, edges lead to that second
    set. An undirected graph needs the same weights at both ends. With `k`, the kernel's unknown `c`
    is solved for, so that the expected mean degree or out-degree is k. See `Index` for the rest.

    >>> spatial_graph([[0, 0], [1, 0], [5, 5]], "step(2)", seed=1).edges.tolist()
    [[0, 1]]
    """
    return Graph(SpatialRecipe.of(locals()), part, threads)
