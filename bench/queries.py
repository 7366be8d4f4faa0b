"""Queries on 4.15 million people, against NetworKit's quadtree and SciPy's k-d tree."""

from functools import partial
from statistics import geometric_mean
from typing import Any

import numpy as np
from harness import (
    KERNELS,
    LAYOUTS,
    WORK,
    alternate,
    clocked,
    example,
    networkit_driver,
    people,
    publish,
    query_files,
    run,
    same_work,
    table,
    vector_level,
)
from numpy.typing import NDArray
from scipy.spatial import cKDTree

QUERIES = 20_000

Lines = list[dict[str, Any]]


def fastest(runs: list[Lines], line: int) -> dict[str, Any]:
    return min((lines[line] for lines in runs), key=lambda result: result["seconds"])


def microseconds(result: dict[str, Any]) -> float:
    return 1e6 * float(result["seconds"]) / QUERIES


def measure(germany: str) -> None:
    points = people(germany, "--fraction", 0.05, "--space", "euclidean")
    files, driver = query_files(points, QUERIES), networkit_driver()
    ours, theirs = [], []
    for split, capacity in LAYOUTS:
        ours.append(example("queries", *files, "euclidean", "auto", 3, *KERNELS))
        theirs.append(run(driver, *files, split, capacity, 1, *KERNELS).lines())
        theirs[-1] = [{**line, "layout": f"{split}, {capacity}"} for line in theirs[-1]]

    rows: list[list[object]] = []
    ratios = []
    for line, kernel in enumerate(KERNELS, 1):
        own, other = fastest(ours, line), fastest(theirs, line)
        # NetworKit misses a few percent of the neighbors.
        same_work("neighbors", own["neighbors"], other["neighbors"], 0.05)
        found = ", ".join(f"{result['neighbors'] / QUERIES:.2f}" for result in [own, other])
        ratios.append(other["seconds"] / own["seconds"])
        times = [microseconds(own), microseconds(other)]
        rows.append([f"`{kernel}`, µs", found, *times, other["layout"], ratios[-1]])
    own, other = fastest(ours, 0), fastest(theirs, 0)
    rows.append(["Geometric mean", "", "", "", "", geometric_mean(ratios)])
    rows.append(
        [
            "Build, s",
            "",
            own["seconds"],
            other["seconds"],
            other["layout"],
            other["seconds"] / own["seconds"],
        ]
    )
    header = ["Work", "Neighbors of each", "nearish", "NetworKit", "Its best layout", "Ratio"]
    size = (
        f"The index of {len(points):,} points takes {own['bytes'] / len(points):.1f} bytes a point."
    )
    publish("performance.md", "queries", f"{table(header, rows)}\n\n{size}")

    floor(ours)
    every_point(points)
    step_kernel(points, files)
    variants(germany, files, ours)


def every_point(points: NDArray[np.float64]) -> None:
    """Both get their queries in spatial order. NetworKit is timed on 200 stretches of them."""
    ordered = points[cKDTree(points, balanced_tree=False).indices]
    stretches = np.array_split(ordered, 200)
    files = query_files(points, 0)
    np.concatenate([own[: QUERIES // 200] for own in stretches]).tofile(WORK / files[1])
    ordered.tofile(WORK / "all.bin")
    some = example("queries", *files, "euclidean", "auto", 1, *KERNELS)
    theirs = [run(networkit_driver(), *files, *layout, 1, *KERNELS).lines() for layout in LAYOUTS]
    ours = example("queries", files[0], "all.bin", "euclidean", "auto", 2, *KERNELS)
    rows = []
    for line, kernel in enumerate(KERNELS, 1):
        other, own = fastest(theirs, line), 1e6 * ours[line]["seconds"] / len(points)
        same_work("neighbors", some[line]["neighbors"], other["neighbors"], 0.05)
        rows.append([f"`{kernel}`", own, microseconds(other), microseconds(other) / own])
    header = ["Kernel", "nearish, µs", "NetworKit, µs", "Ratio"]
    publish("performance.md", "every-point", table(header, rows))


def floor(ours: list[Lines]) -> None:
    """Each node, leaf and candidate below the top three levels is read from memory."""
    (costs,) = example("floor")
    rows = []
    for line, kernel in enumerate(KERNELS, 1):
        own = fastest(ours, line)
        nodes, candidates, found = own["cells"] / 16, own["candidates"], own["neighbors"]
        # Each neighbor takes one read and two random words at the very least.
        least = costs["scattered_read"] + 2 * costs["random_word"]
        rows.append(
            [f"`{kernel}`", nodes / found, candidates / found, 1e9 * own["seconds"] / found, least]
        )
    header = ["Kernel", "Nodes a neighbor", "Points looked at", "ns a neighbor", "Floor, ns"]
    measured = (
        f"Here a random word takes {costs['random_word']:.1f} ns, and one of many scattered reads "
        f"{costs['scattered_read']:.1f} ns."
    )
    publish("performance.md", "query-floor", f"{measured}\n\n{table(header, rows)}")


def step_kernel(points: NDArray[np.float64], files: list[str]) -> None:
    build, tree = clocked(partial(cKDTree, points))
    rows: list[list[object]] = []
    for radius, count in [(0.25, QUERIES), (2, 5000), (20, 200)]:
        query_files(points, count)
        built, own = example("queries", *files, "euclidean", "auto", 3, f"step({radius})")
        search = partial(tree.query_ball_point, points[:count], radius, return_sorted=False)
        seconds, found = min(alternate(2, partial(clocked, search))[0], key=lambda pair: pair[0])
        same_work("neighbors", own["neighbors"], sum(map(np.size, found)), 0)
        times = [1e6 * own["seconds"] / count, 1e6 * seconds / count]
        rows.append(
            [f"`step({radius})`, µs", own["neighbors"] / count, *times, times[1] / times[0]]
        )
    rows.append(["Build, s", "", built["seconds"], build, build / built["seconds"]])
    publish(
        "performance.md", "step", table(["Work", "Neighbors", "nearish", "cKDTree", "Ratio"], rows)
    )
    query_files(points, QUERIES)


def variants(germany: str, files: list[str], plane: list[Lines]) -> None:
    results = {"The plane": [fastest(plane, line) for line in range(4)]}
    for level in ["avx2", "scalar"] if vector_level() == "avx512" else ["scalar"]:
        name = f"The plane, capped at `{level}`"
        results[name] = example(
            "queries", *files, "euclidean", "auto", 10, *KERNELS, NEARISH_SIMD=level
        )
    query_files(people(germany, "--fraction", 0.05), QUERIES)
    results["The sphere"] = example("queries", *files, "sphere", "auto", 10, *KERNELS)
    rows = [
        [name, lines[0]["seconds"], *map(microseconds, lines[1:])]
        for name, lines in results.items()
    ]
    publish(
        "performance.md",
        "variants",
        table(["", "Build, s", *(f"`{k}`, µs" for k in KERNELS)], rows),
    )
