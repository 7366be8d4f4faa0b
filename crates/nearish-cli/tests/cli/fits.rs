//! Fits of outbreaks, and forecasts from them.

use std::process::Stdio;

use serde_json::Value;

use crate::reference::data;
use crate::{Folder, column, finish, mean, numbers, signal};

const POINTS: &str = "grid.csv --id-column name";
const MODEL: &str = "--kernel height*power(1,3) --latent 1 --infectious 4";
const HEIGHT: &str = "--estimate height=loguniform(1e-3,10)";

/// A folder with `all.csv`, the events of 12 steps of an outbreak whose height is 0.25.
fn with_outbreak(flags: &str) -> Folder {
    let folder = Folder::new();
    folder.run(&format!(
        "spread {POINTS} {MODEL} --hazard --parameter height=0.25 --initial 10 --steps 12 --events \
         --seed 1 --no-pictures {flags}"
    ));
    folder.write("all.csv", &folder.text("outbreak/events.csv"));
    folder
}

#[test]
fn a_fit_finds_the_truth_and_evaluates_its_own_draws() {
    let folder = with_outbreak("");
    let fit = format!("fit outbreak {POINTS} {MODEL} --history all.csv --now 12 --seed 1");
    let (_, notes) = folder.run(&format!("{fit} {HEIGHT} --draws 200 --title <b>&"));
    assert!(!notes.contains("warning"), "{notes}");
    let estimates = folder.text("fit/estimates.csv");
    assert!(estimates.starts_with("parameter,mean,sd,p025,p50,p975,rhat,ess,mle,se\n"));
    let [mean, sd, mle, se] = ["mean", "sd", "mle", "se"].map(|name| column(&estimates, name)[0]);
    assert!((mle - 0.25).abs() < 4.0 * se && se < 0.03, "{estimates}");
    assert!((mean - mle).abs() < 0.3 * se && (sd / se - 1.0).abs() < 0.15, "{estimates}");
    assert!(folder.text("fit/report.html").contains("&lt;b&gt;&amp;"));

    folder.run(&format!("{fit} --parameters fit/draws.csv -o values"));
    let values = column(&folder.text("values/likelihood.csv"), "log_likelihood");
    let highest = values.iter().copied().fold(f64::MIN, f64::max);
    let record = folder.json("fit/run.json");
    let maximum = record["log_likelihood"].as_f64().unwrap();
    assert!(values.len() == 200 && (highest - maximum).abs() < 0.02, "{highest}, {maximum}");
    assert_eq!(record["aic"], 2.0 * (1.0 - maximum));
}

#[test]
fn a_forecast_takes_its_model_and_its_draws_from_the_fit() {
    let folder = with_outbreak("");
    folder.run(&format!(
        "fit outbreak {POINTS} {MODEL} --history all.csv --now 8 {HEIGHT} --draws 50 --no-pictures"
    ));
    let forecast = "--steps 4 --seed 2 --no-pictures";
    folder.run(&format!("spread --fit fit {forecast} -o short"));
    folder.run(&format!(
        "spread {POINTS} {MODEL} --hazard --history all.csv --now 8 --parameters fit/draws.csv \
         {forecast} -o long"
    ));
    assert_eq!(folder.text("short/curve.csv"), folder.text("long/curve.csv"));
    assert_eq!(column(&folder.text("short/summary.csv"), "cases").len(), 50);

    folder.run(&format!("spread --fit fit {forecast} --infectivity w<0 -o none"));
    assert_eq!(mean(&column(&folder.text("none/summary.csv"), "cases")), 0.0);
    folder.write("grid.csv", &folder.text("grid.csv").replace("p7,7,", "p7,7.5,"));
    let message = folder.fail(1, "spread --fit fit -o changed");
    assert!(message.contains("have changed since the fit"), "{message}");
    assert!(folder.fail(1, "spread --fit short").contains("holds no fit"));
}

