//! Studies: known first cases, formulas of columns, and policies.

use crate::{Folder, numbers, output};

const STUDY: &str = "spread grid.csv --kernel 0.05*power(1.5,3) --id-column name --first-cases p7,p1200 \
    --latent gamma(2,1) --infectious 4 --size 10*w+1 --seed 1";
const POLICIES: &str = r#"
[none]
[never]
detection = 2
reported = 0
[ring]
detection = 2
cull = { radius = 1.5, per_step = 6 }
[ring.vaccinate]
radius = 3
efficacy = 0.5
"#;

fn folder() -> Folder {
    let folder = Folder::new();
    folder.write("policies.toml", POLICIES);
    folder
}

/// The rows of a table that begin with `lead`, without it.
fn rows(table: &str, lead: &str) -> String {
    let own = table.lines().filter_map(|line| line.strip_prefix(lead));
    own.fold("header".to_owned(), |all, row| all + "\n" + row)
}

#[test]
fn a_study_fills_its_folder_with_tables_that_agree() {
    let folder = folder();
    let said =
        folder.run(&format!("{STUDY} --policy policies.toml --runs 20 --risk --cases -o all")).1;
    assert!(said.contains("Size vaccinated") && said.contains("\nring  "), "{said}");
    for (name, header) in [
        ("summary", "run,cases,steps,peak,reported,culled,vaccinated,culled_size,vaccinated_size"),
        ("curve", "run,step,susceptible,exposed,infectious,recovered,removed,new_cases"),
        ("cases", "run,point,step,source"),
        ("risk", "point,x,y,infected,culled,vaccinated"),
        ("comparison", "measure,mean,se,p05,p50,p95,difference,difference_se,best"),
    ] {
        assert!(folder.text(&format!("all/{name}.csv")).starts_with(&format!("policy,{header}\n")));
    }
    assert!(folder.names("all").contains(&"map-3-ring.png".to_owned()));
    assert!(folder.text("all/report.html").contains("Backlog of work"));

    let [none, ring] = ["none", "ring"]
        .map(|name| numbers(&rows(&folder.text("all/summary.csv"), &format!("\"{name}\","))));
    let mean = |of: &dyn Fn(usize) -> f64| (0..20).map(of).sum::<f64>() / 20.0;
    let cases = &numbers(&rows(&folder.text("all/comparison.csv"), "\"ring\",cases,"))[0];
    let difference = |run: usize| ring[run][1] - none[run][1];
    let error = (mean(&|run| (difference(run) - mean(&difference)).powi(2)) / 19.0).sqrt();
    assert!(cases[0] == mean(&|run| ring[run][1]) && cases[5] == mean(&difference));
    assert!(cases[5] < -100.0 && (cases[6] - error).abs() < 1e-9);
    let risk = rows(&folder.text("all/risk.csv"), "\"ring\",\"p").replace('"', "");
    let lost: f64 = numbers(&risk).iter().map(|row| row[4] * (10.0 * (row[0] % 3.0) + 1.0)).sum();
    assert!(lost > 0.0 && (lost - mean(&|run| ring[run][7])).abs() < 1e-6);

    // A policy that never acts gives the runs of no policy, whose files then replace these.
    let curves =
        ["none", "never"].map(|name| rows(&folder.text("all/curve.csv"), &format!("\"{name}\",")));
    folder.run(&format!("{STUDY} --runs 20 -o all"));
    assert!(
        curves
            .iter()
            .all(|curve| curve.lines().skip(1).eq(folder.text("all/curve.csv").lines().skip(1)))
    );
    assert_eq!(
        folder.names("all"),
        [
            "curve.csv",
            "map.png",
            "quantiles.csv",
            "report.html",
            "run.json",
            "spread.gif",
            "summary.csv"
        ]
    );
}

