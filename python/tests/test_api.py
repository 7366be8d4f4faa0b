"""What goes into the package, and what comes out."""

import io
import pickle

import nearish
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from PIL import Image
from scipy.spatial.distance import cdist

KERNEL = "0.5*exp(-d)"


def same(a, b):
    return a.shape == b.shape and (a != b).nnz == 0


def test_anything_like_an_array_goes_in(points):
    points = points.astype(np.float32)
    wide = np.zeros((6000, 5))
    wide[::2, 1:3] = points
    expected = nearish.Index(points.astype(float)).sample_many(points, KERNEL, seed=1)
    for given in [
        points,
        points.tolist(),
        np.asfortranarray(points, float),
        points.astype(">f8"),
        wide[::2, 1:3],
        pd.DataFrame(points),
        pd.DataFrame({"name": "a", "Y": points[:, 1], "X": points[:, 0]}),
    ]:
        assert same(nearish.Index(given).sample_many(given, KERNEL, seed=1), expected)
    assert expected.nnz > 9000
    assert nearish.Index([]).sample_many([[0, 0]], "1").shape == (1, 0)


def test_results_match_brute_force(points):
    truth = cdist(points[:40], points)
    index = nearish.Index(points, weights=np.arange(3000) % 2)
    found = index.sample_many(points[:40], "step(3)", repeat=2, distances=True).toarray()
    assert np.allclose(found[1::2], truth * (truth <= 3) * (np.arange(3000) % 2))
    towns = pd.DataFrame({"lat": [0, 0], "lon": [179.9, -179.9]})
    assert sorted(nearish.Index(towns).sample([180, 0], "step(12)")) == [0, 1]


def test_a_function_is_exact_and_called_in_batches(points):
    sizes = []

    def kernel(d):
        sizes.append(len(d))
        return 0.3 / d**2

    hits = nearish.Index(points).sample_many([[25, 25]], kernel, seed=1, repeat=100_000)
    truth = np.minimum(0.3 / cdist([[25, 25]], points)[0] ** 2, 1)
    error = hits.sum(axis=0) - 100_000 * truth
    assert (abs(error) <= 5.5 * np.sqrt(100_000 * truth * (1 - truth)) + 3).all()
    assert abs(error.sum()) < 4.5 * np.sqrt(100_000 * truth.sum())
    assert len(sizes) < hits.nnz / 500


