"""Today's code against an earlier commit, on the work that the tuned engine does."""

from collections.abc import Callable
from functools import partial

import numpy as np
from harness import (
    KERNELS,
    TODAY,
    WORK,
    Build,
    alternate,
    people,
    query_files,
    same_work,
    table,
)
from outbreaks import MODEL, write_farms
from queries import QUERIES

ROUNDS = 3
# The seconds of each piece of work, and its size.
Results = dict[str, tuple[float, float]]


def write_inputs(germany: str) -> None:
    write_farms(germany)
    for space in ["euclidean", "sphere"]:
        points = people(germany, "--fraction", 0.05, "--space", space)
        np.save(WORK / f"{space}.npy", points)
    # Pareto's law with the exponent 1.5 and the mean 1, at each end.
    weights = (1 + np.random.default_rng(1).pareto(1.5, (len(points), 2))) / 3
    np.save(WORK / "weighted.npy", np.column_stack([np.load(WORK / "euclidean.npy"), weights]))


def graphs(kind: str, *flags: object) -> Callable[[Build], Results]:
    def work(build: Build) -> Results:
        results = {}
        for kernel in KERNELS:
            output = ["--kernel", kernel, "--format", "binary", "-o", "/dev/null"]
            stats = build.nearish("graph", "spatial", *flags, *output)[1]
            results[f"{kind}, `{kernel}`"] = stats["seconds"]["sample"], stats["edges"]
        return results

    return work


def queries(kind: str, space: str, count: int | None, rounds: int, build: Build) -> Results:
    points = np.load(WORK / f"{space}.npy")
    files = query_files(points, count or len(points))
    built, *lines = build.example("queries", *files, space, "auto", rounds, *KERNELS)
    results = {
        f"{kind}, `{kernel}`": (line["seconds"], line["neighbors"])
        for kernel, line in zip(KERNELS, lines, strict=True)
    }
    place = "on the sphere" if space == "sphere" else "in the plane"
    return results | ({f"Building the index {place}": (built["seconds"], 1)} if count else {})


def fixed_degree(build: Build) -> Results:
    points = ["uniform", "--total", 2_000_000, "--box", "1414,1414", "--kernel", "power(1,3)"]
    output = ["--in-degree", 10, "--format", "binary", "-o", "/dev/null"]
    timed, stats = build.nearish("graph", "spatial", *points, *output)
    return {"`--in-degree 10` on 2 million points": (timed.seconds, stats["edges"])}


def outbreak(name: str, *flags: object) -> Callable[[Build], Results]:
    def work(build: Build) -> Results:
        stats = build.nearish("spread", *flags)[1]
        return {name: (stats["seconds"]["sample"], stats["mean_cases"])}

    return work


def summing(name: str, *arguments: object) -> Callable[[Build], Results]:
    def work(build: Build) -> Results:
        stats = build.nearish(*arguments)[1]
        return {name: (stats["seconds"]["sum"], stats.get("c", 1.0))}

    return work


def sums() -> list[Callable[[Build], Results]]:
    farms = ["spread", "farms.csv", "--steps", 0]
    solved = [*MODEL[2:], "--kernel", "c*power(2117, 2.38)", "--r0", 2.5]
    graph = ["graph", "spatial", "uniform", "--total", 200_000, "-k", 10, "-o", "/dev/null"]
    some = ["query", "euclidean.npy", "--sample", 20_000, "--expected", "-o", "/dev/null"]
    return [
        summing("Local R of 200,000 farms", *farms, *MODEL, "--local-r"),
        summing("`--r0` on those farms", *farms, *solved),
        *(
            summing(f"`-k` on 200,000 points, `{kernel}`", *graph, "--kernel", kernel)
            for kernel in ["c*power(0.005, 3)", "gaussian(c)", "step(c)"]
        ),
        *(
            summing(f"20,000 expected counts, `{kernel}`", *some, "--kernel", kernel)
            for kernel in ["power(2, 3)", "step(2)", "step(20)"]
        ),
    ]


def measure(germany: str, earlier: Build) -> None:
    write_inputs(germany)
    weights = ["--columns", "1,2", "--source-weight", 3, "--target-weight", 4]
    paper = [germany, "--fraction", 0.05, "--no-pictures"]
    works: list[Callable[[Build], Results]] = [
        graphs("Directed graph", "euclidean.npy", "--directed"),
        graphs("Undirected", "euclidean.npy"),
        graphs("Directed, on the sphere", "sphere.npy", "--space", "sphere", "--directed"),
        graphs("Directed, with heavy tails", "weighted.npy", *weights, "--directed"),
        partial(queries, "A query at every point", "euclidean", None, 1),
        partial(queries, "20,000 lone queries", "euclidean", QUERIES, 10),
        partial(queries, "Lone queries on the sphere", "sphere", QUERIES, 10),
        outbreak("The outbreak on 200,000 farms", "farms.csv", *MODEL),
        outbreak("20 runs of it", "farms.csv", *MODEL, "--runs", 20),
        fixed_degree,
        outbreak("The paper's outbreak", *paper, "--initial", 5),
        outbreak("20,000 outbreaks that die", *paper, "--kernel", "e^4.5/(n*d)", "--runs", 20_000),
        *sums(),
    ]
    rows: list[list[object]] = []
    for work in works:
        ours, theirs = alternate(ROUNDS, partial(work, TODAY), partial(work, earlier))
        for name in ours[0]:
            (now, size), (then, other) = (min(one[name] for one in own) for own in [ours, theirs])
            same_work(name, size, other, 0.1 if "die" in name else 0.02)
            rows.append([name, now, then, then / now])
    header = ["Work", "Now, s", f"{earlier.name}, s", "Ratio"]
    print(table(header, rows))
