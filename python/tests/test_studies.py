"""Policies, and runs by hand."""

import pickle
import subprocess
import sys

import nearish
import nearish.dask
import numpy as np
import pandas as pd
import pytest
from distributed import Client

POLICIES = {
    "none": {},
    "ring": {"detection": np.int64(2), "cull": {"radius": 1.5, "per_step": 6}, "ban": None},
    "shots": {"detection": "gamma(2, 1)", "vaccinate": {"radius": 3, "efficacy": 0.8}},
}
TOML = """
[none]
[ring]
detection = 2
cull = { radius = 1.5, per_step = 6 }
[shots]
detection = "gamma(2, 1)"
vaccinate = { radius = 3, efficacy = 0.8 }
"""
KERNEL = "0.03*power(1.5, 3)"
MODEL = {"latent": 2, "infectious": "gamma(4, 1)", "susceptibility": "sqrt(herd)", "seed": 3}
STUDY = {**MODEL, "first_cases": [7, 300], "size": "herd", "runs": 12, "risk": True, "cases": True}
TABLES = ["curve", "summary", "cases", "comparison", "risk"]


@pytest.fixture(scope="module")
def farms():
    rows = np.arange(900)
    return pd.DataFrame({"x": rows % 30 + 0.0, "y": rows // 30 + 0.0, "herd": rows % 7 + 0.5})


@pytest.fixture(scope="module")
def study(farms):
    return nearish.spread(farms, KERNEL, policy=POLICIES, **STUDY)


def test_a_study_is_that_of_the_command(farms, study, tmp_path):
    farms.to_csv(tmp_path / "farms.csv", index=False)
    (tmp_path / "policies.toml").write_text(TOML)
    flags = "--latent 2 --infectious gamma(4,1) --susceptibility sqrt(herd) --seed 3 --size herd"
    flags += " --first-cases 7,300 --runs 12 --risk --cases --policy policies.toml --no-pictures"
    command = [sys.executable, "-m", "nearish", "spread", "farms.csv", "--kernel", KERNEL]
    subprocess.run([*command, *flags.split()], cwd=tmp_path, check=True, timeout=300)
    from_files = nearish.spread(
        tmp_path / "farms.csv", KERNEL, policy=tmp_path / "policies.toml", **STUDY
    )
    pickle.loads(pickle.dumps(study)).save(tmp_path / "saved", pictures=False)
    for name in TABLES:
        written = tmp_path / "outbreak" / f"{name}.csv"
        table = pd.read_csv(written).fillna(-1)
        pd.testing.assert_frame_equal(study.to_pandas(name), table, check_dtype=False, rtol=1e-12)
        assert np.array_equal(getattr(study, name), getattr(from_files, name))
        assert written.read_bytes() == (tmp_path / "saved" / f"{name}.csv").read_bytes()


def test_the_comparison_is_what_numpy_makes_of_the_summary(study):
    assert len(study.comparison) == 3 * 8
    for policy, measure, *figures in study.comparison.tolist():
        values = study.summary[measure].reshape(12, 3)
        own = values[:, list(POLICIES).index(policy)]
        lowest = values.min(axis=1)
        best = (own == lowest) / (values == lowest[:, None]).sum(axis=1)
        [mean, difference] = [
            [x.mean(), x.std(ddof=1) / 12**0.5] for x in [own, own - values[:, 0]]
        ]
        expected = [*mean, *np.percentile(own, [5, 50, 95]), *difference, best.mean()]
        assert figures == pytest.approx(expected)


def test_dask_gives_the_same_study(farms, study):
    with Client(processes=False, n_workers=1, dashboard_address=None):
        shared = nearish.dask.spread(farms, KERNEL, policy=POLICIES, parts=11, **STUDY)
    assert all(np.array_equal(getattr(study, name), getattr(shared, name)) for name in TABLES)


def test_pictures_are_of_the_named_policy(study):
    assert study.map() == study.map("none") != study.map("ring")
    assert study.animation("shots").startswith(b"GIF") and "Differences to “none”" in study.report()
    with pytest.raises(ValueError, match="there is no policy 'rang'"):
        study.map("rang")


def test_first_cases_in_every_form(farms, tmp_path):
    def cases(points, first_cases):
        outbreak = nearish.spread(points, "0", first_cases=first_cases, cases=True, seed=1)
        return outbreak.cases[["point", "step"]].tolist()

    table = pd.DataFrame({"point": [5, 3], "step": [0, 2]})
    table.to_csv(tmp_path / "first.csv", index=False)
    for given in [table, table.to_dict("list"), tmp_path / "first.csv"]:
        assert cases(farms, given) == [(5, 0), (3, 2)]
    assert cases(farms, 4) == cases(farms, np.array([4])) == cases(farms, {4}) == [(4, 0)]
    farms.assign(name=farms.index + 100).to_csv(tmp_path / "named.csv", index=False)
    assert cases(nearish.read_points(tmp_path / "named.csv", id_column="name"), [104]) == [(4, 0)]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"policy": {"a": {"detektion": 1}}}, "did you mean detection"),
        ({"policy": {"a": {"detection": 1, "ban": 2}}}, 'ban of "a": must be from 0 to 1'),
        ({"policy": {"detection": 1}}, "must be a table"),
        ({"policy": {}}, "holds no policy"),
        ({"policy": {"a": {}}, "ring": "cull", "ring_radius": 1}, "cannot be combined"),
        ({"first_cases": [900]}, 'there is no point "900"'),
        ({"first_cases": {"farm": [1]}}, "the column point"),
        ({"infectious": 2.5}, "infectious: must be a whole number"),
        ({"infectious": 0}, "infectious: must be from 1"),
        ({"size": "1 - herd"}, r"row 1 \(from 0\).* is -0.5"),
        ({"size": "2*hurd"}, "unknown name hurd"),
        ({"size": [1, 2]}, "size"),
    ],
)
def test_a_slip_is_explained(farms, options, words):
    with pytest.raises(ValueError, match=words):
        nearish.spread(farms, KERNEL, **options)


