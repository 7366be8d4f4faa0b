//! Forecasts from a history, with dates and with parameters.

use crate::{Folder, numbers};

const GRID: &str = "spread grid.csv --id-column name --no-pictures --seed 1";

/// The rows of a table that begin with a `prefix`, without it.
fn rows_of<'a>(table: &'a str, prefix: &str) -> Vec<&'a str> {
    table.lines().filter_map(|line| line.strip_prefix(prefix)).collect()
}

#[test]
fn a_certain_run_goes_on_from_its_own_events() {
    let folder = Folder::new();
    folder.write("p.toml", "[p]\ndetection = 2\ncull = { delay = 1 }\n");
    let model =
        format!("{GRID} --kernel step(1) --latent 1 --infectious 4 --policy p.toml --events");
    folder.run(&format!("{model} --first-cases p0 --steps 20 -o whole"));
    let whole = folder.text("whole/curve.csv");
    for now in [1, 7, 12] {
        let steps = 20 - now;
        folder.run(&format!(
            "{model} --history whole/events.csv --now {now} --steps {steps} -o rest"
        ));
        let rest = folder.text("rest/curve.csv");
        assert_eq!(rows_of(&rest, "\"p\",0,"), rows_of(&whole, "\"p\",0,")[now..]);
    }
}

#[test]
fn dates_are_steps_however_they_are_written() {
    let folder = Folder::new();
    let model =
        format!("{GRID} --kernel 0.05*power(1,4) --infectious 6 --day-zero 2026-03-01 --runs 5");
    folder.write("steps.csv", "point,infected,culled\np7,8,\np900,12,14\n");
    folder.run(&format!("{model} --history steps.csv -o steps"));
    assert!(folder.text("steps/curve.csv").lines().nth(1).unwrap().ends_with(",2026-03-13"));
    for dates in [
        "name,infected,culled\np7,2026-03-09,\np900,2026-03-13,2026-03-15\n",
        "name;Infected;Culled;remark\r\np7;09.03.2026;;a\r\np900;13.03.2026;15.03.2026;b\r\n",
        "name,infected,culled\np7,3/9/26,NA\np900,3/13/26,3/15/26\n",
        "name,infected,culled\np7,9-Mar-2026,\np900,13 March 2026,2026-03-15 08:30:00\n",
        "\"name\",\"infected\",\"culled\"\n\"p7\",\"2026-03-09\",\"\"\n\"p900\",\"12\",\"14\"\n",
        "name,infected,culled\np7,46090,\np900,46094,46096\n",
    ] {
        folder.write("dates.csv", dates);
        folder.run(&format!("{model} --history dates.csv -o dates"));
        assert_eq!(folder.text("dates/curve.csv"), folder.text("steps/curve.csv"), "{dates}");
    }
}

#[test]
fn a_bad_history_is_an_error_with_its_rows() {
    let folder = Folder::new();
    let dated = "--day-zero 2026-03-01";
    for (rows, flags, words) in [
        ("infected\np1,1\nq2,2", "", &["h.csv, line 3", "no point has the id \"q2\""][..]),
        ("infected\np1,1\np1,2", "", &["line 2 and h.csv, line 3", "contradict"]),
        ("infected,onset\np0,1,\np1,1,9", "--latent 2", &["line 3", "latent period 2"]),
        ("infected,culled\np1,5,5", "", &["line 2", "was culled"]),
        ("onset,culled,reported\np1,1,3,4", "--infectious 9", &["line 2", "--found-at-cull"]),
        ("infected\np1,03/04/2026", dated, &["line 2", "day-first or month-first"]),
        ("infected\np1,2026-03-04", "", &["line 2", "--day-zero 2026-03-03"]),
        ("infected\np1,2026-02-30", dated, &["line 2", "2026-02-30"]),
        ("reported\np1,4", "--infectious inf", &["line 2", "--detection"]),
    ] {
        folder.write("h.csv", &format!("point,{rows}\n"));
        let call = format!("{GRID} --kernel 0.1*step(1) --steps 3 --history h.csv {flags}");
        let message = folder.fail(1, &call);
        assert!(words.iter().all(|words| message.contains(words)), "{message}");
    }
}

