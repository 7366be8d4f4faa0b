"""Forecasts on the 200,000 farms: what parameters, shipments and zones cost."""

import json
from functools import partial

import numpy as np
from harness import WORK, alternate, nearish, publish, same_work, table
from outbreaks import FARMS, write_farms

RUNS = 40
MODEL = ["--kernel", "height*power(scale, 2.38)", "--hazard", "--latent", 4, "--infectious", 5]
WEIGHTS = ["--susceptibility", "herd^p", "--infectivity", "herd^q"]
VALUES = {"height": 3.88e-4, "scale": 2116.798, "p": 0.5, "q": 0.25}


def study(steps: int, varying: list[str]) -> tuple[float, float]:
    """The seconds and the mean cases of runs that each have their own `varying` parameters."""
    flags = [f"--parameter={name}={x}" for name, x in VALUES.items() if name not in varying]
    if varying:
        # The values differ so little that all studies have about the same cases.
        noise = np.random.default_rng(1).uniform(0.999, 1.001, (RUNS, len(varying)))
        rows = noise * [VALUES[name] for name in varying]
        np.savetxt(WORK / "rows.csv", rows, delimiter=",", header=",".join(varying), comments="")
        flags += ["--parameters", "rows.csv"]
    options = ["--initial", 20, "--steps", steps, "--runs", RUNS, "--no-pictures"]
    stats = nearish("spread", "farms.csv", *MODEL, *WEIGHTS, *flags, *options)[1]
    return stats["seconds"]["sample"], stats["mean_cases"]


def parameters() -> None:
    rows: list[list[object]] = []
    for steps in [10, 28, 1000]:
        studies = (partial(study, steps, names) for names in [[], ["height", "scale"], ["p", "q"]])
        (fixed, cases), *others = (min(own) for own in alternate(3, *studies))
        for _, own in others:
            same_work("cases", cases, own, 0.1)
        ratios = [seconds / fixed for seconds, _ in others]
        rows.append([f"{steps:,}", f"{cases:,.0f}", 1e3 * fixed / RUNS, *ratios])
    header = ["Steps", "Cases", "Fixed, ms a run", "Kernel varies, ratio", "Weights vary, ratio"]
    publish("performance.md", "parameters", table(header, rows))


def write_shipments(count: int) -> None:
    """Shipments between random farms, over 200 steps."""
    random = np.random.default_rng(1)
    columns = [*random.integers(0, FARMS, (2, count)), random.integers(0, 200, count)]
    rows = np.column_stack([*columns, random.integers(1, 100, count)])
    np.savetxt(WORK / "shipments.csv", rows, "%d", ",", header="source,target,step,n", comments="")


def response(policy: dict[str, object], *flags: object) -> tuple[float, float]:
    """The nanoseconds for each case, and the mean cases."""
    values = [f"--parameter={name}={x}" for name, x in VALUES.items()]
    options = ["--initial", 20, "--runs", 10, "--steps", 199, "--no-pictures"]
    options += ["--policy", json.dumps({"a": {"detection": 3, "cull": {"delay": 1}, **policy}})]
    stats = nearish("spread", "farms.csv", *MODEL, *WEIGHTS, *values, *options, *flags)[1]
    return 1e8 * stats["seconds"]["sample"] / stats["mean_cases"], stats["mean_cases"]


def responses() -> None:
    write_shipments(5_000_000)
    shipments = ["--movements", "shipments.csv", "--movement-risk", "n/500"]
    zones = [
        {"radius": 3000, "lasts": 21, "transmission": 0.8, "movements": 0, "test": 0.1},
        {"radius": 10_000, "lasts": 30, "movements": 0.5},
    ]
    contestants = {
        "Culling, without shipments": partial(response, {}),
        "Culling": partial(response, {}, *shipments),
        "Also zones of 3 km and 10 km": partial(response, {"zone": zones}, *shipments),
        "Also tracing over 21 steps": partial(
            response, {"zone": zones, "trace": {"back": 21, "success": 0.9}}, *shipments
        ),
    }
    best = [min(own) for own in alternate(3, *contestants.values())]
    rows = [
        [name, f"{cases:,.0f}", each, each / best[1][0]]
        for name, (each, cases) in zip(contestants, best, strict=True)
    ]
    header = ["Policy", "Cases", "ns a case", "Ratio to culling"]
    publish("performance.md", "responses", table(header, rows))


def measure(germany: str) -> None:
    write_farms(germany)
    parameters()
    responses()
