"""Expected counts against SciPy, local R against NumPy, and the cost of solving for c."""

from functools import partial

import nearish as package
import numpy as np
import pandas as pd
from harness import WORK, alternate, clocked, nearish, people, publish, same_work, table
from outbreaks import FARMS, MODEL, RATE, write_farms
from scipy.spatial import cKDTree

SOME = 500


def counts(germany: str) -> None:
    points = people(germany, "--fraction", 0.05, "--space", "euclidean")
    index, tree = package.Index(points, threads=1), cKDTree(points)
    rows = []
    for radius, count in [(0.25, 20_000), (2, 20_000), (20, 5000), (100, 1000)]:
        ours = partial(index.expected, points[:count], f"step({radius})")
        theirs = partial(tree.query_ball_point, points[:count], radius, return_length=True)
        same_work("neighbors", ours().sum(), float(np.sum(theirs())), 0)
        results = alternate(3, partial(clocked, ours), partial(clocked, theirs))
        own, other = (1e6 * min(seconds for seconds, _ in runs) / count for runs in results)
        rows.append([f"`step({radius})`", ours().mean(), own, other, other / own])
    header = ["Kernel", "Neighbors", "nearish, µs", "cKDTree, µs", "Ratio"]
    publish("performance.md", "counts", table(header, rows))


def over_all_pairs(farms: pd.DataFrame, sources: range) -> list[float]:
    x, y, s, t = (farms[name].to_numpy(float) for name in "xyst")
    blocks = [slice(at, at + 8192) for at in range(0, len(farms), 8192)]

    def local_r(i: int) -> float:
        rate = -5 * RATE * 1.293833e-8 * t[i]
        total = np.expm1(rate * s[i])
        for block in blocks:
            square = ((x[block] - x[i]) ** 2 + (y[block] - y[i]) ** 2) / 2116.798**2
            total -= np.expm1(rate * s[block] / (1 + square**1.19)).sum()
        return float(total)

    return [local_r(i) for i in sources]


def summing(*arguments: object) -> tuple[float, float]:
    """The seconds that a command spends on sums, and any c."""
    stats = nearish(*arguments)[1]
    return stats["seconds"]["sum"], stats.get("c", 0.0)


def local_r(germany: str) -> None:
    rows: list[list[object]] = []
    for count in [10 * FARMS, FARMS]:
        write_farms(germany, count)
        farms, some = pd.read_csv(WORK / "farms.csv"), range(0, count, count // SOME)
        own = summing("spread", "farms.csv", *MODEL, "--steps", 0, "--local-r")[0]
        found = pd.read_csv(WORK / "outbreak" / "local_r.csv")["r"].to_numpy()[some]
        seconds, truth = clocked(partial(over_all_pairs, farms, some))
        other, error = seconds * count / SOME, np.abs(found / truth - 1).max()
        rows.insert(0, [f"{count:,}", own, other, other / own, f"{error:.1e}"])
    header = ["Farms", "nearish, s", "NumPy, s", "Ratio", "Largest error"]
    publish("performance.md", "local-r", table(header, rows))


def solving() -> None:
    farms = ["spread", "farms.csv", *MODEL[2:], "--steps", 0, "--kernel"]
    uniform = ["uniform", "--total", 500_000, "-o", "/dev/null", "--kernel"]

    def best(*arguments: object) -> tuple[float, float]:
        return min(summing(*arguments) for _ in range(2))

    rows = []
    for kernel in ["c*power(2117, 2.38)", "0.001*power(c, 3)"]:
        seconds, c = best(*farms, kernel, "--r0", 2.5)
        once = best(*farms, kernel.replace("c", repr(c)), "--local-r")[0]
        rows.append([f"The farms, `{kernel}`, `--r0 2.5`", seconds, once, seconds / once])
    for kernel in ["step(c)", "gaussian(c)"]:
        seconds, c = best("graph", "spatial", *uniform, kernel, "-k", 10)
        solved = kernel.replace("c", repr(c))
        once = best("query", *uniform, solved, "--sample", 500_000, "--expected")[0]
        rows.append([f"500,000 uniform points, `{kernel}`, `-k 10`", seconds, once, seconds / once])
    publish("performance.md", "solving", table(["Work", "Solving, s", "One sum, s", "Ratio"], rows))


def measure(germany: str) -> None:
    counts(germany)
    local_r(germany)
    solving()
