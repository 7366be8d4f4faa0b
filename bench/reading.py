"""Reading a clean CSV, against pandas."""

import csv
from functools import partial

import pandas as pd
from harness import WORK, alternate, clocked, nearish, publish, same_work, table


def ours(threads: int, name: str = "people.csv", *flags: str) -> tuple[float, int, int]:
    timed, stats = nearish(
        "people", name, *flags, "--format", "parquet", "-o", "/dev/null", threads=threads
    )
    return stats["seconds"]["read"], stats["points"], timed.peak_bytes


def theirs(threads: int) -> tuple[float, int, int]:
    pd.set_option("mode.max_threads", threads)
    seconds, frame = clocked(lambda: pd.read_csv(WORK / "people.csv"))
    return seconds, len(frame), 0


def dialects(germany: str) -> None:
    """The same table of names and places, read in other ways and from other dialects."""
    nearish("people", germany, "--total", 3 * 10**6, "-o", "people.csv", threads=0)
    frame = pd.read_csv(WORK / "people.csv").rename(index="F{}".format).rename_axis("name")
    frame.to_csv(WORK / "plain.csv")
    frame.to_csv(WORK / "quoted.csv", quoting=csv.QUOTE_ALL)
    frame.to_csv(WORK / "commas.csv", sep=";", decimal=",")
    ways = {
        "Plain": ["plain.csv"],
        "With `--id-column`": ["plain.csv", "--id-column", "name"],
        "Quoted numbers": ["quoted.csv"],
        "Decimal commas": ["commas.csv"],
    }
    times = [
        min(own)[0] for own in alternate(7, *(partial(ours, 2, *way) for way in ways.values()))
    ]
    rows = [[name, seconds, seconds / times[0]] for name, seconds in zip(ways, times, strict=True)]
    publish("performance.md", "dialects", table(["Table", "Seconds", "Ratio to plain"], rows))


def measure(germany: str) -> None:
    dialects(germany)
    rows = []
    for size in [10**6, 10**7]:
        nearish("people", germany, "--total", size, "-o", "people.csv", threads=0)
        for threads in [1, 2]:
            results = alternate(5, partial(ours, threads), partial(theirs, threads))
            (seconds, count, peak), (other, other_count, _) = map(min, results)
            same_work("rows", count, other_count, 0)
            rows.append([f"{size:,}", threads, seconds, peak / 1e6, other, other / seconds])
    publish(
        "performance.md",
        "reading",
        table(
            ["Rows", "Threads", "nearish, s", "Its peak MB", "pandas.read_csv, s", "Ratio"], rows
        ),
    )
