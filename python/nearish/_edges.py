"""The edges of an observed graph, in the forms that Python has them in."""

from __future__ import annotations

import os
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nearish._arguments import warn
from nearish._frames import labels
from nearish._graph import Graph


class Edges(NamedTuple):
    """Edges, and what their form says of their graph.

    Attributes:
        edges: A path, a table that names the nodes, or an array with the numbers of their rows.
        directed: Whether the graph is directed, if the form says so.
        nodes: The number of nodes, if the form says so.
    """

    edges: Any
    directed: bool | None = None
    nodes: int | None = None


def _table(pairs: Any) -> dict[str, list[Any]]:
    return {"source": [pair[0] for pair in pairs], "target": [pair[1] for pair in pairs]}


def _of_matrix(matrix: Any, directed: bool) -> Edges:
    if matrix.shape[0] != matrix.shape[-1] or len(matrix.shape) != 2:
        raise ValueError(f"a matrix of edges must be square, not of the shape {matrix.shape}")
    linked = matrix != 0
    pairs: NDArray[Any] = np.column_stack(linked.nonzero())
    is_upper = pairs[:, 0] <= pairs[:, 1]
    if (linked != linked.T).nnz == 0 and directed:
        warn(["the matrix of edges is symmetric; if the graph is undirected, leave out directed"])
    elif (linked != linked.T).nnz == 0:
        pairs = pairs[is_upper]
    elif not directed and is_upper.any() and (pairs[:, 0] > pairs[:, 1]).any():
        warn(["the matrix of edges is not symmetric; pass directed=True to keep its directions"])
    return Edges(pairs, nodes=matrix.shape[0])


def edges_of(given: Any, directed: bool) -> Edges:
    """Understands any form of edges, for a graph that the caller says is `directed` or not."""
    if isinstance(given, Graph):
        if given._offset:
            raise ValueError("a fit needs one set of nodes, and this graph has two")
        return Edges(given.edges, given.directed, given.shape[0])
    if hasattr(given, "nonzero") and hasattr(given, "nnz"):
        return _of_matrix(given, directed)
    if hasattr(given, "is_directed") and hasattr(given, "adj"):
        return Edges(_table(given.edges()), given.is_directed())
    if isinstance(given, str | os.PathLike) or labels(given) is not None:
        return Edges(given)
    pairs = np.asarray(given, object)
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        raise TypeError(
            "edges must be a path, a table with source and target, a list of pairs, a NetworkX "
            f"graph or a SciPy sparse matrix, not {type(given).__name__} of the shape {pairs.shape}"
        )
    return Edges(_table(pairs.tolist()))
