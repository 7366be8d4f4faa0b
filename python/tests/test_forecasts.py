"""Forecasts from a history, with dates and with parameters."""

import datetime
import pickle
import subprocess
import sys

import nearish
import numpy as np
import pandas as pd
import pytest

pytestmark = pytest.mark.filterwarnings("ignore:.*history")

FARMS = pd.DataFrame(
    {
        "farm": [f"f{i}" for i in range(900)],
        "x": np.arange(900) % 30,
        "y": np.arange(900) // 30,
        "species": ["duck", "hen", "hen"] * 300,
    }
)
CASES = pd.DataFrame(
    {
        "farm": ["f7", "f400"],
        "confirmed": pd.to_datetime(["2026-03-09", "2026-03-13"]),
        "culled": pd.to_datetime(["2026-03-11", None]),
    }
)
OPTIONS = {
    "id_column": "farm",
    "susceptibility": 'if(species == "duck", ducks, 1)',
    "infectious": "inf",
    "detection": "gamma(4, 1)",
    "day_zero": datetime.date(2026, 3, 1),
    "by": "species",
    "steps": 6,
    "seed": 1,
}


def test_a_forecast_from_frames_is_that_of_the_command_from_a_workbook(tmp_path):
    rows = pd.DataFrame({"height": [0.05, 0.1], "ducks": [2.0, 0.5]})
    FARMS.to_csv(tmp_path / "farms.csv", index=False)
    CASES.to_excel(tmp_path / "cases.xlsx", index=False)
    rows.to_csv(tmp_path / "rows.csv", index=False)
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in OPTIONS.items()]
    flags += ["--history=cases.xlsx", "--rename=confirmed=reported", "--parameters=rows.csv"]
    command = [sys.executable, "-m", "nearish", "spread", "farms.csv", "--kernel=height*power(1,4)"]
    subprocess.run([*command, *flags, "--no-pictures"], cwd=tmp_path, check=True)

    forecast = nearish.spread(
        FARMS,
        "height*power(1,4)",
        history=CASES,
        rename={"confirmed": "reported"},
        parameters=rows,
        **OPTIONS,
    )
    assert forecast.summary["cases"].sum() > 0
    assert forecast.curve["date"][0] == np.datetime64("2026-03-13")
    pickle.loads(pickle.dumps(forecast)).save(tmp_path / "saved", pictures=False)
    for name in ["curve", "summary", "quantiles", "groups"]:
        saved, written = (tmp_path / folder / f"{name}.csv" for folder in ["saved", "outbreak"])
        assert saved.read_text() == written.read_text()
        assert len(forecast.to_pandas(name)) == len(pd.read_csv(written))


def test_the_events_of_a_run_are_a_history():
    model = {"id_column": "farm", "latent": 1, "infectious": 3, "seed": 1}
    whole = nearish.spread(FARMS, "step(1)", first_cases=["f0"], events=True, steps=12, **model)
    rest = nearish.spread(FARMS, "step(1)", history=whole.events, now=5, steps=7, **model)
    assert rest.curve.tolist() == whole.curve[5:].tolist()


def test_an_unknown_point_is_an_error_with_its_row():
    with pytest.raises(ValueError, match=r'row 1.*"f900"'):
        nearish.spread(
            FARMS, "0", id_column="farm", history={"farm": ["f1", "f900"], "onset": [1, 2]}
        )


def test_a_rule_runs_beside_a_policy_and_a_history():
    row = [[x, 0] for x in range(10)]
    simulation = nearish.Simulation(
        row,
        "0",
        history={"point": [0], "onset": [4]},
        now=5,
        latent=2,
        infectious=50,
        policy={"detection": 40, "cull": {"radius": 1}},
        seed=1,
    )
    run = simulation.start()
    run.expose([5])
    run.report([0])
    run.step()
    assert run.t == 6
    assert run.state.tolist() == [4, 4, 0, 0, 0, 1, 0, 0, 0, 0]
    run.step()
    assert run.state[5] == nearish.State.INFECTIOUS


def test_shipments_spells_and_measures_come_from_frames_and_dicts():
    day = datetime.date(2026, 3, 1)
    shipments = pd.DataFrame(
        {"source": ["f0"] * 3, "target": ["f3", "f4", "f6"], "step": [1, 2, 3], "head": [9, 9, 0]}
    )
    survey = {"every": 1, "where": 'species == "duck"', "from": day + datetime.timedelta(5)}
    with pytest.warns(UserWarning, match="vaccinate of the policy .* matches no point"):
        outbreak = nearish.spread(
            FARMS,
            "0",
            id_column="farm",
            first_cases=["f0"],
            infectious=9,
            day_zero=day,
            movements=[shipments, {"source": "f4", "target": "f5", "rate": 99, "head": 1}],
            movement_risk="min(1, head)",
            repeat_movements=True,
            presence={"farm": FARMS["farm"], "from": [0] * 900, "to": [None] * 900},
            policy={"a": {"survey": survey, "vaccinate": {"radius": 1, "where": "x < 0"}}},
            events=True,
            seed=1,
        )
    events = outbreak.to_pandas("events").set_index("point")
    assert events["route"].to_dict() == {"f0": "", **dict.fromkeys(["f3", "f4", "f5"], "movement")}
    assert events["reported"].dropna().to_dict() == {"f0": 5, "f3": 5}
