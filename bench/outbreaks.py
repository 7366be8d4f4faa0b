"""An outbreak among 200,000 farms, against gridsim, and one among all Germans."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from statistics import mean
from typing import Any

import numpy as np
from harness import (
    WORK,
    Timed,
    alternate,
    example,
    nearish,
    peer,
    people,
    publish,
    run,
    same_work,
    table,
)

FARMS = 200_000
RATE = 3e4
MODEL = [
    *("--kernel", f"{RATE}*1.293833e-8/(1+(d/2116.798)^2.38)", "--hazard"),
    *("--susceptibility", "s", "--infectivity", "t"),
    *("--latent-steps", 4, "--infectious-steps", 5, "--initial", 20, "--no-pictures"),
]


def write_farms(germany: str, count: int = FARMS) -> None:
    """Farms placed like people, in meters, with log-normal herds, in each program's format."""
    places = np.rint(1000 * (people(germany, "--total", count, "--space", "euclidean") + 600))
    herds = np.ceil(np.random.default_rng(1).lognormal(4, 1.2, count))
    columns = np.column_stack([places, herds**0.5, herds**0.25, herds])
    np.savetxt(WORK / "farms.csv", columns, "%.9g", ",", header="x,y,s,t,herd", comments="")
    columns = np.column_stack(
        [np.arange(1, count + 1), np.ones(count), places, herds, np.zeros(count)]
    )
    np.savetxt(WORK / "farms.txt", columns, "%d", "\t")


def gridsim(cell_size: int) -> tuple[Timed, int]:
    """One run of its method 4, with its kernel table, and the number of cases."""
    general = [
        "gridsim",
        "farms.txt",
        100_000,
        1,
        4,
        9,
        1,
        2,
        100,
        cell_size,
        4,
        5,
        1,
        1,
        20,
        "*",
        10 * FARMS,
        0,
    ]
    weights = ["1.0, 1.0", f"{RATE}, {RATE}", "0.5, 0.5", "0.25, 0.25"]
    (WORK / "gridsim.conf").write_text("".join(f"{line}\n" for line in general + weights))
    timed = run(peer("gridsim", "github.com/p-robot/gridsim"), "gridsim.conf")
    return timed, int((WORK / "gridsim_end_res.txt").read_text().splitlines()[-1].split("\t")[2])


def measure(germany: str) -> None:
    write_farms(germany)
    ours, theirs = [], {}
    for cell_size in [35, 70, 140, 280]:
        theirs[cell_size] = gridsim(cell_size)
        ours += [nearish("spread", "farms.csv", *MODEL) for _ in range(3)]
    best = min(theirs, key=lambda size: theirs[size][0].seconds)
    (timed, stats), other = min(ours, key=lambda pair: pair[0].seconds), theirs[best][0].seconds
    many = nearish("spread", "farms.csv", *MODEL, "--runs", 20)[1]
    cases = mean(count for _, count in theirs.values())
    same_work("cases", many["mean_cases"], cases, 0.03)
    rows = [
        [
            f"{stats['mean_cases']:,.0f}; {theirs[best][1]:,}",
            timed.seconds,
            other,
            best,
            other / timed.seconds,
        ]
    ]
    header = ["Cases of each", "nearish, s", "gridsim, s", "Its best cell size", "Ratio"]
    publish("performance.md", "farms", table(header, rows))

    (costs,), phases = example("floor"), stats["seconds"]
    each = 1e9 * many["seconds"]["sample"] / (20 * many["mean_cases"])
    least = 2 * costs["scattered_read"] + 3 * costs["random_word"]
    shares = ", ".join(
        f"{phases[name] / timed.seconds:.0%} to {name}" for name in ["read", "build", "sample"]
    )
    text = (
        f"The farm outbreak takes {shares}.\n"
        f"Sampling takes {each:.0f} ns a case, and its floor is {least:.0f} ns."
    )
    publish("performance.md", "farm-floor", text)

    everyone(germany)


def everyone(germany: str) -> None:
    """The paper's outbreak with its pictures, and what a second thread or process gains."""

    def whole(
        fraction: float, threads: int, folder: str = "outbreak"
    ) -> tuple[Timed, dict[str, Any]]:
        return nearish(
            "spread", germany, "--fraction", fraction, "--initial", 5, "-o", folder, threads=threads
        )

    def two_processes() -> tuple[Timed, dict[str, Any]]:
        with ThreadPoolExecutor(2) as pool:
            return max(pool.map(partial(whole, 0.05, 1), ["one", "other"]), key=seconds)

    def seconds(result: tuple[Timed, dict[str, Any]]) -> float:
        return result[0].seconds

    results = alternate(7, partial(whole, 0.05, 1), partial(whole, 0.05, 2), two_processes)
    one, two, both = (min(own, key=seconds) for own in results)
    rows = [
        [
            f"{stats['points']:,}",
            stats["threads"],
            f"{stats['mean_cases'] / stats['points']:.2%}",
            timed.seconds,
            timed.peak_bytes / stats["points"],
        ]
        for timed, stats in [one, two, whole(1, 2)]
    ]
    text = (
        f"{table(['People', 'Threads', 'Infected', 'Seconds', 'Peak bytes a person'], rows)}\n\n"
        f"Two threads gain {seconds(one) / seconds(two):.2f}, where two separate processes gain "
        f"{2 * seconds(one) / seconds(both):.2f}."
    )
    publish("performance.md", "germany", text)