#[test]
fn hidden_cases_are_the_same_on_any_threads_and_go_into_the_forecast() {
    let folder = Folder::new();
    folder.write("cases.csv", "point,reported\np0,3\np1,5\np51,6\np2,8\np100,8\n");
    let fit = format!(
        "fit outbreak {POINTS} --kernel height*gaussian(1) --latent 1 --infectious 6 --detection gamma(3,1) \
         --background 1e-5 --history cases.csv --estimate height=loguniform(0.01,0.5) --draws 100 \
         --seed 1 --no-pictures"
    );
    folder.run(&format!("{fit} -j 1 -o one"));
    folder.run(&format!("{fit} -j 3"));
    for name in ["estimates.csv", "draws.csv", "hidden.csv", "points.csv"] {
        assert!(folder.bytes(&format!("one/{name}")) == folder.bytes(&format!("fit/{name}")));
    }
    let undetected = column(&folder.text("fit/draws.csv"), "undetected");
    assert!(mean(&undetected) > 1.0);

    // Without further spread, exactly the undetected cases of draw i are reported in run i.
    let (_, notes) =
        folder.run("spread --fit fit --kernel 0 --background 0 --policy {\"a\":{}} --no-pictures");
    assert_eq!(column(&folder.text("outbreak/summary.csv"), "reported"), undetected, "{notes}");
}

#[test]
fn a_fit_that_should_not_be_trusted_says_so_on_the_terminal_and_in_both_reports() {
    let folder = with_outbreak("");
    let fit = format!("fit outbreak {POINTS} {MODEL} --history all.csv --now 6 --seed 1");
    for (flags, words) in [
        ("--estimate height=uniform(0,0.1)".into(), "presses against the upper bound"),
        (format!("{HEIGHT} --infectivity 1+a/1e6 --estimate a=uniform(0,1)"), "hardly inform a"),
        (format!("{HEIGHT} --infectivity a --estimate a=lognormal(0,2)"), "cannot tell height"),
    ] {
        let (_, notes) = folder.run(&format!("{fit} {flags} --draws 20"));
        folder.run("spread --fit fit --steps 1");
        for text in [notes, folder.text("fit/report.html"), folder.text("outbreak/report.html")] {
            assert!(text.contains(words), "{flags}");
        }
    }
}

#[test]
fn an_impossible_history_is_an_error_that_names_the_case() {
    let folder = Folder::new();
    folder.write("cases.csv", "point,infected\np0,0\np1,3\np9,20\n");
    let fit = format!("fit outbreak {POINTS} {MODEL} --history cases.csv");
    for flags in [HEIGHT, "--parameter height=1"] {
        let message = folder.fail(1, &format!("{fit} {flags}"));
        assert!(message.contains("p9") && message.contains("--background"), "{message}");
    }
    let message = folder.fail(2, &format!("{fit} {HEIGHT} --estimate scale=uniform(0,1)"));
    assert!(message.contains("no formula has this parameter"), "{message}");
    // A forecast could not list this parameter, so the fit refuses it before it does any work.
    let message =
        folder.fail(2, &format!("{fit} {HEIGHT} --transmission peak --estimate peak=uniform(0,1)"));
    assert!(message.contains("column of summary.csv"), "{message}");
}

#[test]
fn a_fit_says_which_events_it_leaves_out_and_what_response_it_assumes() {
    let folder = Folder::new();
    folder.write("cases.csv", "point,infected,reported,culled\np0,0,2,9\np1,2,4,\n");
    let (_, notes) = folder.run(&format!(
        "fit outbreak {POINTS} {MODEL} {HEIGHT} --history cases.csv --quarantine 0.375 --draws 0"
    ));
    assert!(notes.contains("in step 4, so the model does not see 1 later cull."), "{notes}");
    assert!(folder.text("fit/report.html").contains("a factor of 0.375 after"));
}

