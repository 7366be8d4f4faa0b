"""The GIL, Ctrl-C and fork."""

import multiprocessing
import signal
import subprocess
import sys
import threading

import nearish
import numpy as np
import pytest


def test_the_gil_is_released_during_work(points):
    ticks, done = [], threading.Event()

    def tick():
        while not done.wait(0.001):
            ticks.append(None)

    index = nearish.Index(points, method="pairwise", threads=1)
    interval, thread = sys.getswitchinterval(), threading.Thread(target=tick)
    # Python will not take the GIL away by itself now.
    sys.setswitchinterval(1000)
    try:
        thread.start()
        before = len(ticks)
        index.sample_many(points, "exp(-d)")
        assert len(ticks) - before > 10
    finally:
        done.set()
        sys.setswitchinterval(interval)
        thread.join()


@pytest.mark.parametrize(
    "endless",
    [
        "nearish.Index(rows, method='pairwise').sample_many(rows, kernel)",
        "nearish.spatial_graph(rows, kernel, method='baseline')",
        "nearish.spread(rows, kernel, recovery=0, steps=10**7, runs=10**6)",
    ],
)
def test_ctrl_c_interrupts_and_later_work_goes_on(endless):
    script = f"""
import nearish, numpy, signal
# A process that was started in the background begins with SIGINT ignored.
signal.signal(signal.SIGINT, signal.default_int_handler)
rows = numpy.random.default_rng(1).random((10**6, 2))
def kernel(d):
    print("working", flush=True)
    return 1e-12 + 0 * d
try:
    {endless}
except KeyboardInterrupt:
    print(len(nearish.spatial_graph([[0, 0], [1, 1]], "1").edges), "edge")
"""
    child = subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, text=True)
    try:
        assert child.stdout.readline() == "working\n"
        child.send_signal(signal.SIGINT)
        assert child.communicate(timeout=60)[0].endswith("1 edge\n")
    finally:
        child.kill()


def edges(seed):
    rows = np.random.default_rng(seed).random((40_000, 2))
    return nearish.spatial_graph(rows, "step(0.003)", seed).edges


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_it_works_after_fork():
    expected = [edges(seed) for seed in range(3)]
    with multiprocessing.get_context("fork").Pool(2) as pool:
        found = pool.map_async(edges, range(3)).get(timeout=120)
    assert all(map(np.array_equal, found, expected))
