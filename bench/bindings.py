"""What Python adds to the Rust call, and a Waxman graph against NetworkX."""

from collections.abc import Callable
from functools import partial

import nearish
import networkx
import numpy as np
from harness import (
    KERNELS,
    alternate,
    clocked,
    example,
    people,
    publish,
    query_files,
    same_work,
    table,
)
from scipy.spatial.distance import pdist

# A contestant returns its seconds, and the size of its result.
Contestant = Callable[[], tuple[float, int]]


def in_python(work: Callable[[], int]) -> Contestant:
    return lambda: min(clocked(work) for _ in range(3))


def compare(
    name: str, first: Contestant, second: Contestant, tolerance: float, rounds: int = 3
) -> list[object]:
    (seconds, size), (other, other_size) = map(min, alternate(rounds, first, second))
    same_work(name, size, other_size, tolerance)
    return [name, seconds, other, seconds / other]


def moving_points() -> list[object]:
    """Moves all of 100,000 points, in a quadtree and by a new index."""
    before = np.random.default_rng(1).uniform(0, 300, (100_000, 2))
    after = before + np.random.default_rng(2).normal(0, 1, before.shape)
    tree = nearish.Quadtree(before)

    def move() -> int:
        for number, point in enumerate(after):
            tree.move(number, point)
        return len(tree)

    rebuild = in_python(lambda: len(nearish.Index(after, threads=1)))
    name = "100,000 points move: `Quadtree.move`, a new `Index`"
    return compare(name, partial(clocked, move), rebuild, 0, rounds=1)


def measure(germany: str) -> None:
    points = people(germany, "--fraction", 0.05, "--space", "euclidean")
    files, queries, index = (
        query_files(points, 200_000),
        points[:200_000],
        nearish.Index(points, threads=1),
    )

    def rust(program: str, count: str, *arguments: object) -> tuple[float, int]:
        line = example(program, *arguments)[-1]
        return line["seconds"], line[count]

    formula = in_python(lambda: index.sample_many(queries, KERNELS[2], seed=1).nnz)
    function = in_python(
        lambda: index.sample_many(queries, lambda d: 0.01 / (1 + (d / 1.6) ** 4.6), seed=1).nnz
    )
    graph = in_python(
        lambda: len(nearish.hyperbolic_graph(10**6, 10, 2.5, 0.5, seed=1, threads=1).edges)
    )
    rust_queries = partial(rust, "queries", "neighbors", *files, "euclidean", "auto", 3, KERNELS[2])
    rust_graph = partial(rust, "graphs", "edges", 10**6, 10, 2.5, 0.5, "keep")

    # NetworkX scales its kernel by the largest distance between two nodes.
    seconds, theirs = clocked(partial(networkx.waxman_graph, 5000, beta=0.4, alpha=0.1, seed=1))
    places = np.array([theirs.nodes[node]["pos"] for node in theirs])
    kernel = f"0.4*exp(-d/{0.1 * pdist(places).max()})"
    waxman = in_python(lambda: len(nearish.spatial_graph(places, kernel, seed=1, threads=1).edges))
    rows = [
        compare("200,000 queries: Python, Rust", formula, rust_queries, 0.02),
        compare("A hyperbolic graph: Python, Rust", graph, rust_graph, 0),
        compare("200,000 queries: a function, the same formula", function, formula, 0.02),
        compare(
            "A Waxman graph of 5,000 nodes: NetworkX, nearish",
            lambda: (seconds, theirs.size()),
            waxman,
            0.02,
        ),
        moving_points(),
    ]
    publish(
        "performance.md",
        "bindings",
        table(["Work: first, second", "First, s", "Second, s", "Ratio"], rows),
    )
