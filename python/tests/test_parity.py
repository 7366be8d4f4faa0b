"""The same arguments and seed give the same result in Python, on Dask and at the command line."""

import io
from pathlib import Path

import nearish
import nearish.dask
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster, as_completed, futures_of

OUTBREAK = {"kernel": "0.02*power(9,3)", "initial": 3, "latent_steps": 2, "runs": 40, "seed": 4}


def table(text):
    return pd.read_csv(io.StringIO(text), engine="pyarrow")


def ordered(edges):
    edges = np.asarray(edges)
    return edges[np.lexsort(edges.T)]


def test_python_and_the_command_agree(command):
    people = nearish.read_points("france", total=5000, seed=4)
    command("people france --total 5000 --seed 4 -o people.npy")
    assert np.array_equal(people, np.load("people.npy"))
    people.write("people.csv")

    rows = table(command("query people.csv --from people.csv --kernel exp(-d/9) --seed 4"))
    index = nearish.Index(people)
    hits = index.sample_many(people, "exp(-d/9)", seed=4)
    assert np.array_equal(hits.indices, rows["point"])
    assert np.array_equal(np.diff(hits.indptr), rows.groupby("query").size())
    rows = table(command("query people.csv --at 2.35,48.86 --kernel exp(-d/9) --seed 4"))
    assert np.array_equal(index.sample([2.35, 48.86], "exp(-d/9)", seed=4), rows["point"])

    graph = nearish.hyperbolic_graph(5000, k=6, gamma=2.5, temperature=0.5, seed=4, shuffle=True)
    command(
        "graph hyperbolic -n 5000 -k 6 -g 2.5 -T 0.5 --shuffle --seed 4 -o g.npy --coordinates c"
    )
    assert np.array_equal(graph.edges, np.load("g.npy"))
    assert np.array_equal(graph.coordinates, table(Path("c").read_text()))
    command("graph spatial people.csv --kernel exp(-d/9) --directed --seed 4 -o g.npy")
    graph = nearish.spatial_graph(people, "exp(-d/9)", seed=4, directed=True)
    assert np.array_equal(graph.edges, np.load("g.npy"))

    flags = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in OUTBREAK.items())
    command(f"spread france --total 5000 --cases {flags}")
    outbreak = nearish.spread(people, cases=True, **OUTBREAK)
    outbreak.save("saved")
    for name in ["curve", "summary", "cases"]:
        written = pd.read_csv(f"outbreak/{name}.csv").fillna(-1).astype("int64")
        pd.testing.assert_frame_equal(outbreak.to_pandas(name), written)
    for name in ["cases.csv", "map.png", "spread.gif"]:
        assert Path("saved", name).read_bytes() == Path("outbreak", name).read_bytes()


@pytest.fixture
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1"}
    with (
        LocalCluster(dashboard_address="127.0.0.1:0", **options) as cluster,
        Client(cluster) as client,
    ):
        yield client


def stop_a_worker(client, address):
    """Ends a worker's process at once, with whatever it holds."""
    workers = client.cluster.workers.values()
    next(w for w in workers if w.worker_address == address).process.process.kill()


def test_dask_agrees(client, points, tmp_path):
    frame = nearish.dask.hyperbolic_graph(50_000, k=8, temperature=0.5, seed=4, parts=7)
    whole = nearish.hyperbolic_graph(50_000, k=8, temperature=0.5, seed=4)
    frame.to_parquet(tmp_path / "edges")
    assert len(list((tmp_path / "edges").iterdir())) == frame.npartitions == 7
    assert np.array_equal(ordered(pd.read_parquet(tmp_path / "edges")), ordered(whole.edges))

    frame = nearish.dask.hyperbolic_graph(10**10, k=0.01, seed=4, parts=2000)
    whole = nearish.hyperbolic_graph(10**10, k=0.01, seed=4, part=(3, 2000))
    assert list(frame.dtypes) == [whole.edges.dtype] * 2 == [np.int64] * 2
    assert np.array_equal(frame.partitions[3].compute(), whole.edges) and whole.edges.max() > 2**32

    frame = nearish.dask.spatial_graph(points, lambda d: np.exp(-d), seed=4, parts=3)
    whole = nearish.spatial_graph(points, lambda d: np.exp(-d), seed=4)
    assert np.array_equal(ordered(frame.compute()), ordered(whole.edges))

    there = nearish.dask.spread(points, cases=True, parts=7, **OUTBREAK)
    here = nearish.spread(points, cases=True, **OUTBREAK)
    assert np.array_equal(there.curve, here.curve) and np.array_equal(there.cases, here.cases)


def test_a_graph_survives_the_loss_of_a_worker(client):
    frame = nearish.dask.hyperbolic_graph(200_000, k=20, temperature=2, seed=4, parts=60).persist()
    first = next(as_completed(futures_of(frame)))
    stop_a_worker(client, client.who_has([first])[first.key][0])
    whole = nearish.hyperbolic_graph(200_000, k=20, temperature=2, seed=4)
    assert np.array_equal(ordered(frame.compute()), ordered(whole.edges))


def test_outbreaks_survive_the_loss_of_a_worker_and_build_once(client, points, tmp_path):
    log, fuse = tmp_path / "log", tmp_path / "fuse"

    def kernel(d):
        import os

        # The whole table is filled once for each build.
        if len(d) > 5000:
            with log.open("a") as file:
                print(os.getpid(), file=file)
            if len(log.read_text().splitlines()) == 2 and not fuse.exists():
                fuse.touch()
                os._exit(1)
        return 0.3 * np.exp(-d)

    there = nearish.dask.spread(points, kernel, runs=200, seed=4, parts=40)
    here = nearish.spread(points, lambda d: 0.3 * np.exp(-d), runs=200, seed=4)
    assert fuse.exists() and np.array_equal(there.curve, here.curve)
    builders = log.read_text().split()
    assert len(builders) == len(set(builders))
