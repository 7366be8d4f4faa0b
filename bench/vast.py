"""Hyperbolic graphs of up to 10^11 nodes: time for each edge, memory, and Dask."""

import os
import shutil
import signal
import sys
import threading

import nearish.dask
import pyarrow.dataset
from distributed import Client, LocalCluster
from harness import TODAY, WORK, clocked, publish, same_work, table

MODEL = ["graph", "hyperbolic", "-k", 10, "-g", 2.5]
# The nodes, the temperature, the part and the threads.
RUNS = [
    ("1e6", 0.5, "0/1", 1),
    ("1e11", 0.5, "2500/5000", 1),
    ("1e11", 0.5, "2500/5000", 2),
    ("1e11", 0, "2500/5000", 2),
    ("1e11", 5, "2500/5000", 2),
    ("1e9", 0.5, "0/1", 2),
]
# The bytes that each of two Dask workers may take.
WORKER = 600 * 10**6


def sizes() -> None:
    rows = []
    for nodes, temperature, part, threads in RUNS:
        flags = ["-n", nodes, "-T", temperature, "--part", part, "--format", "binary64"]
        command = [*MODEL, *flags, "-o", "/dev/null"]
        runs = [TODAY.nearish(*command, threads=threads) for _ in range(1 if nodes == "1e9" else 3)]
        timed, stats = min(runs, key=lambda own: own[0].seconds)
        edges = stats["edges"]
        figures = [timed.seconds, 1e9 * timed.seconds / edges, timed.peak_bytes / 1e6]
        rows.append([nodes, str(temperature), f"`{part}`", threads, f"{edges:,}", *figures])
    header = ["Nodes", "T", "Part", "Threads", "Edges", "Seconds", "ns an edge", "Peak MB"]
    publish("performance.md", "parts", table(header, rows))


def on_dask(nodes: int = 6 * 10**7) -> None:
    folder = WORK / "edges"
    options = {"n_workers": 2, "threads_per_worker": 1, "memory_limit": WORKER, "host": "127.0.0.1"}
    with LocalCluster(dashboard_address="127.0.0.1:0", **options) as cluster, Client(cluster):
        frame = nearish.dask.hyperbolic_graph(nodes, 10, 2.5, 0.5, seed=1, parts=256)
        victim = cluster.workers[0].pid
        killer = threading.Timer(5, os.kill, [victim, signal.SIGKILL])
        killer.start()
        seconds, _ = clocked(lambda: frame.to_parquet(folder, overwrite=True, write_index=False))
        if seconds < 5 or cluster.workers[0].pid == victim:
            sys.exit("no worker was killed on the way")
    edges = pyarrow.dataset.dataset(folder).count_rows()
    shutil.rmtree(folder)
    command = [*MODEL, "-n", nodes, "-T", 0.5, "--format", "binary", "-o", "/dev/null"]
    same_work("edges", edges, TODAY.nearish(*command, threads=2)[1]["edges"], 0)
    text = (
        f"Two Dask workers of {WORKER / 1e9} GB each write {edges:,} edges, which are "
        f"{8 * edges / 1e9:.1f} GB, to Parquet in {seconds:.0f} s.\n"
        "One of them is killed after 5 s, and the number of edges is still the command's."
    )
    publish("performance.md", "dask", text)


def measure(_: str) -> None:
    sizes()
    on_dask()
