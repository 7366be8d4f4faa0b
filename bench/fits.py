"""Fits of outbreaks: against EpiILM, against a plain sampler, and at ten times the size."""

import os
import re
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
from harness import (
    NEARISH,
    ROOT,
    WORK,
    clocked,
    example,
    nearish,
    peer,
    publish,
    run,
    same_work,
    table,
)
from scipy import stats

NOW = 30
NEVER = 1000
POWER_LAW = ["--kernel", "height*d^-beta", "--infectious", 5]
WEIGHTS = ["--susceptibility", "herd^0.5", "--infectivity", "herd^0.25"]
PRIORS = ["--estimate", "height=loguniform(1e-5,1)", "--estimate", "beta=uniform(1,6)"]
PERIODS = ["--latent", "gamma(3,1)", "--infectious", "inf", "--detection", "gamma(6,2)"]
BOUNDS = {"height": [1e-5, 0.1], "scale": [0.1, 6], "exponent": [1.5, 6], "spark": [1e-7, 1e-3]}
HALF_SEEN = [
    *["--kernel", "height*power(scale,exponent)", "--background", "spark", *PERIODS],
    *(f"--estimate={name}=loguniform({low},{high})" for name, (low, high) in BOUNDS.items()),
]
OBSERVED = ["fitted.csv", "--history", "history.csv", "--now", NOW, "--no-pictures", *WEIGHTS]
# EpiILM counts steps from 1, and gives the step after the infection as its time.
EPILIKE = f"""
suppressMessages(library(EpiILM))
farms <- matrix(readBin("outbreak.bin", "double", 1e6), ncol = 4, byrow = TRUE)
time <- ifelse(is.na(farms[, 4]), 0, farms[, 4] + 1)
observed <- as.epidata("SIR", nrow(farms), farms[, 1], farms[, 2], time, 5 * (time > 0))
root <- sqrt(farms[, 3]); herd <- farms[, 3]^0.25
seconds <- system.time(value <- epilike(observed, 1, {NOW + 1}, sus.par = 0.002, trans.par = 1,
    beta = 3, Sformula = ~ 0 + root, Tformula = ~ 0 + herd))[["elapsed"]]
cat(seconds, format(value, digits = 12))
"""


def simulate(count: int, *model: object) -> pd.DataFrame:
    """Writes `count` farms at a density of 1, and returns the events of an outbreak among them."""
    random = np.random.default_rng(1)
    x, y = random.uniform(0, count**0.5, (2, count))
    farms = pd.DataFrame({"x": x, "y": y, "herd": random.integers(1, 200, count)})
    farms.to_csv(WORK / "fitted.csv", index=False)
    options = ["--hazard", "--steps", NOW, "--events", "--no-pictures", "-o", "truth"]
    nearish("spread", "fitted.csv", *model, *WEIGHTS, *options)
    return pd.read_csv(WORK / "truth" / "events.csv")


def fit(*options: object) -> tuple[float, int]:
    """The seconds and the peak bytes of a whole process."""
    timed = nearish("fit", "outbreak", *OBSERVED, *options)[0]
    return timed.seconds, timed.peak_bytes


def likelihoods() -> None:
    truth = ["--parameter", "height=0.0006", "--parameter", "beta=3"]
    events = simulate(10_000, *POWER_LAW, *truth, "--initial", 200)
    events[["point", "infected"]].to_csv(WORK / "history.csv", index=False)
    farms = pd.read_csv(WORK / "fitted.csv").join(events.set_index("point").infected)
    farms.to_numpy(float).copy().tofile(WORK / "outbreak.bin")
    (WORK / "epilike.R").write_text(EPILIKE)
    theirs, value = map(float, run(peer("Rscript", "R, with EpiILM"), "epilike.R").output.split())
    kernel, weights = example("likelihood", "outbreak.bin", NOW, 1000, RAYON_NUM_THREADS="1")
    same_work("log-likelihood", -kernel["value"], -value, 1e-5)
    times = {
        "One more likelihood, with another kernel": kernel["seconds"],
        "The same, with other exponents on both weights too": weights["seconds"],
        "The whole process for the maximum": fit(*POWER_LAW, *PRIORS, "--draws", 0)[0],
    }
    rows = [[name, 1e3 * own, 1e3 * theirs, theirs / own] for name, own in times.items()]
    text = table(["Work", "nearish, ms", "One `epilike`, ms", "Ratio"], rows)
    publish("performance.md", "likelihoods", f"{text}\n\nThe outbreak has {len(events):,} cases.")