#[test]
fn a_study_is_repeated_from_its_folder_on_any_threads() {
    let folder = folder();
    folder.run(&format!("{STUDY} --policy policies.toml --runs 5 --risk -j 1 -o first"));
    std::fs::remove_file(folder.path("policies.toml")).unwrap();
    folder.run(&format!("{STUDY} --policy first/run.json --runs 5 --risk -j 3 -o second"));
    let command = folder.json("first/run.json")["command"].as_str().unwrap().replacen(
        "nearish",
        env!("CARGO_BIN_EXE_nearish"),
        1,
    );
    let mut shell = std::process::Command::new("sh");
    assert!(output(shell.args(["-c", &command]).current_dir(folder.path(""))).status.success());
    for name in folder.names("first") {
        let [first, second, third] =
            ["first", "second", "outbreak"].map(|copy| folder.bytes(&format!("{copy}/{name}")));
        assert!(first == second && first == third, "{name}");
    }
}

#[test]
fn names_of_policies_stay_text() {
    let folder = folder();
    folder.write("odd.toml", "['=1+1,\"x\"']\n['../../<b>up</b>']\n[\"\\u001b[31m\"]\n[A]\n[a]\n");
    let said = folder.run(&format!("{STUDY} --policy odd.toml --runs 2 -o out")).1;
    assert!(!said.contains('\u{1b}'));
    assert!(folder.text("out/summary.csv").contains("\n\"'=1+1,\"\"x\"\"\",0,"));
    let report = folder.text("out/report.html");
    assert!(report.contains("&lt;b&gt;up") && !report.contains("<b>up"));
    let maps: Vec<String> =
        folder.names("out").into_iter().filter(|name| name.starts_with("map")).collect();
    assert_eq!(
        maps,
        [
            "map-1--1-1--x-.png",
            "map-2--------b-up--b-.png",
            "map-3---31m.png",
            "map-4-A.png",
            "map-5-a.png"
        ]
    );
}

#[test]
fn a_slip_in_a_policy_is_named_with_its_line() {
    let folder = folder();
    for (text, words) in [
        (
            "[a]\ndetecton = 3",
            "line 2: detecton of \"a\": there is no such key\nhint: did you mean detection?",
        ),
        (
            "[a]\ndetection = 3\n\nreported = 80",
            "line 4: reported of \"a\": must be from 0 to 1, not 80",
        ),
        ("[a]\ndetection = 3\n[a.cull]\nradius = 1\ncoverage = -1", "line 5: cull.coverage of"),
        (
            "[a]\ndetection = 3\ncull = { efficacy = 1 }",
            "line 3: cull.efficacy of \"a\": there is no such key",
        ),
        (
            "[a]\ndetection = 3\ncull = { per_step = 0 }",
            "line 3: cull.per_step of \"a\": must be at least 1",
        ),
        (
            "[a]\ndetection = 3\ncull = { radius = '3km' }",
            "line 3: cull.radius of \"a\": km, m and mi work on the sphere",
        ),
        ("[a]\ndetection = 3\ncull = { radius = 3km }", "line 3: "),
        ("[a]\ndetection = 3\ncull = true", "line 3: cull of \"a\": must be a table"),
        ("[a]\ndetection = 3\nvaccinate = {}", "line 3: vaccinate of \"a\": needs a radius"),
        ("[b]\n[a]\nban = 0.5", "line 2: detection of \"a\": is needed"),
        (
            "[a]\ndetection = 'gamma(3)'",
            "line 2: detection of \"a\": must be a whole number, geometric",
        ),
        ("[a]\ndetection = 'geometric(0)'", "line 2: detection of \"a\": must be at least 1e-5"),
        ("[a]\ndetection = 1\nban = nan", "line 3: ban of \"a\": must be a number"),
        ("detection = 3", "line 1: \"detection\": must be a table such as [my-policy]"),
        ("[a]\n[a]", "line 2: duplicate key"),
        ("# nothing", "holds no policy"),
    ] {
        folder.write("bad.toml", text);
        let message = folder.fail(1, &format!("{STUDY} --policy bad.toml -o out"));
        assert!(message.starts_with("error: bad.toml") && message.contains(words), "{message}");
    }
    assert!(!folder.path("out").exists());
    folder.fail(2, &format!("{STUDY} --policy policies.toml --ring cull --ring-radius 1"));
}

