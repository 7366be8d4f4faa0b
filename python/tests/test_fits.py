"""Fits of outbreaks from data in memory, and their diagnostics."""

import warnings

import dask
import nearish
import nearish.dask
import numpy as np
import pandas as pd
import pytest

MODEL = {"latent": 1, "infectious": 4, "susceptibility": "sqrt(herd)", "id_column": "farm"}
KERNEL = "height*power(scale, 3)"
PRIORS = {"height": "loguniform(1e-3, 10)", "scale": "loguniform(0.1, 10)"}


@pytest.fixture(scope="module")
def farms():
    random = np.random.default_rng(1)
    x, y = random.uniform(0, 30, (2, 900))
    names = [f'=Hof "{row}", Süd' for row in range(900)]
    return pd.DataFrame({"farm": names, "x": x, "y": y, "herd": random.integers(1, 9, 900)})


@pytest.fixture(scope="module")
def cases(farms):
    truth = {"height": 0.1, "scale": 1}
    options = {"hazard": True, "initial": 8, "steps": 14, "events": True, "seed": 1}
    outbreak = nearish.spread(farms, KERNEL, parameter=truth, **options, **MODEL)
    return outbreak.to_pandas("events")[["point", "infected"]]


@pytest.fixture(scope="module")
def fit(farms, cases):
    return nearish.fit_outbreak(
        farms, KERNEL, history=cases, now=14, estimate=PRIORS, seed=1, **MODEL
    )


def test_the_likelihood_is_the_sum_over_all_pairs(farms, cases):
    values = {"height": [0.1, 0.3], "scale": [1, 0.5]}
    found = nearish.fit_outbreak(farms, KERNEL, history=cases, now=14, parameters=values, **MODEL)
    infected = farms.farm.map(cases.set_index("point").infected).fillna(np.inf).to_numpy()
    x, y, herd = farms[["x", "y", "herd"]].to_numpy().T
    distances = np.hypot(x[:, None] - x, y[:, None] - y)
    assert len(found.likelihood) == 2
    for row in found.likelihood:
        rates = np.sqrt(herd)[:, None] * row["height"] / (1 + (distances / row["scale"]) ** 3)
        expected = 0
        for step in range(1, 15):
            hazards = rates @ ((infected + 2 <= step) & (step < infected + 6))
            expected += np.log(-np.expm1(-hazards[infected == step])).sum()
            expected -= hazards[infected > step].sum()
        assert row["log_likelihood"] == pytest.approx(expected, abs=0.01)


def test_a_fit_finds_the_truth_and_keeps_the_ids(fit, farms):
    estimates = fit.to_pandas().set_index("parameter")
    assert (abs(estimates["mle"] - [0.1, 1]) < 4 * estimates["se"]).all()
    assert list(fit.points["point"]) == list(farms.farm)
    assert not fit.warnings
    assert fit.report().startswith("<!")


def test_the_diagnostics_are_those_of_arviz(fit):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import arviz

    for row in fit.estimates:
        chains = fit.draws[row["parameter"]].reshape(4, -1)
        assert row["rhat"] == pytest.approx(float(arviz.rhat(chains)), abs=1e-5)
        assert row["ess"] == pytest.approx(float(arviz.ess(chains)), rel=1e-3)


def test_a_forecast_is_the_same_from_memory_and_from_a_folder_that_was_moved(fit, tmp_path):
    fit.write(tmp_path / "first")
    folder = (tmp_path / "first").rename(tmp_path / "second")
    forecasts = [
        nearish.spread(fit=own, steps=5, runs=20, seed=2).summary
        for own in [fit, folder, nearish.read_fit(folder)]
    ]
    assert forecasts[0]["cases"].sum() > 0
    assert all(np.array_equal(own, forecasts[0]) for own in forecasts)
    assert np.array_equal(forecasts[0]["height"], fit.draws["height"][:20])


def test_a_forecast_on_dask_is_the_same_and_keeps_the_ids(fit):
    options = {"fit": fit, "steps": 3, "runs": 4, "events": True, "seed": 2}
    with dask.config.set(scheduler="synchronous"):
        shared = nearish.dask.spread(**options, parts=2).to_pandas("events")
    assert shared["point"].str.startswith("=Hof").all()
    pd.testing.assert_frame_equal(shared, nearish.spread(**options).to_pandas("events"))


def test_stored_inputs_keep_their_text_and_no_csv_has_a_formula(fit, farms, tmp_path):
    fit.write(tmp_path)
    assert list(pd.read_parquet(tmp_path / "input-points.parquet").farm) == list(farms.farm)
    assert "'=Hof" in (tmp_path / "points.csv").read_text()
    for path in tmp_path.glob("*.csv"):
        assert not any(
            cell.startswith("=") for cell in pd.read_csv(path, dtype=str).fillna("").values.flat
        )


def test_an_error_in_a_table_names_its_argument_and_its_row(farms):
    history = {"point": [farms.farm[0], "nowhere"], "infected": [1, 2]}
    with pytest.raises(ValueError, match=r"^history, row 1 \(from 0\): no point has the id"):
        nearish.fit_outbreak(farms, KERNEL, history=history, now=3, estimate=PRIORS, **MODEL)


def test_doubts_are_warnings_and_bad_input_names_the_argument(farms, cases):
    def run(**options):
        return nearish.fit_outbreak(
            farms, KERNEL, history=cases, now=14, draws=0, **MODEL, **options
        )

    with pytest.warns(UserWarning, match="presses against the upper bound"):
        run(estimate={"height": "uniform(0, 0.01)"}, parameter={"scale": 1})
    with pytest.raises(ValueError, match="loguniform"):
        run(estimate={**PRIORS, "scale": "cauchy(0, 1)"})
