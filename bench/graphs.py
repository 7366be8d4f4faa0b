"""Hyperbolic graphs of a million nodes, against hypergirgs, KaGen and NetworKit."""

import re
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from statistics import geometric_mean, median

from harness import (
    NEARISH,
    alternate,
    clocked,
    example,
    nearish,
    peer,
    publish,
    run,
    same_work,
    table,
)

NODES = 10**6
MODELS = [
    (3, 0.5, 6),
    (2.5, 0.5, 10),
    (2.5, 0.5, 100),
    (2.2, 0.9, 10),
    (2.5, 0, 10),
    (2.5, 0, 100),
    (2.7, 0.25, 30),
]
COMMAND = ["graph", "hyperbolic", "-n", NODES, "--format", "binary", "-o", "/dev/null"]

# Each script prints the seconds of the call alone, and its edges.
SCRIPTS = {
    "KaGen": "import kagen; generator = kagen.KaGen(); start = clock()\n"
    "edges = generator.generate_rhg(2.5, {n}, {k}).num_edges() // 2",
    "NetworKit": "import networkit; networkit.setNumberOfThreads(1); start = clock()\n"
    "edges = networkit.generators.HyperbolicGenerator({n}, {k}, 2.5, 0).generate().numberOfEdges()",
}


def ours(*model: object, threads: int = 1) -> tuple[float, int]:
    timed, stats = nearish(*COMMAND, *model, threads=threads)
    return timed.seconds, stats["edges"]


def gains(*model: object) -> list[float]:
    """From two threads, and from two processes at once, which is all that the machine gives."""

    def once(threads: int) -> None:
        run(NEARISH, *COMMAND, *model, "-q", "--seed", 1, "-j", threads)

    with ThreadPoolExecutor(2) as pool:
        jobs: list[Callable[[], object]] = [
            partial(once, 1),
            partial(once, 2),
            lambda: list(pool.map(once, [1, 1])),
        ]
        results = alternate(11, *(partial(clocked, job) for job in jobs))
    one, two, both = (median(seconds for seconds, _ in own) for own in results)
    return [one / two, 2 * one / both]


def hypergirgs(gamma: float, temperature: float, degree: float) -> tuple[float, int, float]:
    """Its seconds, its edges and the radius that it chose."""
    program = peer("genhrg", "github.com/chistopher/girgs")
    timed = run(program, "-n", NODES, "-alpha", (gamma - 1) / 2, "-t", temperature, "-deg", degree)
    radius, mean = map(float, re.findall(r"(?:R|avg deg) = (\S+)", timed.output))
    return timed.seconds, round(mean * NODES / 2), radius


def scripted(name: str, degree: int) -> tuple[float, int]:
    script = SCRIPTS[name].format(n=NODES, k=degree)
    whole = f"from time import perf_counter as clock\n{script}\nprint(clock() - start, edges)"
    seconds, edges = run(sys.executable, "-c", whole).output.split()[-2:]
    return float(seconds), int(edges)


def measure(_: str) -> None:
    rows: list[list[object]] = []
    floors: list[list[object]] = []
    ratios = []
    (costs,) = example("floor")
    for gamma, temperature, degree in MODELS:
        theirs = []
        one: list[tuple[float, int]] = []
        for _round in range(3):
            theirs.append(hypergirgs(gamma, temperature, degree))
            model = ["--radius", theirs[0][2], "-g", gamma, "-T", temperature]
            one += [ours(*model), ours(*model)]
        (seconds, edges), (other, other_edges, _radius) = min(one), min(theirs)
        # A few hubs make the number of edges vary, the more so the nearer gamma is to 2.
        same_work("edges", edges, other_edges, 0.1 if gamma >= 2.5 else 0.3)
        ratios.append(other / seconds)
        name = f"{gamma}, {temperature}, {degree}"
        rows.append(
            [
                name,
                f"{edges / 1e6:.1f}, {other_edges / 1e6:.1f}",
                seconds,
                other,
                ratios[-1],
                *gains(*model),
            ]
        )
        # A node takes two random words, and a random edge takes one.
        least = NODES * 2 * costs["random_word"] / edges
        floors.append(
            [name, 1e9 * seconds / edges, least + costs["random_word"] * (temperature > 0)]
        )
    rows.append(["Geometric mean", "", "", "", geometric_mean(ratios), "", ""])
    header = [
        "Gamma, T, k",
        "Million edges of each",
        "nearish, s",
        "hypergirgs, s",
        "Ratio",
        "Gain from two threads",
        "From two processes",
    ]
    version = re.findall(r"v\d\S*", run(peer("genhrg", ""), "--version").output)[0]
    solve = nearish(*COMMAND, "-k", 6, "-T", 0.5)
    share = solve[1]["seconds"]["read"] / solve[0].seconds
    notes = (
        f"hypergirgs is {version}. "
        f"With `-k`, solving for the radius takes {share:.0%} of the first model's time."
    )
    publish("performance.md", "graphs", f"{table(header, rows)}\n\n{notes}")
    publish(
        "performance.md", "graph-floor", table(["Gamma, T, k", "ns an edge", "Floor, ns"], floors)
    )

    rows = []
    for degree in [10, 100]:
        contestants = [
            partial(ours, "-k", degree, "-g", 2.5),
            *(partial(scripted, name, degree) for name in SCRIPTS),
        ]
        (seconds, edges), *others = map(min, alternate(2, *contestants))
        for name, (other, other_edges) in zip(SCRIPTS, others, strict=True):
            same_work("edges", edges, other_edges, 0.15)
            rows.append([name, degree, seconds, other, other / seconds])
    publish("performance.md", "cold", table(["Peer", "k", "nearish, s", "Peer, s", "Ratio"], rows))