#[test]
fn first_cases_come_from_a_list_or_a_table() {
    let folder = folder();
    let spread = "spread grid.csv --kernel 0 --infectious 1 --cases --no-pictures --seed 1";
    let cases = |flags: &str| {
        folder.run(&format!("{spread} {flags}"));
        folder.text("outbreak/cases.csv").replace("run,point,step,source\n", "")
    };
    assert_eq!(cases("--first-cases 9,3"), "0,3,0,\n0,9,0,\n");
    folder.write("one.csv", "point\n12\n");
    assert_eq!(cases("--first-cases one.csv"), "0,12,0,\n");
    folder.write("later.csv", "step;point\n4;p2\n0;p5\n");
    assert_eq!(cases("--first-cases later.csv --id-column name"), "0,\"p5\",0,\n0,\"p2\",4,\n");
    folder.write("days.csv", "point,day\n1,4\n");
    assert!(
        folder.run(&format!("{spread} -q --first-cases days.csv")).1.contains("no column step")
    );

    folder.write("half.csv", "point,step\n1,0\n2,0.5\n");
    for (status, flags, words) in [
        (
            1,
            "--first-cases later.csv",
            "later.csv, line 2: there is no point \"p2\"\nhint: the 2,500 points",
        ),
        (
            1,
            "--first-cases one.csv --id-column name",
            "one.csv, line 2: no point has the id \"12\"",
        ),
        (
            1,
            "--first-cases half.csv",
            "line 3: column step holds \"0.5\"; the step must be a whole",
        ),
        (2, "--first-cases grid.csv", "the column point"),
        (2, "--first-cases 1,2500", "--first-cases: there is no point \"2500\""),
        (2, "--first-cases 1 --id-column w", "several points have the id"),
        (2, "--first-cases 1 --initial 2", "contradict"),
        (2, "--latent geometric(2)", "--latent: must be a probability"),
        (2, "--latent soon", "--latent: the parameter soon has no value"),
        (2, "--latent gamma(3)", "--latent: must be a whole number, geometric(p)"),
        (2, "--background 0.1", "limit the steps"),
        (2, "--transmission d", "d is a variable of other formulas"),
        (2, "--transmission sqrt(-t)", "--transmission: is NaN at t = 1 and age = 0"),
    ] {
        let message = folder.fail(status, &format!("{spread} {flags}"));
        assert!(message.contains(words), "{flags}: {message}");
    }
}