def plain_input(events: pd.DataFrame, draws: pd.DataFrame, bounds: list[list[float]]) -> str:
    """The input of the plain sampler. It gets its start and its steps from nearish's `draws`."""
    farms = pd.read_csv(WORK / "fitted.csv").join(events.set_index("point"))
    farms["onset"] = farms.onset.fillna((farms.reported - 6).clip(lower=2))
    farms["infected"] = farms.infected.fillna((farms.onset - 4).clip(lower=1))
    farms = farms.assign(source=farms.herd**0.25, target=farms.herd**0.5).fillna(NEVER)
    edges = np.arange(101) - 0.5
    periods = [
        np.diff(stats.gamma.cdf(edges, (mean / sd) ** 2, scale=sd**2 / mean))
        for mean, sd in [(3, 1), (6, 2)]
    ]
    step = np.linalg.cholesky(draws.cov())
    rows = [[len(farms), NOW, 100], *periods, draws.mean(), *np.log(bounds).T, *step]
    columns = ["x", "y", "source", "target", "infected", "onset", "reported", "culled"]
    lines = [*rows, *farms[columns].to_numpy()]
    return "\n".join(" ".join(f"{x:.17g}" for x in line) for line in lines)


def half_seen(count: int) -> pd.DataFrame:
    """Writes `count` farms, and a history with only the first cases, the reports and the culls."""
    truth = ["--kernel", "0.001*power(1,2.6)", "--background", 1e-5, "--initial", count // 200]
    events = simulate(count, *truth, *PERIODS, "--policy", '{"a": {"cull": {"delay": 1}}}')
    events = events.loc[
        events.reported <= NOW, ["point", "infected", "onset", "reported", "culled"]
    ]
    events.loc[events.infected > 0, ["infected", "onset"]] = np.nan
    events.astype("Int64").to_csv(WORK / "history.csv", index=False)
    return events


def hidden_events() -> None:
    import arviz

    events = half_seen(3000)
    ours = fit(*HALF_SEEN)[0]
    draws, effective = (
        pd.read_csv(WORK / "fit" / f"{name}.csv") for name in ["draws", "estimates"]
    )
    options = ["-std=c++20", "-O3", "-march=native", "-ffast-math"]
    run("c++", *options, ROOT / "bench" / "plain_sampler.cpp", "-o", "plain_sampler")
    text = plain_input(events, draws[list(BOUNDS)].map(np.log), list(BOUNDS.values()))
    command = [str(WORK / "plain_sampler"), "2200"]
    theirs, output = clocked(lambda: subprocess.check_output(command, input=text, text=True))
    plain = np.loadtxt(output.splitlines())[200:]
    same_work("undetected cases", draws.undetected.mean(), plain[:, 4].mean(), 0.1)
    worst = [effective.ess.min(), min(float(arviz.ess(own[None])) for own in plain.T[:4])]
    rows = [
        [name, seconds, ess, ess / seconds, ess / seconds * theirs / worst[1]]
        for name, seconds, ess in zip(["nearish", "Plain"], [ours, theirs], worst, strict=True)
    ]
    text = table(["Sampler", "Seconds", "Effective draws", "A second", "Ratio"], rows)
    sizes = f"{len(events)} cases are reported, and about {plain[:, 4].mean():.0f} are undetected."
    publish("performance.md", "hidden-events", f"{text}\n\n{sizes}")


def sizes() -> None:
    rows = []
    for count in [10_000, 100_000, 1_000_000]:
        truth = ["--parameter", "height=0.0006", "--parameter", "beta=3"]
        events = simulate(count, *POWER_LAW, *truth, "--initial", count // 50)
        events[["point", "infected"]].to_csv(WORK / "history.csv", index=False)
        seconds, peak = fit(*POWER_LAW, *PRIORS, "--draws", 0)
        rows.append([f"{count:,}", f"{len(events):,}", seconds, peak / 1e6])
    publish("performance.md", "fit-sizes", table(["Farms", "Cases", "Seconds", "Peak MB"], rows))


def iteration() -> tuple[float, float]:
    """The seconds of one early iteration of a chain, by its progress, and the peak MB so far."""
    options = [*OBSERVED, *HALF_SEEN, "--seed", 1, "-j", 1, "--chains", 2]
    command = [str(word) for word in [NEARISH, "fit", "outbreak", *options]]
    variables = {**os.environ, "NEARISH_MESSAGES": "json"}
    seen: dict[int, float] = {}
    with subprocess.Popen(command, cwd=WORK, env=variables, stderr=subprocess.PIPE) as process:
        assert process.stderr is not None
        for line in process.stderr:
            if found := re.search(rb"warming up the chains: (\d+)", line):
                seen.setdefault(int(found[1]), time.perf_counter())
            later = sorted(done for done in seen if done >= 2)
            if later and later[-1] - later[0] >= 10:
                status = Path(f"/proc/{process.pid}/status").read_text()
                process.kill()
                seconds = (seen[later[-1]] - seen[later[0]]) / (later[-1] - later[0])
                return seconds, int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) * 1024 / 1e6
    sys.exit("the fit ended before its warm-up")


def sweeps() -> None:
    counts = [10_000, 100_000, 1_000_000]
    rows = [[f"{count:,}", f"{len(half_seen(count)):,}", *iteration()] for count in counts]
    header = ["Farms", "Reported cases", "Seconds an iteration", "Peak MB"]
    publish("performance.md", "sweeps", table(header, rows))


def measure(_germany: str) -> None:
    likelihoods()
    hidden_events()
    sizes()
    sweeps()
