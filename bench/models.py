"""GIRGs against girgs, neurons against NEST, and S1 graphs and directions against their kin."""

import re
import sys
from functools import partial
from statistics import geometric_mean

import numpy as np
from harness import (
    WORK,
    alternate,
    nearish,
    peer,
    publish,
    run,
    same_work,
    table,
    write_hidden_degrees,
)

NODES = 10**6
NOWHERE = ["--format", "binary", "-o", "/dev/null"]
GIRGS = [(1, "2"), (1, "inf"), (2, "2"), (2, "inf"), (3, "2"), (3, "inf"), (5, "inf")]
NEURONS, SYNAPSES = 20_000, 40
# On the unit torus, a Gaussian of this width and of height 1 gives so many synapses.
SIGMA = (SYNAPSES / NEURONS / 2 / np.pi) ** 0.5

NEST = """
import time, nest, numpy
places = nest.spatial.free(numpy.load("neurons.npy").tolist(), extent=[1.0, 1.0], edge_wrap=True)
cells = nest.Create("iaf_psc_alpha", positions=places)
rule = {{
    "p": nest.spatial_distributions.gaussian(nest.spatial.distance, std={sigma}),
    "mask": {{"circular": {{"radius": {radius}}}}},
    "allow_autapses": False,
    "allow_multapses": False,
    **{rule},
}}
start = time.perf_counter()
nest.Connect(cells, cells, rule)
print(time.perf_counter() - start, nest.num_connections)
"""


def graph(*arguments: object) -> tuple[float, int]:
    timed, stats = nearish("graph", *arguments, *NOWHERE)
    return timed.seconds, stats["edges"]


def gengirg(dimensions: int, alpha: str) -> tuple[float, int]:
    program = peer("gengirg", "github.com/chistopher/girgs")
    timed = run(program, "-n", NODES, "-d", dimensions, "-alpha", alpha)
    return timed.seconds, round(float(re.findall(r"avg deg = (\S+)", timed.output)[0]) * NODES / 2)


def girgs() -> None:
    rows: list[list[object]] = []
    ratios = []
    for dimensions, alpha in GIRGS:
        ours = partial(graph, "girg", "-n", NODES, "--dimensions", dimensions, "--alpha", alpha)
        before = ours()
        other, other_edges = min(gengirg(dimensions, alpha) for _ in range(1 + (dimensions < 3)))
        seconds, edges = min(before, ours(), ours())
        same_work("edges", edges, other_edges, 0.01)
        ratios.append(other / seconds)
        rows.append([f"{dimensions}, {alpha}", seconds, other, ratios[-1]])
    rows.insert(6, ["Geometric mean", "", "", geometric_mean(ratios[:6])])
    publish(
        "performance.md", "girgs", table(["D, alpha", "nearish, s", "gengirg, s", "Ratio"], rows)
    )


def nest(rule: dict[str, object], sigmas: float) -> tuple[float, int]:
    script = NEST.format(sigma=SIGMA, radius=sigmas * SIGMA, rule=rule)
    seconds, edges = run(sys.executable, "-c", script, PYNEST_QUIET="1").output.split()[-2:]
    return float(seconds), int(edges)


def neurons() -> None:
    np.save(WORK / "neurons.npy", np.random.default_rng(1).uniform(-0.5, 0.5, (NEURONS, 2)))
    sheet = ["neurons.npy", "--space", "torus", "--period", "1,1", "--kernel", f"gaussian({SIGMA})"]
    ways: list[tuple[str, list[object], dict[str, object]]] = [
        ("By probability", ["--directed"], {"rule": "pairwise_bernoulli"}),
        (
            "By in-degree",
            ["--in-degree", SYNAPSES],
            {"rule": "fixed_indegree", "indegree": SYNAPSES},
        ),
    ]
    rows = []
    for name, flags, rule in ways:
        ours, theirs = [], []
        for sigmas in [3.1, 3.5, 4.0]:
            ours += [graph("spatial", *sheet, *flags) for _ in range(3)]
            theirs.append((*nest(rule, sigmas), sigmas))
        (seconds, edges), (other, other_edges, sigmas) = min(ours), min(theirs)
        same_work("synapses", edges, other_edges, 0.015)
        rows.append([name, seconds, other, f"{sigmas} sigma", other / seconds])
    header = ["Wiring", "nearish, s", "NEST, s", "Its best mask", "Ratio"]
    publish("performance.md", "neurons", table(header, rows))


def kin() -> None:
    write_hidden_degrees(np.random.default_rng(1), NODES)
    disk = ["hyperbolic", "-n", NODES, "-k", 10, "-g", 2.5, "-T", 0.5]
    pairs = {
        "S1 at β = 2; the hyperbolic graph at T = 0.5, of a million nodes and degree 10": (
            partial(graph, "s1", "kappa.npy", "--beta", 2, "-k", 10),
            partial(graph, *disk),
        )
    }
    for box, narrow, wide in [
        ("1000,1000", "exp(-dx^2 - dy^2/4)", "exp(-d^2/4)"),
        ("1000,1000", "exp(dx/d - 1)*power(1.5,4)", "power(1.5,4)"),
        ("100,100,100", "exp(-(dx^2 + dy^2)/2 - 2*dz^2)", "exp(-d^2/2)"),
    ]:
        points = ["spatial", "uniform", "--total", NODES, "--box", box, "--directed", "--kernel"]
        pairs[f"`{narrow}`; `{wide}`"] = (
            partial(graph, *points, narrow),
            partial(graph, *points, wide),
        )
    rows = []
    for name, pair in pairs.items():
        (first, _), (second, _) = map(min, alternate(3, *pair))
        rows.append([name, first, second, first / second])
    header = ["Work: first; second", "First, s", "Second, s", "Ratio"]
    publish("performance.md", "kin", table(header, rows))


def measure(_: str) -> None:
    kin()
    neurons()
    girgs()
