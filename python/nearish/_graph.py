"""A graph that has been drawn."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from nearish import _attributes, _native
from nearish._arguments import Floats, Path, thread_count, warn, whole
from nearish._coordinates import WEIGHTED, Coordinates
from nearish._job import Job

# Pickles of version 0.1.0 look for these classes in this module.
from nearish._legacy import HyperbolicRecipe, SpatialRecipe  # noqa: F401

if TYPE_CHECKING:
    import networkx
    from scipy.sparse import csr_array

# A notebook shows the picture of a graph with up to this many edges.
SHOWN = 100_000


def signed_edges(graph: _native.Graph, part: tuple[int, int]) -> NDArray[Any]:
    """The edges of a part, in the signed type that NumPy indexes with."""
    edges = graph.edges(part)
    return edges.view(f"i{edges.itemsize}")


class Graph:
    """A graph from one of the generators. It has no self-loops.

    Attributes:
        edges: An (m, 2) array of node numbers. An undirected edge is there once, lower node first.
            Only `replace=True` repeats an edge. It is `int32`, and from 2^31 nodes on `int64`.
        shape: The number of sources and of targets. Both are n, unless the targets are a second
            set, which is numbered from 0 too.
        directed: Whether each edge runs from its first node to its second.
        radius: The disk's radius, if it is a hyperbolic graph.
        c: The kernel's unknown, if it was solved for.
        mu: The mu of an S1 graph.
        seed: The seed that was given or drawn.
    """

    radius: float | None = None
    c: float | None = None
    mu: float | None = None
    _with_distances = False
    # Which of the graphs of `repeat` it is.
    _number = 0
    # The table of each set of nodes.
    _tables: Sequence[_attributes.Columns] = ()

    def __init__(
        self, job: Job, part: tuple[int, int], distances: bool, threads: int | None
    ) -> None:
        index, count = part
        self._job = job
        self._threads = thread_count(threads)
        self._part = whole("part", index), whole("part", count)
        self._with_distances = bool(distances)
        self.seed = job.seed
        self.edges = signed_edges(self._graph, self._part)
        sources, targets, self.directed = self._graph.shape()
        self.shape = sources, sources if targets is None else targets
        self._offset = 0 if targets is None else sources
        self.c = job.c = self._graph.parameter("c")
        self.mu = self._graph.parameter("mu")
        self.radius = self._graph.parameter("radius")

    @cached_property
    def _graph(self) -> _native.Graph:
        if self._job.command == "hyperbolic" and "_with_distances" not in vars(self):
            warn(["this graph was pickled by nearish 0.1.0; nodes placed now do not fit its edges"])
        graph = self._job.graph(self._threads)
        return graph.numbered(self._number) if self._number else graph

    def _numbered(self, number: int) -> Graph:
        """The graph of this `number` from the same set-up."""
        other = object.__new__(Graph)
        vars(other).update(vars(self), _number=number, _graph=self._graph.numbered(number))
        other.edges = signed_edges(other._graph, self._part)
        return other

    @cached_property
    def coordinates(self) -> Floats:
        """A row for each node, or for each source. Given as points, the array remembers its space.

        In a hyperbolic graph it is `r, phi`, and in a GIRG `weight, x1, ...`. In an S1 graph it is
        `kappa, theta`, or on the sphere `kappa, lon, lat`. Those begin with a weight, and so are
        refused as points.
        """
        if "points" in self._job.inputs:
            return self._job.points.coordinates
        values = self._graph.nodes()[1][: self.shape[0]]
        if self._job.fit is not None:
            options = self._job.fit._record["call"]["options"]
            period = options.get("period")
            period = period.split(",") if isinstance(period, str) else period
            lengths = list(map(float, period)) if period else None
            return Coordinates.of(values, self._job.fit._record["space"], lengths)
        return Coordinates.of(values, WEIGHTED if self.radius is None else "hyperbolic")

    @cached_property
    def distances(self) -> Floats:
        """The length of each edge, in the unit of `d`: km on the sphere."""
        return self._graph.distances(np.ascontiguousarray(self.edges, np.uint64))

    def to_scipy(self) -> csr_array[np.int32, tuple[int, int]]:
        """The adjacency matrix of edge counts. It is symmetric if the graph is undirected."""
        from scipy.sparse import csr_array

        arcs = self.edges if self.directed else np.concatenate([self.edges, self.edges[:, ::-1]])
        return csr_array((np.ones(len(arcs), np.int32), (arcs[:, 0], arcs[:, 1])), shape=self.shape)

    def _joined(self) -> tuple[int, NDArray[np.int64]]:
        """The number of all nodes, and the edges with a second set numbered after the first."""
        return self._offset + self.shape[1], self.edges + np.array([0, self._offset])

    def _ids(self) -> list[list[str] | list[int] | None]:
        """What the sources and the targets are called, where they have ids."""
        if "points" not in self._job.inputs:
            return [self._job.ids, None if self._offset else self._job.ids]
        return [self._job.points.ids, self._job.inputs.get("to", self._job.points).ids]

    def _names(self) -> list[str | int] | None:
        """What each of all nodes is called, if any has an id."""
        ends = list(zip(self._ids(), self.shape, strict=True))[: 1 + bool(self._offset)]
        if all(ids is None for ids, _ in ends):
            return None
        return [name for ids, count in ends for name in (range(count) if ids is None else ids)]

    def _attributes(self) -> tuple[dict[str, list[Any]], dict[str, list[float]]]:
        """The coordinates and other columns of the nodes by name, and any lengths of the edges."""
        columns, values = self._graph.nodes()
        lengths = {"distance": self.distances.tolist()} if self._with_distances else {}
        attributes: dict[str, list[Any]] = dict(zip(columns, values.T.tolist(), strict=True))
        tables = [
            (_attributes.values(table, count), count)
            for table, count in zip(self._tables, self.shape, strict=False)
        ]
        for name in [name for table, _ in tables for name in table if name not in attributes]:
            attributes[name] = [
                value for table, count in tables for value in table.get(name, [None] * count)
            ]
        return attributes, lengths

    def to_networkx(self) -> networkx.Graph[Any]:
        """A NetworkX graph with every node. A second set is numbered after the first.

        Nodes have their coordinates as attributes, and those of a spatial graph also as `pos`.
        So are the other columns of their table.
        Points with ids have them as the attribute `id`, and are named by them if they are distinct.
        With `distances=True`, edges have the attribute `distance`.
        """
        import networkx

        (nodes, edges), (columns, lengths) = self._joined(), self._attributes()
        graph: networkx.Graph[Any] = networkx.DiGraph() if self.directed else networkx.Graph()
        if self._job.command == "spatial":
            columns["pos"] = list(
                zip(*list(columns.values())[: self.coordinates.shape[1]], strict=True)
            )
            graph = networkx.MultiDiGraph() if self._job.options.get("replace") else graph
        if names := self._names():
            columns["id"] = names
        rows = zip(*columns.values(), strict=True)
        graph.add_nodes_from(enumerate(dict(zip(columns, row, strict=True)) for row in rows))
        if lengths:
            triples = zip(*edges.T.tolist(), lengths["distance"], strict=True)
            graph.add_weighted_edges_from(triples, weight="distance")
        else:
            graph.add_edges_from(edges.tolist())
        if names and len(set(names)) == nodes:
            return networkx.relabel_nodes(graph, dict(enumerate(names)))
        return graph

    def to_igraph(self) -> Any:
        """An igraph graph with the attributes of `to_networkx`, but no `pos`, and ids as `name`."""
        import igraph

        (nodes, edges), (columns, lengths) = self._joined(), self._attributes()
        if names := self._names():
            columns["name"] = list(map(str, names))
        return igraph.Graph(nodes, edges, self.directed, vertex_attrs=columns, edge_attrs=lengths)

    def to_networkit(self) -> Any:
        """A NetworKit graph, numbered like `to_networkx`."""
        import networkit

        nodes, edges = self._joined()
        graph = networkit.Graph(nodes, directed=self.directed)
        if len(edges):
            graph.addEdges(tuple(np.ascontiguousarray(ends, np.uint64) for ends in edges.T))
        return graph

    def write(self, path: Path, format: str | None = None) -> None:
        """Draws the same edges again into the file `path`.

        The `format` is any of `nearish graph`, by default that of the extension. Nodes are named by
        their ids, if it has room for those.
        """
        sets = [
            self._job.inputs.get(name, self._job.inputs.get("points")) for name in ("points", "to")
        ]
        names = [
            (ids, getattr(points, "_row_count", 0))
            for ids, points in zip(self._ids(), sets, strict=True)
        ]
        warning = self._graph.write(self._part, path, format, names, self._with_distances)
        warn([warning] if warning else [])

    def plot(self, path: Path | None = None) -> bytes:
        """The graph's picture as PNG, or as the .png or .svg that is also written to `path`."""
        return self._graph.plot(self._part, path)

    def _repr_png_(self) -> bytes | None:
        return self.plot() if len(self.edges) <= SHOWN else None

    def __repr__(self) -> str:
        return f"<nearish.Graph: {self._offset + self.shape[1]:,} nodes, {len(self.edges):,} edges>"

    def __getstate__(self) -> dict[str, Any]:
        state = {name: value for name, value in vars(self).items() if name != "_graph"}
        return {**state, "_job": self._job.picklable()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Up to version 0.2.0, the job was called `_recipe`.
        vars(self).update(state, _job=state.pop("_recipe", state.get("_job")))
