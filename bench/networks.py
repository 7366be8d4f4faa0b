"""Fits of networks: against a dense fit, at larger sizes, and repeated draws."""

import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
from harness import WORK, MissingPeer, alternate, clocked, nearish, publish, same_work, table
from numpy.typing import NDArray
from scipy import optimize
from threadpoolctl import threadpool_limits

MODEL = ["--degrees", "--kernel", "power(scale,exponent)", "--checks", 0, "--no-pictures"]
EXPONENT = ["--estimate", "exponent=uniform(1,6)"]
TO_NOWHERE = ["--format", "binary", "-o", "/dev/null"]


def dense_fit(nodes: pd.DataFrame, edges: NDArray[np.int64]) -> float:
    """The maximum of the log-likelihood with degrees, from the matrix of all pairs."""
    lon, lat = np.radians(nodes[["lon", "lat"]].to_numpy().T)
    unit = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    ln_d = np.log(np.maximum(6371.0088 * np.arccos(np.clip(unit @ unit.T, -1, 1)), 1e-6))
    degrees, linked = np.bincount(edges.ravel(), minlength=len(nodes)), tuple(edges.T)
    # Each variable is scaled by about the root of its second derivative.
    scales = np.sqrt([*degrees, len(edges), len(edges) / 3])

    def loss(scaled: NDArray[np.float64]) -> tuple[float, NDArray[np.float64]]:
        *ln_weights, ln_scale, exponent = scaled / scales
        weights, relative = np.exp(ln_weights), ln_d - ln_scale
        kernel = 1 / (1 + np.exp(exponent * relative))
        odds = kernel * weights * weights[:, None]
        np.fill_diagonal(odds, 0)
        value = np.log(odds[linked]).sum() - np.log1p(odds).sum() / 2
        p, tail = odds / (1 + odds), 1 - kernel
        expected = p * tail
        by_scale = exponent * (tail[linked].sum() - expected.sum() / 2)
        by_exponent = np.vdot(expected, relative) / 2 - tail[linked] @ relative[linked]
        return -value, -np.array([*(degrees - p.sum(axis=1)), by_scale, by_exponent]) / scales

    start = np.array([*np.log(degrees / np.sqrt(len(edges) / 10)), np.log(316), 3.5]) * scales
    # The scaled gradient of a weight is at most 0.001 when a degree of 1 is right to 0.1%.
    found = optimize.minimize(
        loss, start, jac=True, method="L-BFGS-B", options={"gtol": 1e-3, "ftol": 0, "maxcor": 30}
    )
    return -float(found.fun)


def airports() -> None:
    folder = Path(os.environ.get("NEARISH_TEST_DATA", "")).resolve() / "networks"
    if not folder.is_dir():
        raise MissingPeer("NEARISH_TEST_DATA has no folder networks")
    nodes, routes = (folder / f"{name}.csv" for name in ["airports", "routes"])
    options = ["--edges", routes, "--id-column", "airport", *MODEL, *EXPONENT]
    options += ["--estimate", "scale=loguniform(10,1e4)"]
    ours = min(nearish("fit", "graph", nodes, *options)[0].seconds for _ in range(3))
    frame = pd.read_csv(nodes, index_col="airport")
    edges = np.column_stack([frame.index.get_indexer(end) for end in pd.read_csv(routes).T.values])
    with threadpool_limits(1):
        theirs, maximum = clocked(lambda: dense_fit(frame, edges))
    found = json.loads((WORK / "fit" / "run.json").read_text())["log_likelihood"]
    same_work("log-likelihood", -found, -maximum, 1e-6)
    rows = [[f"{len(frame):,}", f"{len(edges):,}", ours, theirs, theirs / ours]]
    heads = ["Nodes", "Edges", "nearish, s", "SciPy, s", "Ratio"]
    publish("performance.md", "airports", table(heads, rows))


def write_network(count: int) -> list[object]:
    """Writes nodes with weights and a graph on them, and returns the command that draws it."""
    random = np.random.default_rng(1)
    columns = [*random.uniform(0, count**0.5, (2, count)), 1.5 * random.lognormal(0, 0.6, count)]
    np.save(WORK / "nodes.npy", np.rec.fromarrays(columns, dtype=[(name, float) for name in "xyw"]))
    weights = ["--source-weight", "w", "--target-weight", "w"]
    draw: list[object] = ["graph", "spatial", "nodes.npy", "--kernel", "power(1,3.5)", "--odds"]
    draw += weights
    nearish(*draw, "-o", "network.npy")
    return draw


def sizes() -> None:
    rows = []
    for count in [10_000, 100_000, 1_000_000]:
        draw = write_network(count)
        drawing = min(nearish(*draw, *TO_NOWHERE)[0].seconds for _ in range(3))
        options = ["--edges", "network.npy", "--estimate", "scale=loguniform(0.1,10)", *EXPONENT]
        fit, stats = nearish("fit", "graph", "nodes.npy", *MODEL, *options)
        times = [fit.seconds, drawing, fit.seconds / drawing]
        rows.append([f"{count:,}", f"{stats['edges']:,}", *times, fit.peak_bytes / count])
    heads = ["Nodes", "Edges", "Fit, s", "Drawing, s", "Ratio", "Peak bytes a node"]
    publish("performance.md", "network-sizes", table(heads, rows))


def repeats() -> None:
    draw = [*write_network(10_000), "--format", "csv", "-o", "/dev/null"]

    def one() -> float:
        seconds = nearish(*draw)[1]["seconds"]
        return float(seconds["sample"] + seconds["write"])

    def many() -> float:
        return nearish(*draw, "--repeat", 1000)[0].seconds

    single, repeated = map(min, alternate(3, one, many))
    rows = [[repeated, 1000 * single, repeated / single / 1000]]
    publish("performance.md", "repeats", table(["Repeated, s", "1,000 draws, s", "Ratio"], rows))


def measure(_germany: str) -> None:
    repeats()
    airports()
    sizes()
