"""Runs the benchmarks, and writes their tables into docs/performance.md and docs/paper.md.

python bench/run.py [--germany RASTER] [--against COMMIT] [PART ...]
"""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path

import bindings
import fits
import forecasts
import graphs
import models
import networks
import outbreaks
import paper
import policies
import queries
import r_calls
import reading
import regression
import scale
import sums
import vast
from harness import RELEASE, RELEASED, ROOT, WORK, Build, MissingPeer, machine, publish

PARTS: dict[str, Callable[[str], None]] = {
    "queries": queries.measure,
    "sums": sums.measure,
    "graphs": graphs.measure,
    "vast": vast.measure,
    "models": models.measure,
    "outbreaks": outbreaks.measure,
    "policies": policies.measure,
    "forecasts": forecasts.measure,
    "fits": fits.measure,
    "networks": networks.measure,
    "scale": scale.measure,
    "usa": scale.usa,
    "reading": reading.measure,
    "bindings": bindings.measure,
    "r": r_calls.measure,
    "paper": paper.measure,
}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument(
        "parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)} (default: all), or regression"
    )
    parser.add_argument(
        "--germany", type=Path, help="a population raster, in place of the built-in towns"
    )
    parser.add_argument(
        "--against", default=RELEASED, metavar="COMMIT", help="for regression (default: 0.2.0)"
    )
    arguments = parser.parse_args()

    def against(germany: str) -> None:
        regression.measure(germany, Build.of(arguments.against))

    parts: dict[str, Callable[[str], None]] = {"regression": against, **PARTS}
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"there is no part {', '.join(unknown)}")
    Build.compile("today", ROOT, RELEASE.parent)

    WORK.mkdir(exist_ok=True)
    missing = []
    for name in arguments.parts or PARTS:
        try:
            parts[name](str(arguments.germany.resolve()) if arguments.germany else "germany")
        except MissingPeer as reason:
            missing.append(f"{name} was skipped: {reason}")
            continue
        if name in PARTS:
            publish("paper.md" if name == "paper" else "performance.md", "machine", machine())
    sys.exit("\n".join(missing) or 0)


if __name__ == "__main__":
    main()