#[test]
fn a_weight_is_a_column_or_a_formula_of_columns() {
    let folder = folder();
    folder.write("herds.csv", "x,y,a-b,a,b,E\n0,0,1,2,2,0\n1,0,0,3,-2,0\n");
    let query = "query herds.csv --kernel 1 --at 0,0 --seed 1 --target-weight";
    for (weight, found) in
        [("a-b", "0,0,0\n"), ("a+b*(-1)", "0,0,1\n"), ("1-`a-b`", "0,0,1\n"), ("e*x", "0,0,1\n")]
    {
        assert!(
            folder.run(&format!("{query} {weight}")).0.split_once('\n').unwrap().1 == found,
            "{weight}"
        );
    }
    let (_, said) = folder.run(&format!("{query} 1"));
    assert!(said.contains("warning: herds.csv: the weight 1 is no constant"), "{said}");
    for (status, weight, words) in [
        (1, "2*b", "herds.csv, line 3: \"2*b\" is -4.0, and must be from 0 to 1e150\nhint: "),
        (1, "sqrt(b)", "herds.csv, line 3: \"sqrt(b)\" is NaN"),
        (2, "a*c", "character 3: unknown name c"),
        (2, "9", "has no column \"9\""),
        (2, "2*3", "has no column \"2*3\""),
    ] {
        let message = folder.fail(status, &format!("{query} {weight}"));
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn lengths_on_the_sphere_may_have_units() {
    let folder = folder();
    folder.write("meters.toml", "[a]\ndetection = 1\ncull = { radius = '9000m' }");
    folder.write("plain.toml", "[a]\ndetection = 1\ncull = { radius = 9 }");
    let curve = |flags: &str| {
        folder.run(&format!(
            "spread france --total 3000 --initial 30 --no-pictures --seed 1 {flags}"
        ));
        folder.text("outbreak/curve.csv")
    };
    assert_eq!(
        curve("--kernel 0.1*power(8000m,3) --policy meters.toml"),
        curve("--kernel 0.1*power(8,3) --policy plain.toml")
    );
    assert_eq!(curve("--ring cull --ring-radius 9000m"), curve("--ring cull --ring-radius 9"));
    assert!(
        folder.fail(2, "spread grid.csv --kernel step(2km)").contains("--kernel: km, m and mi")
    );
}

#[test]
#[ignore = "needs NEARISH_TEST_DATA"]
fn every_policy_matches_the_reference() {
    let folder = Folder::new();
    let study = "spread DATA/points/farms_10k.csv --kernel 1e6*1.293833e-8/(1+(d/2116.798)^2.38) --hazard \
        --susceptibility s --infectivity t --first-cases 17,2024,4250,5000,9001 --size herd \
        --policy DATA/reference/policies.toml --no-pictures --seed 1";
    folder.run(&format!("{study} --latent 4 --infectious 5 --runs 400 -o fixed"));
    let varying = "--latent gamma(4,1.5) --infectious gamma(6,2) --transmission (1-0.4*(t>=30))*min(1,(age+1)/3)";
    folder.run(&format!("{study} {varying} --runs 200 -o varying"));
    let reference =
        std::fs::read_to_string(crate::reference::data("reference/policies.csv")).unwrap();
    assert!(reference.lines().count() > 40);
    for (line, row) in
        reference.lines().skip(1).map(|line| (line, line.split(',').collect::<Vec<_>>()))
    {
        let table = folder.text(&format!("{}/comparison.csv", row[0]));
        let ours = &numbers(&rows(&table, &format!("\"{}\",{},", row[1], row[2])))[0];
        let [mean, sd, runs] = [3, 4, 5].map(|column| row[column].parse::<f64>().unwrap());
        let errors = (ours[0] - mean) / (ours[1].powi(2) + sd * sd / runs).sqrt();
        println!("{line}: {:.1}, off by {errors:.2} standard errors", ours[0]);
        assert!(errors.abs() < 4.0, "{line}: {}", ours[0]);
    }
}

#[test]
fn the_finding_claims_no_more_than_the_runs_support() {
    let folder = folder();
    let slow = "spread grid.csv --kernel 0.05*power(1.5,3) --infectious 4 --initial 5 --runs 20";
    let fast = "spread grid.csv --kernel step(8) --initial 1 --runs 20";
    let sentences = ["cannot tell that policy from", "the next best, “a”", "less than 1%"];
    for (study, other, expected) in [
        (slow, "detection = 2\nreported = 0", [true, false, false]),
        (slow, "detection = 1\ncull = { radius = 3 }", [false, true, false]),
        (fast, "detection = 0\nvaccinate = { radius = 99, per_step = 1 }", [false, true, true]),
    ] {
        folder.write("two.toml", &format!("[a]\n[b]\n{other}"));
        folder.run(&format!("{study} --policy two.toml --seed 1"));
        let report = folder.text("outbreak/report.html");
        assert_eq!(sentences.map(|words| report.contains(words)), expected, "{other}");
    }
}