#[test]
fn a_history_that_lists_its_unreported_cases_gets_a_warning_if_the_fit_adds_more() {
    let folder = Folder::new();
    let rows = "point,infected,reported\np0,0,3\np1,2,5\np50,3,6\np2,4,7\np51,4,7\n";
    folder.write("cases.csv", rows);
    let fit = format!(
        "fit outbreak {POINTS} --kernel height*gaussian(1) --latent 1 --infectious 4 --history cases.csv \
         --estimate height=loguniform(0.01,0.5) --draws 20 --seed 1 --no-pictures -o fit"
    );
    for (flags, warns) in
        [("--now 5 --detection 1", true), ("--now 5", false), ("--now 7 --detection 1", false)]
    {
        let (_, notes) = folder.run(&format!("{fit} {flags}"));
        let warning = "cases that have no report";
        assert_eq!(notes.matches(warning).count(), usize::from(warns), "{flags}: {notes}");
        assert_eq!(folder.text("fit/run.json").contains(warning), warns, "{flags}");
    }
}

#[test]
fn a_pair_at_the_very_radius_of_a_step_counts() {
    let folder = Folder::new();
    folder.write("cases.csv", "point,infected\np0,0\n");
    for (radius, neighbors) in [(1, 2.0), (2, 5.0), (4, 16.0), (5, 25.0)] {
        folder.run(&format!(
            "fit outbreak {POINTS} --kernel step({radius}) --infectious 1 --history cases.csv --now 1"
        ));
        let value = folder.json("fit/run.json")["log_likelihood"].as_f64().unwrap();
        assert!((value + neighbors).abs() < 0.01, "{radius}: {value}");
    }
}

#[test]
fn an_interrupt_leaves_an_earlier_fit_whole() {
    let folder = with_outbreak("");
    let fit = format!("fit outbreak {POINTS} {MODEL} --history all.csv --now 12 {HEIGHT}");
    folder.run(&format!("{fit} --draws 0"));
    let contents = || -> Vec<String> {
        folder.names("fit").iter().map(|name| folder.text(&format!("fit/{name}"))).collect()
    };
    let before = contents();
    let mut command = folder.command(&format!("{fit} --detection gamma(20,5) --draws 1000000"));
    let mut child = command.stderr(Stdio::piped()).spawn().unwrap();
    // The first note shows that the tables have been read.
    std::io::Read::read_exact(child.stderr.as_mut().unwrap(), &mut [0]).unwrap();
    signal(child.id(), "INT");
    assert!(!finish(child).status.success());
    assert_eq!(contents(), before);
}

