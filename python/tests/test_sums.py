"""Expected counts, local R and the unknown c, in Python and on Dask."""

import pickle
from pathlib import Path

import dask
import nearish
import nearish.dask
import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist


@pytest.mark.parametrize("kernel", ["0.5*exp(-d/3)", lambda d: 0.5 * np.exp(-d / 3)])
def test_expected_counts_match_numpy(points, kernel):
    weights, own = np.arange(3000) % 7, np.linspace(0, 2, 50)
    x = own[:, None] * weights * 0.5 * np.exp(-cdist(points[:50], points) / 3)
    index = nearish.Index(points, weights=weights)
    links = [({}, x.clip(0, 1)), ({"hazard": True}, -np.expm1(-x)), ({"odds": True}, x / (1 + x))]
    for link, truth in links:
        found = index.expected(points[:50], kernel, 1e-4, weights=own, **link)
        np.testing.assert_allclose(found, truth.sum(axis=1), rtol=1e-4)


def test_a_graph_keeps_the_c_that_gives_its_degree(command):
    points = nearish.read_points("uniform", total=4000, box=(3, 2), seed=4)
    graph = nearish.spatial_graph(points, "step(c)", k=8, seed=4)
    assert abs(len(graph.edges) - 16_000) <= 16
    assert len(graph.edges) == (np.sum(cdist(points, points) <= graph.c) - 4000) / 2
    command("graph spatial uniform --total 4000 --box 3,2 --kernel step(c) -k 8 --seed 4 -o g.npy")
    pickle.loads(pickle.dumps(graph)).write("again.npy")
    assert Path("again.npy").read_bytes() == Path("g.npy").read_bytes()
    with dask.config.set(scheduler="synchronous"):
        assert len(nearish.dask.spatial_graph(points, "step(c)", k=8, parts=3)) == len(graph.edges)
    with pytest.raises(ValueError, match="the unknown c"):
        nearish.spatial_graph(points, "step(c)")


def test_local_r_is_the_same_everywhere(command, points):
    pd.DataFrame(points, columns=["x", "y"]).to_csv("p.csv", index=False)
    options = {"r0": 1.5, "infectious": "gamma(3,1)", "runs": 3, "seed": 4, "local_r": True}
    outbreak = nearish.spread(points, "c*gaussian(1)", **options)
    assert outbreak.local_r["r"].mean() == pytest.approx(1.5, rel=1e-3)
    assert outbreak.local_r_map().startswith(b"\x89PNG")
    outbreak.save("saved", pictures=False)
    command(
        "spread p.csv --kernel c*gaussian(1) --r0 1.5 --infectious gamma(3,1) --runs 3 --seed 4"
        " --local-r --no-pictures"
    )
    for name in ["local_r.csv", "curve.csv"]:
        assert Path("saved", name).read_bytes() == Path("outbreak", name).read_bytes()
    with dask.config.set(scheduler="synchronous"):
        shared = nearish.dask.spread(points, "c*gaussian(1)", parts=2, **options)
    assert shared.c == outbreak.c
    assert np.array_equal(shared.local_r, outbreak.local_r)


def test_a_generator_supplies_the_seed(points):
    def draws(rng):
        return [
            nearish.Index(points).sample([9, 9], "0.1", rng=rng).tolist(),
            nearish.hyperbolic_graph(100, 5, rng=rng).seed,
            nearish.spread(points, "0", rng=rng).seed,
            nearish.read_points("uniform", total=1, rng=rng)[0].tolist(),
        ]

    rng = np.random.default_rng(1)
    first, second = draws(rng), draws(rng)
    assert first == draws(np.random.default_rng(1))
    assert all(one != other for one, other in zip(first, second, strict=True))
    with pytest.raises(TypeError, match="give one of them"):
        nearish.hyperbolic_graph(100, 5, seed=1, rng=rng)
