"""A program written against nearish 0.1.0, which uses all of the package's public interface."""

import json
import pickle
from pathlib import Path

import nearish
import nearish.dask
import numpy as np
import pandas as pd
import pytest

FILES = Path(__file__).parent / "files"
GRID = np.array([[x, y] for y in range(40) for x in range(40)], float)
PAIRS = 2 * 40 * 39
ROW = [[x, 0] for x in range(10)]
CURVE = ("run", "step", "susceptible", "exposed", "infectious", "recovered", "removed", "new_cases")
PNG = b"\x89PNG"


def about(count, expected):
    return abs(count - expected) < 6 * expected**0.5


def copy(thing):
    return pickle.loads(pickle.dumps(thing))


def test_points(tmp_path):
    assert nearish.__version__.count(".") >= 2
    (tmp_path / "t.csv").write_bytes("n;a;b;w;c\nö;1,5;2;7;1\nq;3;4;8;1\n".encode("latin1"))
    options = {"columns": ["a", 3], "decimal": "comma", "encoding": "latin1"}
    points = nearish.read_points(
        tmp_path / "t.csv",
        space="torus",
        period=(9, 9),
        extra_columns=["w"],
        id_column="n",
        seed=1,
        threads=1,
        **options,
    )
    assert isinstance(points, nearish.Points) and "Points" in repr(points)
    assert (points.name, points.ids, points.space) == ("t.csv", ["ö", "q"], "torus")
    assert (points.shape, len(points), points.columns["w"].tolist()) == ((2, 2), 2, [7, 8])
    assert points.coordinates.tolist() == np.asarray(copy(points)).tolist() == [[1.5, 2], [3, 4]]
    assert points[1, 0] == 3
    points.write(tmp_path / "out", format="csv")
    assert set(pd.read_csv(tmp_path / "out")) == {"id", "x", "y"}
    assert len(nearish.read_points(tmp_path / "t.csv", count_column="w", **options)) == 15
    assert nearish.read_points("france", total=70).shape == (70, 2)
    assert len(nearish.read_points("germany", fraction=1e-5)) == 830

    raster = tmp_path / "r.asc"
    raster.write_text("ncols 3\nnrows 1\nxllcorner 9\nyllcorner 50\ncellsize 1\n5 7 100\n")
    options = {"band": 1, "nodata": 7, "bbox": (9, 50, 11, 51), "crs": "EPSG:4326"}
    assert len(nearish.read_points(raster, density=False, **options)) == 5
    found = nearish.info(raster, **options)
    assert (found["kind"], found["space"], found["total"]) == ("raster", "sphere", 5)
    assert found.keys() >= {"bounds", "guesses", "warnings", "width", "height", "crs", "transform"}
    with pytest.raises(OSError):
        nearish.read_points(tmp_path / "missing.csv")
    with pytest.raises(ValueError):
        nearish.read_points(raster, space="flat")


@pytest.mark.parametrize("method", ["auto", "quadtree", "baseline", "pairwise"])
def test_index(method):
    index = nearish.Index(GRID, "euclidean", np.full(1600, 0.5), method=method, threads=2)
    assert len(index) == len(index.points) == len(copy(index)) == 1600 and "Index" in repr(index)
    found = index.sample([0, 0], "2*step(1)", 1)
    assert found.dtype == np.int32 and sorted(found) == [0, 1, 40]
    assert about(len(index.sample(point=(0, 0), kernel="1", seed=1, hazard=True)), 629.6)
    hits = index.sample_many(GRID, lambda d: d <= 1, 1, weights=np.full(1600, 0.6), repeat=2)
    assert (hits.format, hits.shape, hits.dtype) == ("csr", (3200, 1600), bool)
    assert about(hits.nnz, 0.6 * (1600 + 2 * PAIRS))
    lengths = index.sample_many(queries=[[-3, -4]], kernel="99*step(5)", distances=True)
    assert lengths.data.tolist() == [5]


