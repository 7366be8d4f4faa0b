"""A program written against nearish 0.2.0, which uses all that it added to the package."""

import pickle
from pathlib import Path

import nearish
import nearish.dask
import numpy as np
import pandas as pd
import pytest

FILES = Path(__file__).parent / "files"
GRID = np.array([[x, y] for y in range(40) for x in range(40)], float)
FARMS = pd.DataFrame({"x": np.arange(10.0), "y": 0.0, "herd": 4.0})
POLICIES = {"none": {}, "ring": {"detection": 0, "cull": {"radius": 1}}}
RELAY = {"first_cases": [0], "infectious": 1, "seed": 1}
TABLES = ["curve", "summary", "cases", "comparison", "risk", "local_r"]
PNG = b"\x89PNG"


def about(count, expected):
    return abs(count - expected) < 6 * expected**0.5


def test_reading():
    box = nearish.read_points("uniform", total=7, box=(2, 3, 4), rng=np.random.default_rng(1))
    assert box.shape == (7, 3) and box[:2].shape == (2, 3)
    table = {"x": [0, np.nan, 9], "y": [0, 1, 9], "n": [3, 1, 2]}
    with pytest.warns(UserWarning):
        assert nearish.read_points(table, skip_incomplete=True).ids == [0, 2]
    people = nearish.read_points(FARMS, count_column="herd", cell_size=0.5, layer=None, seed=1)
    assert len(np.unique(people, axis=0)) == 40
    assert nearish.read_points(FARMS, extra_columns=["2*herd"]).columns["2*herd"][0] == 8
    assert nearish.Index(nearish.read_points("usa", total=5).coordinates).points.space == "sphere"


def test_queries():
    index, rng = nearish.Index(FARMS, weights="herd - 1"), np.random.default_rng(1)
    assert sorted(index.sample([4, 0], "(dx>0)*step(2)", rng=rng)) == [5, 6]
    assert len(index.sample([4, 0], "exp(-d)", count=3, odds=True)) == 3
    assert index.sample([4, 0], "step(0)", count=2, replace=True).tolist() == [4, 4]
    many = index.sample_many(FARMS, "exp(-d)", count=2, replace=False, odds=True, rng=rng)
    assert many.nnz == 20
    sums = index.expected([[4, 0]], "step(1)", 1e-4, weights=[1], hazard=False, odds=True)
    assert sums == pytest.approx([2.25], rel=1e-4)
    assert len(nearish.Quadtree(GRID).sample([0, 0], "1e99*step(1)", odds=True, rng=rng)) == 3


def test_graphs(tmp_path):
    graph = nearish.spatial_graph(GRID, "c*step(1)", k=2, distances=True, seed=1)
    assert about(len(graph.edges), 1600) and round(graph.c, 2) == 0.51
    assert set(graph.distances) == {1} and graph.to_igraph().es["distance"][0] == 1
    assert graph.to_networkx().nodes[41] == {"x": 1, "y": 1, "pos": (1, 1)}
    graph.write(tmp_path / "g.csv")
    assert list(pd.read_csv(tmp_path / "g.csv")) == ["source", "target", "distance"]
    graph = nearish.spatial_graph(GRID, "exp(-d)", in_degree=3, odds=True)
    assert graph.directed and set(np.bincount(graph.edges[:, 1])) == {3}
    graph = nearish.spatial_graph(GRID, "step(1)", out_degree=9, replace=True)
    assert set(np.bincount(graph.edges[:, 0])) == {9}

    graph = nearish.girg_graph(20_000, 8, 2.9, 2, 2, 1, distances=True, part=(0, 1), threads=1)
    assert 72e3 < len(graph.edges) < 88e3 and graph.coordinates.shape == (20_000, 3)
    nodes = pd.DataFrame({"kappa": 5.0, "name": [f"n{i}" for i in range(2000)]})
    graph = nearish.s1_graph(nodes, 2.5, 1, k=6, id_column="name")
    assert about(len(graph.edges), 6000) and "n7" in graph.to_networkx()
    assert nearish.s1_graph([5] * 99, beta=2, mu=graph.mu).mu == graph.mu
    wide = nearish.hyperbolic_graph(10**10, 0.01, seed=1, part=(9000, 10_000))
    assert wide.edges.dtype == np.int64
    limit = nearish.hyperbolic_graph(5000, 6, np.inf, np.inf, rng=np.random.default_rng(1))
    assert about(len(limit.edges), 15_000)