def test_a_faulty_function_raises(points):
    def broken(d):
        raise ZeroDivisionError("mine")

    for use in [
        lambda kernel: nearish.Index(points).sample([0, 0], kernel),
        lambda kernel: nearish.Quadtree(points).sample([0, 0], kernel),
        lambda kernel: nearish.spatial_graph(points, kernel),
        lambda kernel: nearish.spread(points, kernel),
    ]:
        with pytest.raises(ZeroDivisionError, match="mine"):
            use(broken)
        with pytest.raises(ValueError, match="increases"):
            use(lambda d: d / 100)
        with pytest.raises(ValueError, match="not a number"):
            use(lambda d: np.sqrt(5 - d))
        with pytest.raises(ValueError, match="shape"):
            use(lambda d: d[:3])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: nearish.Index([[0, np.nan]]), "point 0: coordinate NaN"),
        (lambda: nearish.Index([1, 2, 3]), "shape"),
        (lambda: nearish.Index(np.zeros((3, 0))), "2 or 3"),
        (lambda: nearish.Index([["a", "b"]]), "convert"),
        (lambda: nearish.Index([[0, 1j]]), "real"),
        (lambda: nearish.Index([[0, 0]], "flat"), "euclidean, torus"),
        (lambda: nearish.Index([[0, 0]], weights=[-1]), "weight -1"),
        (lambda: nearish.Index([[0, 0]], weights="w"), "no column"),
        (lambda: nearish.Index([[0, 0]]).sample([0, 0], "2d"), "character 2"),
        (lambda: nearish.Index([[0, 0]]).sample([0, 0], 0.5), "formula"),
        (lambda: nearish.Index([[0, 0]]).sample([0, 0], "1", seed=-1), "seed"),
        (lambda: nearish.Index([[0, 0]]).sample_many([[0, 0, 0]], "1"), "3-dimensional"),
        (lambda: nearish.Index([[0, 0]]).sample_many([[0, 0]], "1", repeat=0), "repeat"),
        (lambda: nearish.Quadtree([[0, 0]]).remove(5), "no point 5"),
        (lambda: nearish.Quadtree([[0, 0]], radius=1).insert([2, 0]), "outside"),
        (lambda: nearish.hyperbolic_graph(1000, k=900), "highest expected degree"),
        (lambda: nearish.hyperbolic_graph(-5, k=9), "whole number"),
        (lambda: nearish.hyperbolic_graph(100, k=9, part=(2, 2)), "part"),
        (lambda: nearish.spread([[0, 0]], recovery=0.5, infectious_steps=1), "contradict"),
        (lambda: nearish.spread([[0, 0]], recovery=np.nan), "recovery"),
        (lambda: nearish.spread([[0, 0]], recovery="fast"), "recovery must be a number, not 'fa"),
        (lambda: nearish.spread([[0, 0]], start="here"), "start must be a sequence of numbers"),
        (lambda: nearish.info("usa", totl=5), "no option totl; there are space, period"),
        (lambda: nearish.spread([[0, 0]], runs=0), "runs"),
        (lambda: nearish.read_points("usa", fraction=100), "28,200,000,000 people"),
    ],
)
def test_bad_input_raises_a_plain_error(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


def test_a_graph_converts_with_its_isolated_nodes():
    rows = [[0, 0], [1, 0], [2, 0], [9, 9]]
    for options, nodes, edges in [
        ({}, 4, [(0, 1), (1, 2)]),
        ({"directed": True}, 4, [(0, 1), (1, 0), (1, 2), (2, 1)]),
        ({"to": [[9, 8], [50, 50]]}, 6, [(3, 4)]),
    ]:
        graph = nearish.spatial_graph(rows, "step(1)", **options)
        a, b, c = graph.to_networkx(), graph.to_igraph(), graph.to_networkit()
        assert len(a) == b.vcount() == c.numberOfNodes() == nodes
        assert sorted(a.edges) == sorted(b.get_edgelist()) == sorted(c.iterEdges()) == edges
        block = nx.to_scipy_sparse_array(a)[:4, nodes - graph.shape[1] :]
        assert same(graph.to_scipy(), block)


def test_objects_pickle(points):
    def copy(thing):
        return pickle.loads(pickle.dumps(thing))

    index = nearish.Index(points, "torus", points[:, 0], period=(50, 50))
    assert np.array_equal(copy(index).sample([0, 0], KERNEL, 1), index.sample([0, 0], KERNEL, 1))
    people = nearish.read_points("usa", total=50, seed=1)
    assert np.array_equal(copy(people), people) and copy(people).space == "sphere"

    tree = nearish.Quadtree(points, weights=np.arange(3000) % 2)
    tree.remove(1)
    tree.move(3, [99, 99])
    newcomer = tree.insert([99, 98])
    assert sorted(copy(tree).sample([99, 99], "step(2)")) == [3, newcomer]
    assert (len(copy(tree)), copy(tree).insert([0, 0])) == (3000, 3001)
    assert 1 not in copy(tree).sample([0, 0], "1")

    for graph in [nearish.hyperbolic_graph(99, 5), nearish.spatial_graph(points, lambda d: d < 1)]:
        assert np.array_equal(copy(graph).edges, graph.edges)
        assert np.array_equal(copy(graph).coordinates, graph.coordinates)
    outbreak = nearish.spread(points, KERNEL, runs=3)
    assert np.array_equal(copy(outbreak).curve, outbreak.curve)
    assert copy(outbreak).map() == outbreak.map()


def test_a_quadtree_splits_by_a_given_distribution():
    disk = np.random.default_rng(1).random((20_000, 2)) * [3, 2 * np.pi]
    cells = nearish.Quadtree(disk, "hyperbolic", radius=3, cdf=lambda r: r / 3).cells
    assert np.allclose(np.unique(cells[cells["depth"] == 2]["max_r"]), [0.75, 1.5, 2.25, 3])


def test_pictures_show_in_a_notebook(points):
    outbreak = nearish.spread(points, KERNEL, initial=5, runs=30, cases=True, seed=1)
    for thing in [outbreak, nearish.hyperbolic_graph(500, k=12, seed=1)]:
        image = Image.open(io.BytesIO(thing._repr_png_()))
        assert min(image.size) > 600 and len(image.getcolors(1 << 20)) > 50
    largest = outbreak.summary[outbreak.summary["cases"].argmax()]
    assert Image.open(io.BytesIO(outbreak.animation())).n_frames == largest["steps"] + 1
    assert "runs=30" in outbreak.report() and 'src="http' not in outbreak.report()
    assert outbreak.to_pandas("cases").groupby("run").size().tolist() == [
        *outbreak.summary["cases"]
    ]


def test_a_scan_and_a_stray_start_are_warned_of_at_the_callers_line():
    points = np.random.default_rng(1).random((10_000, 2))
    ring = "(d>0.9)*(d<0.90001)"
    for call, words in [
        (lambda: nearish.Index(points).sample_many(points[:2], ring), "each query look at"),
        (lambda: nearish.spatial_graph(points, ring, part=(0, 99), seed=1), "each query look at"),
        (lambda: nearish.spread(points, "0", start=(500, 500)), "same unit"),
    ]:
        with pytest.warns(UserWarning, match=words) as caught:
            call()
        assert caught[0].filename == __file__
