"""Time and memory at ten times the size, on ordinary and on awkward inputs."""

import numpy as np
import pandas as pd
from harness import WORK, nearish, publish, table, write_hidden_degrees

NOWHERE = ["-o", "/dev/null"]
BINARY = [*NOWHERE, "--format", "binary"]
POLICY = '{"cull": {"detection": 2, "cull": {"radius": 0.02}}}'


def write_points(count: int) -> None:
    """Uniform points of density 1, the same all in one town but for an outlier, and weights."""
    random = np.random.default_rng(1)
    x, y = random.random((2, count)) * count**0.5
    columns = {"x": x, "y": y, "town_x": 5e6 + x / 1e3, "town_y": 5e6 + y / 1e3}
    columns["town_x"][0] = columns["town_y"][0] = 0
    # Pareto's distribution with an infinite variance, and a third of the weights 0.
    columns["w"] = (1 + random.pareto(1.2, count)) * (np.arange(count) % 3 > 0)
    np.save(WORK / "points.npy", pd.DataFrame(columns).to_records(index=False))
    write_hidden_degrees(random, count)


def workloads(germany: str, size: int) -> dict[str, tuple[str, list[object]]]:
    """For each workload, the count in its statistics that is its result, and its arguments."""
    plane = [germany, "--total", size, "--space", "euclidean"]
    spatial: list[object] = ["graph", "spatial", "points.npy", *BINARY, "--kernel"]
    hyperbolic: list[object] = ["graph", "hyperbolic", "-n", size, "-k", 10, "-g", 2.5, *BINARY]
    sample = ["query", *plane, "--kernel", "e^7/(n*d)", "--sample", size // 100, *NOWHERE]
    outbreak = ["spread", *plane, "--initial", 5, "--no-pictures"]
    lone = ["spread", "points.npy", "--steps", 0, "--no-pictures", "--kernel"]
    weights = ["--source-weight", "w", "--target-weight", "w"]
    return {
        "Queries at 1% of the people": ("neighbors", sample),
        "A kernel of 0.99 everywhere": (
            "neighbors",
            ["query", *plane, "--kernel", "0.99", "--sample", 10, *NOWHERE],
        ),
        "`--expected` at 1% of the people": ("queries", [*sample, "--expected"]),
        "Spatial graph": ("edges", [*spatial, "power(1.5,4)"]),
        "The same in one town": (
            "edges",
            [*spatial, "power(1.5e-3,4)", "--columns", "town_x,town_y"],
        ),
        "Heavy-tailed weights": ("edges", [*spatial, "0.1*power(1.5,4)", *weights]),
        "Hyperbolic graph, T = 0.5": ("edges", [*hyperbolic, "-T", 0.5]),
        "Hyperbolic graph, T = 5": ("edges", [*hyperbolic, "-T", 5]),
        "Solving `step(c)` for `-k 10`": ("edges", [*spatial, "step(c)", "-k", 10]),
        "`--in-degree 10`": ("edges", [*spatial, "gaussian(2)", "--in-degree", 10]),
        "A kernel in `dx` and `dy`": ("edges", [*spatial, "exp(-dx^2 - dy^2/4)", "--directed"]),
        "S1 graph": ("edges", ["graph", "s1", "kappa.npy", "--beta", 2, *BINARY]),
        "GIRG": ("edges", ["graph", "girg", "-n", size, "--alpha", 2, "--dimensions", 2, *BINARY]),
        "Outbreak": ("mean_cases", outbreak),
        "The same under a policy": ("mean_cases", [*outbreak, "--policy", POLICY]),
        "`--local-r`": ("points", [*lone, "0.1*gaussian(2)", "--local-r"]),
    }


def measure(germany: str) -> None:
    results: dict[str, list[tuple[float, float, float]]] = {}
    for size in [10**6, 10**7]:
        write_points(size)
        for name, (count, arguments) in workloads(germany, size).items():
            timed, stats = nearish(*arguments, threads=2)
            results.setdefault(name, []).append(
                (stats[count], timed.seconds, timed.peak_bytes / 1e6)
            )
    rows = [
        [name, large[0] / small[0], small[1], large[1], small[2], large[2]]
        for name, (small, large) in results.items()
    ]
    header = ["Work", "Growth of the result", "1M points, s", "10M, s", "1M, MB", "10M, MB"]
    publish("performance.md", "scale", table(header, rows))


def usa(_: str) -> None:
    """The paper's outbreak among all of the built-in USA, to its end and with its pictures."""
    timed, stats = nearish("spread", "usa", "--fraction", 1, "--initial", 5, threads=2)
    people, peak = stats["points"], timed.peak_bytes
    row = [f"{people:,}", f"{stats['mean_cases'] / people:.2%}", timed.seconds, peak / 1e9]
    header = ["People", "Infected", "Seconds", "Peak GB", "Bytes a person"]
    publish("performance.md", "usa", table(header, [[*row, peak / people]]))
