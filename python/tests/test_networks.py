"""Fits of networks, graphs from them, and wiring by columns."""

import pickle

import nearish
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

KERNEL = "0.5*power(scale, 4)"
PRIORS = {"scale": "loguniform(0.1, 10)"}
NODES = pd.DataFrame(
    {"x": np.arange(225) % 15, "y": np.arange(225) // 15, "kind": list("EEI") * 75}
)
NAMED = NODES.assign(name=[f"n {row}" for row in range(225)])


def drawn(**options):
    return nearish.spatial_graph(NODES, KERNEL, 1, parameter={"scale": 1.5}, **options)


def plain_log_likelihood(edges, directed):
    places = NODES[["x", "y"]].to_numpy(float)
    p = 0.5 / (1 + (np.linalg.norm(places[:, None] - places, axis=2) / 1.5) ** 4)
    terms = np.log1p(-p)
    terms[tuple(edges.T)] = np.log(p[tuple(edges.T)])
    terms[tuple(edges.T[:: 1 if directed else -1])] = np.log(p[tuple(edges.T)])
    return (terms.sum() - terms.trace()) / (1 if directed else 2)


@pytest.mark.parametrize("directed", [False, True])
def test_every_form_of_edges_has_the_plain_likelihood(directed, tmp_path):
    graph = drawn(directed=directed)
    graph.write(tmp_path / "edges.mtx")
    expected = plain_log_likelihood(graph.edges, directed)

    def value(edges, nodes=NODES, **options):
        fit = nearish.fit_graph(nodes, KERNEL, edges=edges, parameter={"scale": 1.5}, **options)
        return fit.log_likelihood

    table = pd.DataFrame(graph.edges, columns=["source", "target"])
    matrix = graph.to_scipy()
    for edges in [graph.edges, table, matrix, sparse.coo_matrix(matrix), tmp_path / "edges.mtx"]:
        assert value(edges, directed=directed) == pytest.approx(expected, abs=0.01)
    named = nx.relabel_nodes(graph.to_networkx(), NAMED.name.to_dict())
    assert value(graph) == pytest.approx(expected, abs=0.01)
    assert value(named, NAMED, id_column="name") == pytest.approx(expected, abs=0.01)


def test_a_fit_with_degrees_is_checked_saved_and_drawn_from(tmp_path):
    wanted = np.arange(225) % 5 * 2.0
    graph = drawn(degrees=wanted)
    observed = np.bincount(graph.edges.ravel(), minlength=225)
    fit = nearish.fit_graph(
        NODES, KERNEL, edges=graph, estimate=PRIORS, degrees=True, checks=19, seed=1
    )
    assert abs(fit.estimates["mle"][0] - 1.5) < 4 * fit.estimates["se"][0]
    assert ((fit.weights["weight"] == 0) == (observed == 0)).all()
    checks = dict(zip(fit.checks["measure"], fit.checks["observed"], strict=True))
    assert checks["transitivity"] == pytest.approx(nx.transitivity(graph.to_networkx()))
    assert checks["clustering"] == pytest.approx(nx.average_clustering(graph.to_networkx()))

    nulls = nearish.spatial_graph(fit=fit, repeat=100, seed=2)
    totals = np.bincount(np.concatenate([null.edges for null in nulls]).ravel(), minlength=225)
    assert (abs(totals - 100 * observed) <= 5.5 * np.sqrt(100 * observed)).all()
    fit.write(tmp_path / "fit")
    for same in [
        tmp_path / "fit",
        nearish.read_fit(tmp_path / "fit"),
        pickle.loads(pickle.dumps(fit)),
    ]:
        assert np.array_equal(nearish.spatial_graph(fit=same, seed=2).edges, nulls[0].edges)


def test_adjusted_estimates_lack_most_of_the_bias_of_the_weights():
    random = np.random.default_rng(1)
    places, weights = random.uniform(0, 120, (14_400, 2)), 1.3 * random.lognormal(0, 0.6, 14_400)
    graph = nearish.spatial_graph(
        places, "power(1, 3.5)", 1, odds=True, source_weight=weights, target_weight=weights
    )
    priors = {**PRIORS, "exponent": "uniform(1, 6)"}
    fit = nearish.fit_graph(
        places, "power(scale, exponent)", edges=graph, estimate=priors, degrees=True, checks=0
    )
    for estimate, truth in zip(fit.estimates, [1, 3.5], strict=True):
        assert abs(fit.adjusted_mle[estimate["parameter"]] - truth) < 3.5 * estimate["se"]
    assert fit.estimates["mle"][0] < 1 - 4 * fit.estimates["se"][0]


def test_wrong_edges_are_named():
    def fit(edges):
        nearish.fit_graph(NAMED, "0.5*step(2)", edges=edges, id_column="name")

    with pytest.raises(ValueError, match="nobody"):
        fit([("n 0", "n 1"), ("n 2", "nobody")])
    with pytest.raises(ValueError, match=r"n 200.*no chance"):
        fit([("n 0", "n 1"), ("n 2", "n 200")])
    with pytest.raises(ValueError, match="225"):
        fit(sparse.eye_array(30, k=1))


def test_masks_and_arrays_wire_as_formulas_do():
    is_excitatory, counts = (NODES.kind == "E").to_numpy(), 1 + NODES.x.to_numpy() % 4
    by_formula = drawn(where='kind == "E"', to_where='kind == "I"', in_degree="1 + mod(x, 4)")
    by_array = drawn(where=is_excitatory, to_where=~is_excitatory, in_degree=counts)
    assert np.array_equal(by_formula.edges, by_array.edges)
    sources, targets = by_array.edges.T
    assert is_excitatory[sources].all()
    assert np.array_equal(np.bincount(targets, minlength=225), counts * ~is_excitatory)


def test_an_isolated_agent_gets_fewer_contacts():
    agents = [[0, 0], [0, 1], [1, 0], [9, 9]]
    index = nearish.Index(agents)
    with pytest.raises(ValueError, match="at_most"):
        index.sample_many(agents, "step(2)", count=2, exclude_self=True)
    hits = index.sample_many(agents, "step(2)", count=[2, 1, 3, 2], exclude_self=True, at_most=True)
    assert hits.sum(axis=1).tolist() == [2, 1, 2, 0] and not hits.diagonal().any()
