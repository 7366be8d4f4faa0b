//! Fits of networks, and graphs from them.

use crate::fits::reference;
use crate::{Folder, column, numbers};

const KERNEL: &str = "--kernel 0.5*power(scale,4)";
const SCALE: &str = "--estimate scale=loguniform(0.1,10)";

/// A folder with `nodes.csv`: 400 named points, 1 apart.
fn with_nodes() -> Folder {
    let folder = Folder::new();
    let rows = (0..400).map(|i| format!("n{i},{},{},{}\n", i % 20, i / 20, 2 * (i % 4)));
    folder.write("nodes.csv", &("name,x,y,k\n".to_owned() + &rows.collect::<String>()));
    folder
}

fn log_likelihood(folder: &Folder, flags: &str) -> f64 {
    folder.run(&format!("fit graph nodes.csv {KERNEL} --parameter scale=1.5 {flags}"));
    folder.json("fit/run.json")["log_likelihood"].as_f64().unwrap()
}

/// Checks that the `graphs` of a table `graph,source,target` give each node its mean degree.
fn assert_mean_degrees(csv: &str, graphs: f64, wanted: &[f64]) {
    let mut totals = vec![0.0; wanted.len()];
    for edge in numbers(csv) {
        totals[edge[1] as usize] += 1.0;
        totals[edge[2] as usize] += 1.0;
    }
    for (node, (total, degree)) in totals.iter().zip(wanted).enumerate() {
        // The variance of a sum of independent trials is below its mean.
        let expected = graphs * degree;
        assert!((total - expected).abs() <= 5.5 * expected.sqrt(), "{node}: {total}, {expected}");
    }
    let [total, expected] = [totals.iter().sum(), graphs * wanted.iter().sum::<f64>()];
    assert!((total - expected).abs() < 5.0 * (2.0 * expected).sqrt(), "{total} for {expected}");
}

fn degrees(edges: &[Vec<f64>], nodes: usize) -> Vec<f64> {
    let mut degrees = vec![0.0; nodes];
    edges.iter().flatten().for_each(|node| degrees[*node as usize] += 1.0);
    degrees
}

#[test]
fn a_fit_finds_the_truth_and_draws_as_its_model_does() {
    let folder = with_nodes();
    folder
        .run(&format!("graph spatial nodes.csv {KERNEL} --parameter scale=1.5 --seed 1 -o e.csv"));
    let (_, notes) = folder.run(&format!(
        "fit graph nodes.csv --edges e.csv {KERNEL} {SCALE} --checks 39 --seed 1 --title <b>&"
    ));
    assert!(!notes.contains("warning"), "{notes}");
    let [mle, se] = ["mle", "se"].map(|name| column(&folder.text("fit/estimates.csv"), name)[0]);
    assert!((mle - 1.5).abs() < 4.0 * se && se < 0.03, "{mle} ± {se}");
    let checks = folder.text("fit/checks.csv");
    let measures: Vec<_> = checks.lines().map(|line| line.split(',').next().unwrap()).collect();
    assert!(checks.starts_with("measure,observed,mean,sd,p\n"));
    assert_eq!(measures[1..], ["edges", "mean_length", "transitivity", "clustering", "isolated"]);
    assert_eq!(column(&checks, "observed")[0], numbers(&folder.text("e.csv")).len() as f64);
    assert!(folder.text("fit/report.html").contains("&lt;b&gt;&amp;"));

    let by_hand = format!("graph spatial nodes.csv {KERNEL} --parameter scale={mle} --seed 2");
    assert_eq!(folder.run("graph spatial --fit fit --seed 2").0, folder.run(&by_hand).0);
    folder.write("nodes.csv", &folder.text("nodes.csv").replace("n7,7,", "n7,7.5,"));
    assert!(folder.fail(1, "graph spatial --fit fit").contains("changed"));
}

