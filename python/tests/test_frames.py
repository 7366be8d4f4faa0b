"""Whatever Python has for a table or a kernel means what it would at the command line."""

import copy
import math
import pickle
import warnings

import dask
import nearish
import nearish.dask
import networkx
import numpy as np
import pandas as pd
import polars
import pyarrow as pa
import pytest
from distributed import Client

COLUMNS = {
    "id": [7, 8, 9],
    "lat_dd": [47.1, 46.9, 46.2],
    "lon_dd": [8.3, 7.4, 6.1],
    "herd": [1, 0, 4],
}


@pytest.mark.parametrize(
    "form",
    [
        dict,
        pd.DataFrame,
        polars.DataFrame,
        pa.table,
        lambda all: pd.DataFrame(all).to_records(index=False),
    ],
)
def test_every_kind_of_table_is_read_like_a_file(form):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        index = nearish.Index(form(COLUMNS), weights="sqrt(herd)")
    assert index.points.space == "sphere" and index.points[1].tolist() == [7.4, 46.9]
    assert sorted(index.sample([8, 47], "1")) == [0, 2]
    assert nearish.read_points(form(COLUMNS), id_column="id").ids == ["7", "8", "9"]


def test_frames_get_the_warnings_and_the_gaps_of_files():
    frame = pd.DataFrame(
        {"x": [8.31, None, 7.44, 6.14], "y": pd.array([47.05, 1, 46.95, 46.21], "Float64")}
    )
    with pytest.raises(
        ValueError, match=r"(?s)row 1 \(from 0\): column x is empty.*skip-incomplete"
    ):
        nearish.Index(frame)
    with pytest.warns(UserWarning) as caught:
        assert nearish.read_points(frame, skip_incomplete=True).ids == [0, 2, 3]
    assert "--space sphere" in str(caught[0].message) and "1 of its 4 rows" in str(
        caught[1].message
    )
    with pytest.warns(UserWarning, match="columns ml,ap,dv are taken"):
        assert nearish.Index({"ml": [1], "ap": [2], "dv": [3], "cell_id": [4]}).points.shape == (
            1,
            3,
        )


@pytest.mark.filterwarnings("ignore:.*projected")
def test_a_second_set_shares_the_projection_of_the_first():
    graph = nearish.spatial_graph(
        COLUMNS, "step(0.001)", to={"lon": [6.1], "lat": [46.2]}, space="euclidean"
    )
    assert graph.edges.tolist() == [[2, 0]]
    with pytest.raises(ValueError, match="projected from degrees"):
        nearish.spatial_graph([[0, 0]], "1", to=COLUMNS)


def test_coordinates_remember_their_space():
    graph = nearish.hyperbolic_graph(500, k=6, seed=1)
    own = graph.coordinates
    for same in [
        own,
        own[:],
        own[np.arange(500), :],
        own.copy(),
        copy.deepcopy(own),
        pickle.loads(pickle.dumps(own)),
    ]:
        assert len(nearish.spatial_graph(same, f"step({graph.radius})").edges) == len(graph.edges)
    for plain in [own * 2, own[:, ::-1], np.asarray(own)]:
        assert nearish.Index(plain).points.space == "euclidean"
    assert (
        nearish.Index(own, "euclidean").points.space == "euclidean"
        and own[:, 0].max() == own.max(axis=0)[0]
    )


def test_what_would_be_ignored_is_refused():
    ring = nearish.Index([[1], [9]], "torus", period=[10]).points
    assert (
        len(nearish.spatial_graph(ring, "step(2)", period=[10]).edges)
        == len(nearish.spatial_graph(ring.coordinates, "step(2)").edges)
        == 1
    )
    with pytest.raises(ValueError, match="have the period"):
        nearish.Index(ring, period=[20])
    with pytest.raises(ValueError, match="part needs a seed"):
        nearish.hyperbolic_graph(100, k=4, part=(0, 2))


def test_graphs_keep_the_ids_of_their_points(tmp_path):
    graph = nearish.spatial_graph(nearish.read_points(COLUMNS, id_column="id"), "step(100)")
    graph.write(tmp_path / "graph.graphml")
    graph.write(tmp_path / "graph.npy")
    for named in [graph.to_networkx(), networkx.read_graphml(tmp_path / "graph.graphml")]:
        assert list(named.nodes) == ["7", "8", "9"] and list(named.edges) == [("7", "8")]
    assert graph.to_igraph().vs["name"] == ["7", "8", "9"] and np.load(
        tmp_path / "graph.npy"
    ).tolist() == [[0, 1]]


def test_functions_with_rounding_noise_or_a_hole_at_zero_work():
    index = nearish.Index(np.random.default_rng(1).uniform(0, 1e5, (20_000, 1)))
    queries = np.random.default_rng(2).uniform(1e4, 9e4, (4000, 1))
    distances = np.abs(index.points.coordinates.T - queries[:400])
    for kernel in [lambda d: 1 - d**4 / (1 + d**4), lambda d: (1 - np.exp(-d)) / d / (1 + d * d)]:
        expected = 10 * kernel(distances).sum()
        found = index.sample_many(queries[:400], kernel, seed=1, repeat=10).nnz
        assert abs(found - expected) < 4.5 * math.sqrt(expected)
    with pytest.raises(ValueError, match="not a number at distance 0"):
        index.sample(index.points[0], lambda d: (1 - np.exp(-d)) / d)


def test_slips_get_our_own_words():
    index = nearish.Index([[0, 0], [100.3, 0], [700, 0]])
    with pytest.warns(UserWarning, match="0 wherever it was probed.*formula"):
        index.sample([0, 0], lambda d: abs(d - 100.3) < 1e-4)
    for call, error, words in [
        (lambda: index.sample([0, 0], lambda d: math.exp(-d)), TypeError, "np.exp for math.exp"),
        (lambda: index.sample([0, 0], lambda d: 1 if d < 3 else 0), ValueError, "np.where for if"),
        (lambda: nearish.hyperbolic_graph(100, degree=4), TypeError, r"did you mean k\?"),
        (
            lambda: nearish.dask.hyperbolic_graph(100, 4, T=0.5),
            TypeError,
            "did you mean temperature",
        ),
        (lambda: nearish.hyperbolic_graph(100, 4, gamma="3"), TypeError, "gamma must be a number"),
    ]:
        with pytest.raises(error, match=words):
            call()


def test_dask_takes_many_points_quietly_and_names_equal_calls_alike():
    points = np.random.default_rng(1).random((700_000, 2))
    with Client(processes=False, n_workers=1, dashboard_address=None), warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        one, same, other = (
            nearish.dask.spatial_graph(points, "step(1e-4)", seed=seed, parts=2)
            for seed in [1, 1, 2]
        )
        assert dask.base.tokenize(one) == dask.base.tokenize(same) != dask.base.tokenize(other)
        assert len(one.compute()) == len(nearish.spatial_graph(points, "step(1e-4)").edges)