def test_a_run_left_alone_is_that_of_spread(farms):
    curve = nearish.spread(farms, KERNEL, initial=5, runs=2, **MODEL).curve
    simulation = nearish.Simulation(farms, KERNEL, initial=5, **MODEL)
    run = pickle.loads(pickle.dumps(simulation)).start(run=1)
    for row in curve[curve["run"] == 1].tolist():
        if row[1]:
            assert not run.done
            run.step()
        assert (run.t, *np.bincount(run.state, minlength=5), len(run.new_cases)) == row[1:]
        assert tuple(run.counts.values()) == row[1:]
    assert run.done and run.t > 20


def test_a_rule_by_hand_does_what_its_policy_does(farms):
    model = {"first_cases": [7, 300], "infectious": 4, "seed": 1}
    policy = {"cull": {"detection": 2, "cull": {}}}
    summary = nearish.spread(farms, "0.2*power(1.5, 3)", policy=policy, **model).summary[0]
    run, history = nearish.Simulation(farms, "0.2*power(1.5, 3)", **model).start(), []
    while not run.done:
        history.append(run.new_cases)
        run.cull(history[-3] if len(history) >= 3 else [])
        run.step()
    assert sum(map(len, history)) == summary["cases"] > 500


def test_actions_take_numbers_or_a_mask(farms):
    run = nearish.Simulation(farms, "0", first_cases=[0], seed=1).start()
    run.vaccinate(farms["herd"] > 6)
    run.infect({1, 6})
    run.cull(0)
    assert run.state[:7].tolist() == [4, nearish.State.INFECTIOUS, 0, 0, 0, 0, 4]
    for points, error in [
        ([-1], ValueError),
        ([900], ValueError),
        ([0.5], TypeError),
        ([True], TypeError),
    ]:
        with pytest.raises(error):
            run.cull(points)
    with pytest.raises(TypeError, match="runs is an argument of spread"):
        nearish.Simulation(farms, runs=2)