#[test]
fn graphs_keep_the_mean_degrees_of_a_column_and_of_a_fit() {
    let folder = with_nodes();
    let drawn = format!("graph spatial nodes.csv {KERNEL} --parameter scale=1.5 --degrees k");
    folder.run(&format!("{drawn} --repeat 200 --seed 1 -o many.csv"));
    assert_mean_degrees(&folder.text("many.csv"), 200.0, &column(&folder.text("nodes.csv"), "k"));

    folder.run(&format!("{drawn} --seed 1 -o e.csv"));
    folder.run(&format!("fit graph nodes.csv --edges e.csv --degrees {KERNEL} {SCALE} --checks 0"));
    let observed = degrees(&numbers(&folder.text("e.csv")), 400);
    let weights = column(&folder.text("fit/weights.csv"), "weight");
    assert!(weights.iter().zip(&observed).all(|(own, degree)| (*own == 0.0) == (*degree == 0.0)));
    folder.run("graph spatial --fit fit --repeat 200 --seed 2 -o null.csv");
    assert_mean_degrees(&folder.text("null.csv"), 200.0, &observed);
}

#[test]
fn every_format_that_is_written_gives_the_same_likelihood() {
    let folder = with_nodes();
    let undirected =
        ["txt", "txt.gz", "parquet", "graph", "mtx", "graphml", "npy", "bin", "bin64.gz"];
    for (flags, formats) in [
        ("", &undirected[..]),
        ("--directed", &["txt", "mtx", "graphml", "npy"]),
        ("--id-column name", &["txt", "parquet", "graphml"]),
    ] {
        let value = |format: &str| {
            let model = format!("{KERNEL} --parameter scale=1.5 {flags}");
            folder.run(&format!("graph spatial nodes.csv {model} --seed 1 -o e.{format}"));
            log_likelihood(&folder, &format!("--edges e.{format} {flags}"))
        };
        let expected = value("csv");
        formats.iter().for_each(|format| assert_eq!(value(format), expected, "{format} {flags}"));
    }
}

#[test]
fn binary_edges_are_not_taken_for_text_or_for_gzip() {
    let folder = Folder::new();
    let fit = "fit graph uniform --total 70000 --seed 1 --kernel 1e-9 --tolerance 1 --edges";
    // These begin with the bytes of gzip and of UTF-16, or have its zeros.
    for edge in [[0x8b1f, 7], [0xfeff, 7], [0x1_0041, 0x1_0042u32]] {
        std::fs::write(folder.path("e.bin"), edge.map(u32::to_le_bytes).as_flattened()).unwrap();
        folder.run(&format!("{fit} e.bin"));
        assert_eq!(folder.json("fit/run.json")["edges"], 1);
    }
}

#[test]
fn an_edge_table_may_be_saved_as_spreadsheets_do() {
    let folder = with_nodes();
    let value = |text: &str, flags: &str| {
        folder.write("e.csv", text);
        log_likelihood(&folder, &format!("--id-column name --edges e.csv {flags}"))
    };
    let expected = value("source,target\nn0,n1\nn2,n30\n", "");
    for (text, flags) in [
        ("\u{feff}Source;Target;Weight\r\nn0;n1;0,5\r\nn2;n30;1\r\n;;\r\n", ""),
        ("\"\",\"from\",\"to\"\n\"1\",\"n1\",\"n0\"\n\"2\",\"n2\",\"n30\"", ""),
        ("target\tsource\nn0\tn1\nn2\tn30\n", ""),
        ("a,b\nn0,n1\nn2,n30\n", "--rename a=source --rename b=target"),
        ("# routes\nn0 n1\nn2 n30\n", ""),
        ("n0,n1\nn2,n30\n", ""),
    ] {
        assert_eq!(value(text, flags), expected, "{text}");
    }
    assert_eq!(value("source,target\nn0,n1\nn1,n0\nn5,n5\nn2,n30\n", ""), expected);
    let (_, notes) = folder.run("fit graph nodes.csv --id-column name --edges e.csv --kernel 0.1");
    assert!(notes.contains("1 loop is dropped") && notes.contains("1 repeated edge"), "{notes}");
}