#[test]
fn each_run_is_that_of_a_study_with_its_row_of_parameters() {
    let folder = Folder::new();
    folder.write("p.toml", "[none]\n[ring]\ndetection = \"lag\"\ncull = { radius = \"r\" }\n");
    folder.write("rows.csv", "height,k,lag,r\n0.05,0.5,1,1\n0.1,1,3,2\n0.02,2,2,0\n");
    let model = format!(
        "{GRID} --kernel height*power(1,4) --susceptibility (1+w)^k --infectivity 1+k*w \
         --infectious gamma(2+k,1) --initial 5 --policy p.toml"
    );
    folder.run(&format!("{model} --parameters rows.csv --runs 4 -o all"));
    let (curves, summary) = (folder.text("all/curve.csv"), folder.text("all/summary.csv"));
    assert!(summary.lines().next().unwrap().ends_with(",height,k,lag,r"));
    for (run, row) in numbers(&folder.text("rows.csv")).iter().cycle().take(4).enumerate() {
        let flags = ["height", "k", "lag", "r"].iter().zip(row);
        let flags: String = flags.map(|(name, x)| format!(" --parameter {name}={x}")).collect();
        folder.run(&format!("{model}{flags} --runs 4 -o one"));
        for prefix in ["none", "ring"].map(|policy| format!("\"{policy}\",{run},")) {
            let own = folder.text("one/curve.csv");
            assert!(rows_of(&own, &prefix).len() > 2);
            assert_eq!(rows_of(&curves, &prefix), rows_of(&own, &prefix));
        }
    }
}

#[test]
fn bad_parameters_are_errors_that_say_which() {
    let folder = Folder::new();
    folder.write("rows.csv", "height\n0.1\n-0.2\n");
    for (status, flags, words) in [
        (1, "--kernel height*step(1) --parameters rows.csv", "rows.csv, line 3"),
        (2, "--kernel hieght*step(1) --parameter height=1", "did you mean height"),
        (2, "--kernel w*step(1) --parameter w=1 --infectivity w", "named like a column"),
        (2, "--kernel step(1) --parameter t=1", "named like a variable"),
    ] {
        let message = folder.fail(status, &format!("{GRID} {flags}"));
        assert!(message.contains(words), "{message}");
    }
    let (_, warning) = folder.run(&format!("{GRID} --kernel 0.1*step(1) --parameter spare=1"));
    assert!(warning.contains("no formula uses them: spare"), "{warning}");
}

#[test]
fn quantiles_and_groups_agree_with_the_runs() {
    let folder = Folder::new();
    folder.run(&format!("{GRID} --kernel 0.1*power(1,4) --infectious 2 --runs 40 --by w"));
    let curve = numbers(&folder.text("outbreak/curve.csv"));
    let quantiles = folder.text("outbreak/quantiles.csv");
    let rows = rows_of(&quantiles, "new_cases,");
    assert!(curve.len() < 40 * rows.len(), "some runs must end early");
    for (step, row) in rows.iter().enumerate() {
        let total: f64 = curve.iter().filter(|own| own[1] == step as f64).map(|own| own[7]).sum();
        let mean: f64 = row.split(',').nth(1).unwrap().parse().unwrap();
        assert!((mean - total / 40.0).abs() < 1e-9, "{row}");
    }
    let groups = numbers(&folder.text("outbreak/groups.csv").replace('"', ""));
    for (run, three) in numbers(&folder.text("outbreak/summary.csv")).iter().zip(groups.chunks(3)) {
        assert_eq!(run[1], three.iter().map(|group| group[2]).sum::<f64>());
    }
}

#[test]
fn the_parts_of_a_forecast_merge_into_the_whole() {
    let folder = Folder::new();
    folder.write("h.csv", "point,reported,culled\np7,8,\np900,12,14\n");
    folder.write("rows.csv", "height\n0.05\n0.1\n0.02\n");
    let call = format!(
        "{GRID} --kernel height*power(1,4) --parameters rows.csv --infectious 9 --history h.csv \
         --detection gamma(3,1) --events --by w --runs 7 --steps 9"
    );
    folder.run(&format!("{call} -o whole"));
    (0..2).for_each(|part| _ = folder.run(&format!("{call} --part {part}/2 -o p{part}")));
    folder.run("merge p0 p1 -o merged");
    for name in folder.names("whole") {
        assert_eq!(folder.text(&format!("merged/{name}")), folder.text(&format!("whole/{name}")));
    }
}
