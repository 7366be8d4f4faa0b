"""Fixed degrees, the lengths of edges, GIRGs and the S1 model, in Python and on Dask."""

import pickle

import dask
import igraph
import nearish
import nearish.dask
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io

KAPPA = pd.DataFrame({"kappa": 2.0 + np.arange(800) % 9, "name": [f"n{i}" for i in range(800)]})
SLAB = {"total": 800, "box": (9, 9, 3), "space": "torus", "period": (9, 9, np.inf), "seed": 4}
SLAB_FLAGS = "uniform --total 800 --box 9,9,3 --space torus --period 9,9,inf"
CALLS = {
    "girg -n 800 --alpha 2 --dimensions 2": ("girg_graph", [800], {"alpha": 2, "dimensions": 2}),
    "s1 kappa.csv --beta 2.5 -k 4": ("s1_graph", [KAPPA], {"beta": 2.5, "k": 4}),
    "hyperbolic -n 800 -k 6 -T 0.5": ("hyperbolic_graph", [800, 6], {"temperature": 0.5}),
    f"spatial {SLAB_FLAGS} --kernel exp(dz-d) --in-degree 4": (
        "spatial_graph",
        [nearish.read_points("uniform", **SLAB), "exp(dz-d)"],
        {"in_degree": 4},
    ),
}


def by_ends(frame):
    return frame.sort_values(["source", "target"]).to_numpy()


@pytest.mark.parametrize("flags", CALLS)
def test_each_generator_has_the_same_edges_and_lengths_everywhere(command, flags):
    name, arguments, options = CALLS[flags]
    KAPPA.to_csv("kappa.csv", index=False)
    graph = getattr(nearish, name)(*arguments, **options, seed=4, distances=True)
    graph = pickle.loads(pickle.dumps(graph))
    own = pd.DataFrame(graph.edges, columns=["source", "target"]).assign(distance=graph.distances)
    command(f"graph {flags} --seed 4 --distances -o g.parquet")
    assert len(own) > 1000
    assert np.array_equal(own, pd.read_parquet("g.parquet"))
    with dask.config.set(scheduler="synchronous"):
        shared = getattr(nearish.dask, name)(*arguments, **options, seed=4, distances=True, parts=3)
        assert np.array_equal(by_ends(shared.compute()), by_ends(own))

    for path in ["g.graphml", "g.mtx", "g.txt"]:
        graph.write(path)
    (u, v), length = graph.edges[7].tolist(), graph.distances[7]
    assert scipy.io.mmread("g.mtx", spmatrix=False).tocsr()[u, v] == length
    assert np.array_equal(np.loadtxt("g.txt"), own)
    for other in [nx.read_graphml("g.graphml", int), graph.to_networkx()]:
        assert other.edges[u, v]["distance"] == length
        values = [value for key, value in other.nodes[v].items() if key != "pos"]
        assert values == graph.coordinates[v].tolist()
    for other in [igraph.Graph.Read_GraphML("g.graphml"), graph.to_igraph()]:
        assert other.es[7]["distance"] == length
        assert graph.coordinates[v][-1] in other.vs[v].attributes().values()
    assert graph.plot().startswith(b"\x89PNG")


def test_lengths_are_distances_between_the_two_sets(points, tmp_path):
    graph = nearish.spatial_graph(points[:50], "exp(-d)", to=points, out_degree=9, replace=True)
    pre, post = graph.edges.T
    assert np.array_equal(np.bincount(pre), [9] * 50)
    np.testing.assert_allclose(graph.distances, np.hypot(*(points[pre] - points[post]).T))
    assert graph.to_networkx().number_of_edges() == graph.to_scipy().sum() == 450
    assert graph.to_networkx().nodes[60]["pos"] == tuple(points[10])
    with pytest.warns(UserWarning, match="does not write"):
        graph.write(tmp_path / "g.gexf")


def test_a_query_takes_a_count(points):
    index = nearish.Index(points)
    assert len(set(index.sample([9, 9], "gaussian(0.5)", count=70))) == 70
    rows = index.sample_many(points[:9], lambda d: np.exp(-d), count=5, repeat=2)
    assert np.array_equal(np.diff(rows.indptr), [5] * 18)
    with pytest.raises(ValueError, match="query or node 0 cannot have 5"):
        index.sample([-9, -9], "step(1)", count=5, replace=True)


def test_s1_nodes_keep_their_names_and_may_be_an_array():
    named = nearish.s1_graph(KAPPA, 2, seed=1, id_column="name")
    plain = nearish.s1_graph(KAPPA["kappa"].to_numpy(), 2, seed=1)
    assert np.array_equal(named.edges, plain.edges)
    assert named.to_networkx().nodes["n10"]["kappa"] == 3
    assert nearish.s1_graph(KAPPA, 2, seed=1, mu=named.mu).edges.shape == named.edges.shape
    with pytest.raises(ValueError, match="kappa must be positive"):
        nearish.s1_graph([1, 0], 2)


def test_girg_weights_follow_their_law_where_its_limit_binds():
    # Without the limit, 32% of these weights would be above n/2.
    n, gamma = 200_000, 1.1
    weights = nearish.girg_graph(n, k=2, gamma=gamma, seed=1).coordinates[:, 0]
    shares = (1 - (weights / weights.min()) ** (1 - gamma)) / (1 - (n / 2) ** (1 - gamma))
    assert shares.max() <= 1
    # Kolmogorov's bound at the level 0.001.
    assert np.abs(np.sort(shares) - np.arange(n) / n).max() < 1.95 / n**0.5


def test_a_line_that_is_long_enough_to_be_dealt_keeps_every_pair():
    x = np.random.default_rng(1).normal(0, 3e4, 300_000)
    ranked = np.sort(x)
    within = np.searchsorted(ranked, x + 1, "right") - np.searchsorted(ranked, x - 1, "left") - 1
    edges = nearish.spatial_graph(x[:, None], "step(1)", seed=1).edges
    assert np.array_equal(np.bincount(edges.ravel(), minlength=len(x)), within)
