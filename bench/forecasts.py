"""Forecasts on the 200,000 farms: what parameters that differ from run to run cost."""

from functools import partial

import numpy as np
from harness import WORK, alternate, nearish, publish, same_work, table
from outbreaks import write_farms

RUNS = 40
MODEL = ["--kernel", "height*power(scale, 2.38)", "--hazard", "--latent", 4, "--infectious", 5]
WEIGHTS = ["--susceptibility", "herd^p", "--infectivity", "herd^q"]
VALUES = {"height": 6.47e-4, "scale": 2116.798, "p": 0.5, "q": 0.25}


def study(steps: int, varying: list[str]) -> tuple[float, float]:
    """The seconds and the mean cases of runs that each have their own `varying` parameters."""
    flags = [f"--parameter={name}={x}" for name, x in VALUES.items() if name not in varying]
    if varying:
        # The values differ so little that all studies have about the same cases.
        noise = np.random.default_rng(1).uniform(0.999, 1.001, (RUNS, len(varying)))
        rows = noise * [VALUES[name] for name in varying]
        np.savetxt(WORK / "rows.csv", rows, delimiter=",", header=",".join(varying), comments="")
        flags += ["--parameters", "rows.csv"]
    options = ["--initial", 200, "--steps", steps, "--runs", RUNS, "--no-pictures"]
    stats = nearish("spread", "farms.csv", *MODEL, *WEIGHTS, *flags, *options)[1]
    return stats["seconds"]["sample"], stats["mean_cases"]


def parameters() -> None:
    rows: list[list[object]] = []
    for steps in [28, 1000]:
        studies = (partial(study, steps, names) for names in [[], ["height", "scale"], ["p", "q"]])
        (fixed, cases), *others = (min(own) for own in alternate(3, *studies))
        for _, own in others:
            same_work("cases", cases, own, 0.1)
        ratios = [seconds / fixed for seconds, _ in others]
        rows.append([f"{steps:,}", f"{cases:,.0f}", 1e3 * fixed / RUNS, *ratios])
    header = ["Steps", "Cases", "Fixed, ms a run", "Kernel varies, ratio", "Weights vary, ratio"]
    publish("performance.md", "parameters", table(header, rows))


def measure(germany: str) -> None:
    write_farms(germany)
    parameters()