def test_spaces_frames_and_errors():
    frame = pd.DataFrame({"lat": [0, 0, 0], "lon": [179.9, -179.9, 180], "w": [1, 1, 0]})
    assert sorted(nearish.Index(frame, weights="w").sample([180, 0], "step(12)")) == [0, 1]
    torus = nearish.Index([[0, 0, 0]], space="torus", period=(5, 5, 5))
    assert torus.sample_many([[4.5, 0, 0]], "9*step(1)", hazard=False).nnz == 1
    assert len(nearish.Index([[3, 0], [3, 3]], "hyperbolic").sample([3, 0], "step(5)")) == 1
    with pytest.raises(ValueError):
        nearish.Index(GRID).sample([0, 0], "2d")
    with pytest.raises(TypeError):
        nearish.Index(GRID).sample([0, 0], 0.5)


def test_quadtree():
    tree = nearish.Quadtree(GRID, "euclidean", np.ones(1600), capacity=8)
    assert tree.insert(point=[90, 90]) == 1600
    tree.move(id=3, point=[90, 91])
    tree.remove(id=1)
    assert len(tree) == len(copy(tree)) == 1600 and "Quadtree" in repr(tree)
    assert sorted(tree.sample([90, 90], "step(2)", 1, hazard=False, baseline=True)) == [3, 1600]
    assert tree.coordinates.shape == (1601, 2) and np.isnan(tree.coordinates[1]).all()
    assert tree.cells.dtype.names == ("min_r", "max_r", "min_phi", "max_phi", "depth", "size")
    assert nearish.Quadtree(space="hyperbolic", radius=5, alpha=0.8).cells["max_r"][0] == 5
    assert len(nearish.Quadtree(points=GRID, radius=60, cdf=lambda r: r / 60)) == 1600


def test_hyperbolic_graph(tmp_path):
    graph = nearish.hyperbolic_graph(20_000, 10, 6, 0.5, 1)
    assert isinstance(graph, nearish.Graph) and "Graph" in repr(graph)
    assert (graph.shape, graph.directed, graph.seed) == ((20_000, 20_000), False, 1)
    assert graph.edges.dtype == np.int32 and 95_000 < len(graph.edges) < 105_000
    assert graph.coordinates.shape == (20_000, 2) and graph.coordinates[:, 0].max() <= graph.radius
    assert graph.to_scipy().nnz == 2 * len(copy(graph).edges)

    model = {"n": 300, "radius": 8, "gamma": 2.5, "temperature": 0, "seed": 2, "shuffle": True}
    graph = nearish.hyperbolic_graph(method="pairwise", threads=1, **model)
    halves = [nearish.hyperbolic_graph(part=(i, 2), **model).edges.tolist() for i in range(2)]
    assert sorted(halves[0] + halves[1]) == sorted(graph.edges.tolist())
    count = len(graph.edges)
    assert graph.to_networkx().number_of_edges() == graph.to_igraph().ecount() == count
    assert graph.to_networkit().numberOfEdges() == count
    graph.write(tmp_path / "edges", format="npy")
    assert np.array_equal(np.load(tmp_path / "edges"), graph.edges)
    assert graph.plot().startswith(PNG) and graph._repr_png_().startswith(PNG)
    assert graph.plot(path=tmp_path / "g.svg") == (tmp_path / "g.svg").read_bytes()


def test_spatial_graph():
    half = np.full(1600, 0.5)
    for options, expected in [
        ({"method": "auto", "threads": 1, "part": (0, 1)}, 0.4 * PAIRS),
        ({"source_weight": half, "target_weight": half}, 0.1 * PAIRS),
        ({"directed": True, "hazard": True}, 0.32968 * 2 * PAIRS),
        ({"space": "torus", "period": (40, 40)}, 0.4 * 3200),
        ({"to": GRID[:800] + 0.5}, 0.4 * 79 * 40),
    ]:
        graph = nearish.spatial_graph(GRID, "0.4*step(1)", 1, **options)
        assert about(len(graph.edges), expected) and graph.edges.shape[1] == 2
        assert graph.shape == (1600, 800 if "to" in options else 1600) and graph.radius is None
        assert graph.directed == ("to" in options or "directed" in options)
        assert np.array_equal(graph.coordinates, GRID)