def test_studies(tmp_path):
    options = {"size": "herd", "runs": 2, "cases": True, "risk": True, "local_r": True, **RELAY}
    study = nearish.spread(FARMS, "step(1)", policy=POLICIES, **options)
    columns = ["policy", "run", "cases", "reported", "culled", "vaccinated", "culled_size"]
    assert study.summary[columns][1].tolist() == ("ring", 0, 1, 1, 2, 0, 8.0)
    columns = ["policy", "measure", "mean", "se", "p05", "p50", "p95", "difference", "best"]
    assert ("ring", "cases", 1, 0, 1, 1, 1, -9, 1) in study.comparison[columns].tolist()
    columns = ["policy", "point", "x", "y", "infected", "culled", "vaccinated"]
    assert study.risk[columns][11].tolist() == ("ring", 1, 1, 0, 0, 1, 0)
    assert study.local_r["r"][:2] == pytest.approx([1, 2], rel=1e-3)
    assert study.cases[["point", "step", "source"]][:2].tolist() == [(0, 0, -1), (1, 1, 0)]
    assert all(len(study.to_pandas(name)) == len(getattr(study, name)) for name in TABLES)
    assert study.map("ring").startswith(PNG) and study.local_r_map().startswith(PNG)
    assert study.animation(policy="ring").startswith(b"GIF") and "ring" in study.report()
    study.save(tmp_path, pictures=False)
    assert all((tmp_path / f"{name}.csv").exists() for name in TABLES)
    shared = nearish.dask.spread(FARMS, "step(1)", policy=POLICIES, parts=2, **options)
    assert all(np.array_equal(getattr(shared, name), getattr(study, name)) for name in TABLES)

    from_file = nearish.spread(FARMS, "step(1)", policy=FILES / "policies.toml", **RELAY)
    assert from_file.summary["policy"].tolist() == ["none", "ring cull", "vaccine"]
    solved = nearish.spread(FARMS, "c*step(1)", r0=0.9, **RELAY)
    assert solved.c == pytest.approx(0.5, rel=2e-3)
    timed = {"latent": 0, "infectious": "table(0, 1)", "transmission": "(t<=4)*(age==1)"}
    late = nearish.spread(FARMS, "step(1)", first_cases={"point": [0, 9], "step": [0, 2]}, **timed)
    assert late.summary["cases"].tolist() == [5]
    outside = nearish.spread(GRID, "0", initial=0, background=np.log(2), steps=1, odds=True, seed=1)
    assert about(outside.summary["cases"][0], 800)


def test_a_run_by_hand():
    simulation = nearish.Simulation(FARMS, "step(1)", **RELAY)
    run = simulation.start(run=0)
    run.vaccinate([3])
    run.cull(FARMS["x"] == 8)
    run.infect([9])
    run.step()
    assert (simulation.seed, run.t, run.new_cases.tolist()) == (1, 1, [1])
    while not run.done:
        run.step()
    states = [nearish.State.RECOVERED, nearish.State.REMOVED, nearish.State.SUSCEPTIBLE]
    assert isinstance(run, nearish.Run) and run.state[2:5].tolist() == states
    assert run.counts["recovered"] == 4 and (nearish.State.EXPOSED, nearish.State.INFECTIOUS) == (
        1,
        2,
    )


def test_dask():
    for name, arguments in [("girg_graph", (999,)), ("s1_graph", ([5] * 999, 2))]:
        frame = getattr(nearish.dask, name)(*arguments, seed=1, parts=3, distances=True).compute()
        whole = getattr(nearish, name)(*arguments, seed=1)
        assert sorted(frame[["source", "target"]].values.tolist()) == sorted(whole.edges.tolist())
        assert frame["distance"].sum() == pytest.approx(whole.distances.sum())


def test_pickles(tmp_path):
    stored = pickle.loads((FILES / "objects.pickle").read_bytes())
    for name, nodes in [
        ("hyperbolic", 50),
        ("girg", 50),
        ("s1", 50),
        ("solved", 10),
        ("fixed", 10),
    ]:
        graph = stored[name]
        assert len(graph.coordinates) == nodes and graph.plot().startswith(PNG)
        assert len(graph.distances) == graph.to_networkx().number_of_edges() == len(graph.edges)
        graph.write(tmp_path / "g.csv")
    assert stored["solved"].c == pytest.approx(0.5, rel=2e-3) and stored["s1"].mu == 0.05
    assert nearish.Index(stored["coordinates"]).points.space == "sphere"

    study = stored["study"]
    assert study.summary["cases"].tolist() == [10, 1, 10, 1] and study.map("ring").startswith(PNG)
    study.save(tmp_path, pictures=False)
    for name in TABLES:
        kept, written = study.to_pandas(name), pd.read_csv(tmp_path / f"{name}.csv").fillna(-1)
        pd.testing.assert_frame_equal(kept, written[list(kept)], check_dtype=False, rtol=2e-3)
    assert stored["calibrated"].c == pytest.approx(0.5, rel=2e-3)
    assert "0.5" in stored["calibrated"].report()
    run = stored["simulation"].start()
    run.step()
    assert run.new_cases.tolist() == [1]