#[test]
fn an_outline_is_drawn_or_gets_a_warning() {
    let folder = Folder::new();
    let square = |x: i32| {
        format!(r#"{{"type":"Polygon","coordinates":[[[{x},-1],[{x},50],[80,50],[{x},-1]]]}}"#)
    };
    let spread = "spread grid.csv --kernel step(1) --steps 3 --seed 1";
    folder.write("near.geojson", &square(-1));
    folder.write("far.geojson", &square(70));
    folder.run(&format!("{spread} -o plain"));
    let (_, notes) = folder.run(&format!("{spread} --outline near.geojson"));
    assert!(!notes.contains("nowhere near"), "{notes}");
    assert!(folder.bytes("outbreak/map.png") != folder.bytes("plain/map.png"));
    assert!(folder.run(&format!("{spread} --outline far.geojson")).1.contains("nowhere near"));
}

pub(crate) fn reference(name: &str) -> Value {
    let all: Value =
        serde_json::from_slice(&std::fs::read(data("reference/fits.json")).unwrap()).unwrap();
    all[name].clone()
}

#[test]
#[ignore = "needs NEARISH_TEST_DATA"]
fn two_real_outbreaks_have_the_likelihoods_and_maxima_of_sums_over_all_pairs() {
    let folder = Folder::new();
    let tswv = "DATA/outbreaks/tswv_plants.csv --history DATA/outbreaks/tswv_history.csv \
                --kernel alpha*d^-beta --infectious 3 --since 2 --now 7";
    let cumbria = "DATA/outbreaks/cumbria_farms.csv --history DATA/outbreaks/cumbria_history.csv \
                   --kernel height*power(scale,exponent) --background spark --latent 4 \
                   --infectious 5 --since 20 --now 220";
    for (name, model) in [("tswv", tswv), ("cumbria", cumbria)] {
        let expected = reference(name);
        let names: Vec<&String> = expected["mle"].as_object().unwrap().keys().collect();
        let log_likelihood = |flag: &dyn Fn(&String) -> String| {
            let flags: String = names.iter().map(|name| flag(name)).collect();
            folder.run(&format!("fit outbreak {model} --draws 0 --no-pictures {flags}"));
            folder.json("fit/run.json")["log_likelihood"].as_f64().unwrap()
        };
        let value = log_likelihood(&|name| format!(" --parameter {name}={}", expected["at"][name]));
        assert!((value - expected["at"]["log_likelihood"].as_f64().unwrap()).abs() < 0.01);
        let maximum = log_likelihood(&|name| format!(" --estimate {name}=loguniform(1e-7,30)"));
        assert!((maximum - expected["maximum"].as_f64().unwrap()).abs() < 0.01, "{maximum}");
        let estimates = folder.text("fit/estimates.csv");
        for (row, name) in names.iter().enumerate() {
            let [mle, se] = ["mle", "se"].map(|key| expected[key][name].as_f64().unwrap());
            assert!((column(&estimates, "mle")[row] - mle).abs() < 0.02 * se, "{estimates}");
            assert!((column(&estimates, "se")[row] / se - 1.0).abs() < 0.02, "{estimates}");
        }
    }
}

#[test]
#[ignore = "needs NEARISH_TEST_DATA"]
fn a_half_seen_outbreak_has_the_posterior_and_the_forecast_of_an_independent_sampler() {
    let folder = Folder::new();
    folder.run(
        "fit outbreak DATA/outbreaks/half_seen/farms.csv --history DATA/outbreaks/half_seen/history.csv \
         --now 45 --kernel height*power(scale,exponent) --background spark --infectivity herd^0.25 \
         --susceptibility sqrt(herd) --latent gamma(3,1) --infectious inf --detection gamma(6,2) \
         --estimate height=loguniform(1e-5,0.1) --estimate scale=loguniform(500,30000) \
         --estimate exponent=loguniform(1.5,6) --estimate spark=loguniform(1e-7,1e-3) \
         --seed 1 --no-pictures",
    );
    folder.run(
        r#"spread --fit fit --steps 28 --policy {"a":{"cull":{"delay":1}}} --seed 1 --no-pictures"#,
    );
    let draws = numbers(&folder.text("fit/draws.csv"));
    let logarithms = |at: usize| draws.iter().map(|row| row[at].ln()).collect::<Vec<_>>();
    for (name, values) in [
        ("ln height", logarithms(2)),
        ("ln scale", logarithms(3)),
        ("ln exponent", logarithms(4)),
        ("ln spark", logarithms(5)),
        ("undetected", draws.iter().map(|row| row[6]).collect()),
        ("reports", column(&folder.text("outbreak/summary.csv"), "reported")),
    ] {
        let expected = &reference("half_seen")[name];
        let [center, sd, ess] = ["mean", "sd", "ess"].map(|key| expected[key].as_f64().unwrap());
        let (own, error) = (mean(&values), (1.0 / ess + 1.0 / 400.0).sqrt());
        let squares: Vec<f64> = values.iter().map(|x| (x - own).powi(2)).collect();
        assert!((own - center).abs() < 4.0 * sd * error, "{name}: {own}");
        assert!((mean(&squares).sqrt() / sd - 1.0).abs() < 3.0 * error, "{name}");
    }
}
