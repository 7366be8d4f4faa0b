"""What the benchmarks share: building, timing, inputs, and writing tables into the docs."""

import json
import os
import platform
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

ROOT = Path(__file__).resolve().parent.parent
RELEASE = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")) / "release"
NEARISH = RELEASE / "nearish"
WORK = RELEASE.parent / "bench"
RELEASED = "82051e3"
KERNELS = ["e^7/(n*d)", "0.5*gaussian(0.25)", "0.01*power(1.6,4.6)"]
# NetworKit's ways to split a cell, and its leaf capacities.
LAYOUTS = [(split, capacity) for split in ["median", "area"] for capacity in [32, 128, 512, 2048]]

T = TypeVar("T")


class MissingPeer(Exception):
    """A program to compare with is not installed."""


@dataclass(frozen=True)
class Timed:
    """One run of a program."""

    seconds: float
    peak_bytes: int
    output: str

    def lines(self) -> list[dict[str, Any]]:
        return [json.loads(line) for line in self.output.splitlines()]


def run(*command: object, **environment: str) -> Timed:
    """Runs a program in the work folder, and times the whole process."""
    with tempfile.NamedTemporaryFile("r") as memory:
        # GNU time forks from a small process, so the peak is the program's own.
        words = ["time", "-f", "%M", "-o", memory.name, *map(str, command)]
        variables = {**os.environ, "OMP_NUM_THREADS": "1", **environment}
        start = time.perf_counter()
        output = subprocess.check_output(words, cwd=WORK, env=variables, text=True)
        return Timed(time.perf_counter() - start, 1024 * int(memory.read()), output)


@dataclass(frozen=True)
class Build:
    """The command and the examples of one version of nearish."""

    name: str
    folder: Path

    @classmethod
    def compile(cls, name: str, source: Path, target: Path) -> "Build":
        command = ["cargo", "build", "--release", "--locked", "--bins", "--examples"]
        subprocess.run([*command, "--target-dir", str(target)], cwd=source, check=True)
        return cls(name, target / "release")

    @classmethod
    def of(cls, revision: str) -> "Build":
        """Builds a commit in the user's cache, outside the checkout. Later calls reuse that."""

        def git(*arguments: str) -> bytes:
            return subprocess.check_output(["git", *arguments], cwd=ROOT)

        commit = git("rev-parse", "--verify", f"{revision}^{{commit}}").decode().strip()
        cache = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "nearish-bench"
        source = cache / commit
        source.mkdir(parents=True, exist_ok=True)
        subprocess.run(["tar", "-x"], cwd=source, input=git("archive", commit), check=True)
        name = "0.2.0" if commit.startswith(RELEASED) else f"`{commit[:7]}`"
        return cls.compile(name, source, source / "target")

    def nearish(
        self, *arguments: object, threads: int = 1, **environment: str
    ) -> tuple[Timed, dict[str, Any]]:
        """Runs the command, and also returns its statistics."""
        options = ["-q", "--seed", 1, "-j", threads, "--stats", "stats.json"]
        timed = run(self.folder / "nearish", *arguments, *options, **environment)
        return timed, json.loads((WORK / "stats.json").read_text())

    def example(self, name: str, *arguments: object, **environment: str) -> list[dict[str, Any]]:
        return run(self.folder / "examples" / name, *arguments, **environment).lines()


TODAY = Build("today", RELEASE)
nearish, example = TODAY.nearish, TODAY.example


def peer(program: str, source: str) -> str:
    found = shutil.which(program)
    if found is None:
        raise MissingPeer(f"{program} is not on PATH; build it from {source}")
    return found


def alternate(rounds: int, *contestants: Callable[[], T]) -> list[list[T]]:
    """The results of each contestant, taken in turns so that a slow spell hits them all."""
    results = [[contestant() for contestant in contestants] for _ in range(rounds)]
    return [list(own) for own in zip(*results, strict=True)]


