"""Control policies on the 200,000 farms: their cost, their pairing, and runs by hand."""

import csv
import json
import math
from functools import partial
from typing import Any

import nearish as package
import numpy as np
from harness import WORK, Timed, alternate, clocked, nearish, publish, table
from outbreaks import MODEL, write_farms

CULL = {"radius": 1000, "delay": 1, "per_step": 500}
VACCINATE = {
    "radius": 5000,
    "delay": 1,
    "efficacy": 0.9,
    "immune_after": 4,
    "size_per_step": 50_000,
}
POLICIES: dict[str, dict[str, Any]] = {
    "none": {},
    "cull": {"detection": 3, "cull": CULL},
    "vaccinate": {"detection": 3, "cull": {"per_step": 500}, "vaccinate": VACCINATE},
    "both": {"detection": 3, "quarantine": 0.8, "cull": CULL, "vaccinate": VACCINATE},
}


def study(
    policies: dict[str, Any], runs: int, *flags: object, threads: int = 2
) -> tuple[Timed, dict[str, Any]]:
    options = ["--size", "herd", "--policy", json.dumps(policies), "--runs", runs]
    return nearish("spread", "farms.csv", *MODEL, *options, *flags, threads=threads)


def costs() -> None:
    def cost(name: str) -> tuple[float, float]:
        stats = study({name: POLICIES[name]}, 10, threads=1)[1]
        return 1e8 * stats["seconds"]["sample"] / stats["mean_cases"], stats["mean_cases"]

    best = [min(own) for own in alternate(3, *(partial(cost, name) for name in POLICIES))]
    rows = [
        [f"`{name}`", f"{cases:,.0f}", each, each / best[0][0]]
        for name, (each, cases) in zip(POLICIES, best, strict=True)
    ]
    few, many = (study(POLICIES, runs)[0] for runs in [20, 1000])
    text = (
        f"{table(['Policy', 'Cases', 'ns a case', 'Ratio to none'], rows)}\n\n"
        f"1,000 runs of all four take {many.seconds:.0f} s on two threads, and "
        f"{many.peak_bytes / 1e6:.0f} MB. 20 runs take {few.peak_bytes / 1e6:.0f} MB."
    )
    publish("performance.md", "policies", text)


def pairing() -> None:
    def culling(detection: int, most: int) -> dict[str, Any]:
        return {"detection": detection, "cull": {**CULL, "per_step": most}}

    rows: list[list[object]] = []
    for what, first, second in [
        ("Reports after 3 or 4 steps", culling(3, 500), culling(4, 500)),
        ("20 or 25 culls a step", culling(3, 20), culling(3, 25)),
        ("100 or 120 culls a step", culling(3, 100), culling(3, 120)),
    ]:
        study({"first": first, "second": second}, 400, "--steps", 40)
        with (WORK / "outbreak" / "comparison.csv").open() as file:
            one, other = (row for row in csv.DictReader(file) if row["measure"] == "cases")
        apart, paired = (
            math.hypot(float(one["se"]), float(other["se"])),
            float(other["difference_se"]),
        )
        rows.append([what, f"{float(other['difference']):+,.0f}", apart, paired, apart / paired])
    header = [
        "The two policies",
        "Difference in cases",
        "Its error, unpaired",
        "Paired",
        "Narrower by",
    ]
    publish("performance.md", "pairing", table(header, rows))


def by_hand() -> None:
    def steps(simulation: package.Simulation) -> tuple[int, int]:
        run, cases = simulation.start(), 0
        while not run.done:
            run.step()
            cases += len(run.new_cases)
            run.cull(run.new_cases[::10])
        return run.t, cases

    rows: list[list[object]] = []
    for count in [100_000, 10_000_000]:
        points = np.random.default_rng(1).uniform(0, math.sqrt(count), (count, 2))
        simulation = package.Simulation(
            points, "0.2*power(1, 4)", initial=50, infectious=3, steps=40, seed=1, threads=1
        )
        seconds, (length, cases) = min(clocked(partial(steps, simulation)) for _ in range(20))
        rows.append([f"{count:,}", cases / length, 1e6 * seconds / length])
    publish("performance.md", "by-hand", table(["Points", "Cases a step", "µs a step"], rows))


def measure(germany: str) -> None:
    write_farms(germany)
    costs()
    pairing()
    by_hand()