def test_spread(tmp_path):
    model = {"start": (0, 0), "latent_steps": 1, "infectious_steps": 1, "steps": 100, "seed": 1}
    outbreak = nearish.spread(ROW, "step(1)", runs=2, cases=True, method="auto", threads=1, **model)
    assert isinstance(outbreak, nearish.Outbreak) and "Outbreak" in repr(outbreak)
    assert outbreak.curve.dtype.names == CURVE == tuple(outbreak.to_pandas())
    assert outbreak.curve[3].tolist() == (0, 3, 7, 1, 0, 2, 0, 1) and outbreak.seed == 1
    assert outbreak.summary.dtype.names == ("run", "cases", "steps", "peak")
    assert copy(outbreak).summary.tolist() == [(0, 10, 19, 1), (1, 10, 19, 1)]
    assert tuple(outbreak.to_pandas(table="cases")) == ("run", "point", "step", "source")
    assert outbreak.cases[:2].tolist() == [(0, 0, 0, -1), (0, 1, 1, 0)]
    assert outbreak.map().startswith(PNG) and outbreak._repr_png_().startswith(PNG)
    assert outbreak.animation().startswith(b"GIF") and "<html" in outbreak.report()
    outbreak.save(tmp_path, pictures=False)
    files = json.loads((tmp_path / "run.json").read_text())["files"]
    assert files == ["cases.csv", "curve.csv", "summary.csv"]

    ring = {"ring_radius": 2, "ring_delay": 0, "ring_efficacy": 1}
    for action, removed in [("vaccinate", 2), ("cull", 3)]:
        outbreak = nearish.spread(ROW, "step(1)", ring=action, **ring, **model)
        assert outbreak.curve["removed"][-1] == removed and outbreak.cases is None

    # With R = 2 and no structure, the share z that falls ill solves z = 1 - exp(-2z).
    outbreak = nearish.spread(
        points=np.random.default_rng(1).random((40_000, 2)),
        kernel="1/n",
        initial=50,
        recovery=0.5,
        onset=0.5,
        infectivity=np.full(40_000, 2),
        susceptibility=np.full(40_000, 0.5),
        hazard=True,
        space="torus",
        period=(1, 1),
        runs=4,
        seed=1,
    )
    assert abs(outbreak.summary["cases"].mean() / 40_000 - 0.7968) < 0.012
    assert nearish.spread("france", steps=1).curve["susceptible"][0] == 2_999_999


def test_dask():
    for name, arguments in [("hyperbolic_graph", (999, 5)), ("spatial_graph", (GRID, "exp(-d)"))]:
        frame = getattr(nearish.dask, name)(*arguments, seed=1, parts=3)
        assert frame.npartitions == 3
        assert frame.dtypes.to_dict() == {"source": np.int32, "target": np.int32}
        whole = getattr(nearish, name)(*arguments, seed=1).edges.tolist()
        assert sorted(frame.compute().to_numpy().tolist()) == sorted(whole)
    there = nearish.dask.spread(GRID, "0.3*step(1)", runs=5, seed=1, parts=2)
    assert np.array_equal(there.curve, nearish.spread(GRID, "0.3*step(1)", runs=5, seed=1).curve)


def test_pickles():
    points, index, tree, graph, outbreak = pickle.loads((FILES / "objects.pickle").read_bytes())
    assert points.ids == ["a", "b c", "=d"] and sorted(index.sample([0, 0], "step(1)")) == [0, 1]
    assert len(tree) == 10 and graph.edges.shape == (9, 2) and graph.plot().startswith(PNG)
    assert outbreak.summary["cases"].tolist() == [10] and outbreak.map().startswith(PNG)