def clocked(work: Callable[[], T]) -> tuple[float, T]:
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def same_work(what: str, ours: float, theirs: float, tolerance: float) -> None:
    if abs(ours - theirs) > tolerance * max(ours, theirs):
        sys.exit(f"the contestants did different work: {ours:,.0f} and {theirs:,.0f} {what}")


def people(source: str, *options: object) -> NDArray[np.float64]:
    """A population in random order. NetworKit's tree degenerates on points that come sorted."""
    nearish("people", source, *options, "-o", "people.npy", threads=0)
    points: NDArray[np.float64] = np.load(WORK / "people.npy")
    return points[np.random.default_rng(1).permutation(len(points))]


def query_files(points: NDArray[np.float64], queries: int) -> list[str]:
    """Writes the points, and some of them as queries, for the query drivers."""
    points.tofile(WORK / "points.bin")
    points[:queries].tofile(WORK / "queries.bin")
    return ["points.bin", "queries.bin"]


def write_hidden_degrees(random: np.random.Generator, count: int) -> None:
    """Writes kappa.npy, with the exponent 2.5 and the mean 10."""
    kappa = 10 / 3 * (1 + random.pareto(1.5, count))
    np.save(WORK / "kappa.npy", np.rec.fromarrays([kappa], dtype=[("kappa", float)]))


def vector_level() -> str:
    return str(nearish("graph", "hyperbolic", "-n", 9, "-k", 2)[1]["simd"])


def networkit_driver() -> Path:
    """Compiles the driver against the headers and the library in NetworKit's wheel."""
    site = Path(str(metadata.distribution("networkit").locate_file("")))
    source, driver = ROOT / "bench" / "networkit_queries.cpp", WORK / "networkit_queries"
    if not driver.exists() or driver.stat().st_mtime < source.stat().st_mtime:
        options = ["-std=c++20", "-O3", "-march=native", "-DNDEBUG", "-fopenmp"]
        linking = [f"-L{site}", "-lnetworkit", f"-Wl,-rpath,{site}"]
        run("c++", *options, f"-I{site / 'include'}", source, *linking, "-o", driver)
    return driver


def figure(x: float) -> str:
    """Three significant digits."""
    return f"{float(f'{x:.3g}'):,.0f}" if x >= 100 else f"{x:#.3g}"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def line(cells: Sequence[object]) -> str:
        return (
            "| " + " | ".join(figure(c) if isinstance(c, float) else str(c) for c in cells) + " |"
        )

    return "\n".join([line(header), "|---" * len(header) + "|", *map(line, rows)])


def publish(page: str, name: str, text: str) -> None:
    """Prints `text`, and puts it between the markers for `name` in a page of the docs."""
    print(f"\n{name}\n{text}", flush=True)
    path, (start, end) = ROOT / "docs" / page, (f"<!-- {name} -->", f"<!-- /{name} -->")
    marked = re.compile(f"{start}.*{end}", re.DOTALL)
    new, found = marked.subn(lambda _: f"{start}\n{text}\n{end}", path.read_text())
    if found != 1:
        sys.exit(f"{path} has no place for {name}")
    path.write_text(new)


def machine() -> str:
    """The hardware, and the versions of the compilers and of the peers from PyPI."""
    cpu = dict(re.findall(r"^(.+?)\s*: (.*)$", Path("/proc/cpuinfo").read_text(), re.MULTILINE))
    model = f"{cpu.get('model name', platform.machine())} (family {cpu.get('cpu family', '?')})"
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    level = vector_level()
    compilers = [
        run("rustc", "-V").output.split(" (")[0],
        "GCC " + run("c++", "-dumpfullversion").output.strip(),
    ]
    packages = [
        f"{name} {metadata.version(name)}"
        for name in ["networkit", "kagen", "nest-simulator", "scipy", "pandas", "networkx"]
    ]
    kind = "virtual cores" if "hypervisor" in cpu.get("flags", "") else "cores"
    return (
        f"{model}, {os.cpu_count()} {kind}, {memory:.0f} GiB, vector level `{level}`.\n"
        f"{', '.join(compilers + packages)}."
    )