#[test]
fn errors_name_the_node_and_the_row() {
    let folder = with_nodes();
    let fit = "fit graph nodes.csv --id-column name --edges e.csv --kernel 0.5*step(2)";
    for (rows, words) in [
        ("n0,n1\nn2,nobody\n", &["e.csv, line 3", "nobody"][..]),
        ("n0,n1\nn2,n3\nn399,n4\n", &["e.csv, line 4", "n399", "n4", "no chance"]),
        ("n0,n1\nn2,\n", &["e.csv, line 3"]),
        ("n0,n0\n", &["no edges"]),
    ] {
        folder.write("e.csv", &format!("source,target\n{rows}"));
        let message = folder.fail(1, fit);
        assert!(words.iter().all(|word| message.contains(word)), "{message}");
    }
    let message = folder.fail(
        1,
        "graph spatial nodes.csv --id-column name --kernel step(1) --degrees 1+9*(name==\"n45\")",
    );
    assert!(message.contains("n45") && message.contains("degree 10"), "{message}");
    assert!(!folder.path("fit").exists());
}

#[test]
#[ignore = "needs NEARISH_TEST_DATA"]
fn the_airports_have_the_maxima_of_dense_fits_and_more_triangles_than_their_null_model() {
    let folder = Folder::new();
    let fit = "fit graph DATA/networks/airports.csv --id-column airport --seed 1 --no-pictures \
               --edges DATA/networks/routes.csv --estimate scale=loguniform(10,1e4) \
               --estimate exponent=uniform(1,6)";
    let with_height = "--odds --kernel height*power(scale,exponent) --checks 0 \
                       --estimate height=loguniform(1e-3,10)";
    let with_degrees = "--degrees --kernel power(scale,exponent) --checks 39";
    for (name, flags) in [("airports", with_height), ("airports with degrees", with_degrees)] {
        folder.run(&format!("{fit} {flags}"));
        let (expected, record) = (reference(name), folder.json("fit/run.json"));
        let maximum = record["log_likelihood"].as_f64().unwrap();
        assert!((maximum - expected["maximum"].as_f64().unwrap()).abs() < 0.01, "{maximum}");
        for (parameter, value) in expected["mle"].as_object().unwrap() {
            let ratio = record["mle"][parameter].as_f64().unwrap() / value.as_f64().unwrap();
            assert!((ratio - 1.0).abs() < 1e-3, "{parameter}: {ratio}");
        }
    }
    let checks = folder.text("fit/checks.csv");
    let [observed, drawn, p] = ["observed", "mean", "p"].map(|name| column(&checks, name)[2]);
    assert!(
        (observed - 0.250).abs() < 5e-4 && (drawn - 0.21).abs() < 0.01 && p <= 0.05,
        "{checks}"
    );

    let weights = folder.text("fit/weights.csv");
    let names = weights.lines().skip(1).map(|line| line.split(',').next().unwrap());
    let rows: std::collections::HashMap<&str, usize> =
        names.map(|name| name.trim_matches('"')).zip(0..).collect();
    let by_row = |csv: &str| {
        let field = |text: &str| rows.get(text.trim_matches('"')).map_or(0, |row| *row).to_string();
        let lines =
            csv.lines().map(|line| line.split(',').map(field).collect::<Vec<_>>().join(","));
        lines.collect::<Vec<_>>().join("\n")
    };
    let routes = std::fs::read_to_string(crate::reference::data("networks/routes.csv")).unwrap();
    folder.run("graph spatial --fit fit --repeat 50 --seed 1 -o null.csv");
    let observed = degrees(&numbers(&by_row(&routes)), rows.len());
    assert_mean_degrees(&by_row(&folder.text("null.csv")), 50.0, &observed);
}
