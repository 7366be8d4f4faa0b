//! Expected counts, local R, the unknown c, and the population `uniform`.

use crate::{Folder, numbers, sorted_lines};

#[test]
fn expected_counts_are_a_table_of_queries() {
    let folder = Folder::new();
    let (table, said) = folder.run("query grid.csv --kernel step(1) --at 0,0 --at 9,9 --expected");
    assert_eq!(table, "query,expected\n0,3\n1,5\n");
    assert!(said.contains("expect 4.000 neighbors"), "{said}");
    let named =
        folder.run("query grid.csv --kernel 0.5 --sample 2500 --expected --id-column name").0;
    assert!(named.ends_with("\"p2499\",1250\n"));
}

#[test]
fn uniform_fills_its_box_its_torus_or_the_earth() {
    let folder = Folder::new();
    let people = |flags: &str| {
        numbers(&folder.run(&format!("people uniform --total 40000 --seed 1 {flags}")).0)
    };
    for (flags, sides) in [
        ("", &[1.0, 1.0][..]),
        ("--box 7", &[7.0]),
        ("--box 2,3,4 --space torus", &[2.0, 3.0, 4.0]),
    ] {
        let rows = people(flags);
        assert!(rows.len() == 40_000 && rows[0].len() == sides.len());
        let is_inside = |row: &&Vec<f64>, share: f64| {
            row.iter().zip(sides).all(|(x, side)| (0.0..side * share).contains(x))
        };
        let within = |share| rows.iter().filter(|row| is_inside(row, share)).count() as f64;
        assert!(
            within(1.0) == 4e4 && (within(0.5) - 4e4 / f64::from(1 << sides.len())).abs() < 450.0
        );
    }
    let north = people("--space sphere").iter().filter(|row| row[0] > 0.0 && row[1] > 30.0).count();
    assert!(north.abs_diff(5000) < 300, "{north}");
}

#[test]
fn a_geometric_graph_has_its_degree_and_its_parts_the_same_c() {
    let folder = Folder::new();
    let run = |flags: &str| {
        let call =
            "graph spatial uniform --total 30000 --space torus --kernel step(c) -k 10 --seed 1";
        let (edges, said) = folder.run(&format!("{call} --stats s {flags}"));
        let c = folder.json("s")["c"].as_f64().unwrap();
        assert!(said.contains(&format!("c = {c}")), "{said}");
        (edges, c)
    };
    let [(whole, c), (first, one), (second, other)] =
        ["", "--part 0/2 -j 1", "--part 1/2 -j 3"].map(run);
    assert!(whole.lines().count().abs_diff(150_000) <= 150 && c == one && c == other);
    assert!((std::f64::consts::PI * c * c * 3000.0 - 1.0).abs() < 0.01);
    assert_eq!(sorted_lines(&whole), sorted_lines(&(first + &second)));
}

#[test]
fn r0_is_the_mean_of_the_local_r() {
    let folder = Folder::new();
    let call =
        "spread grid.csv --kernel c*power(1,3) --r0 2.5 --susceptibility w --seed 1 --stats s";
    let said = folder.run(&format!("{call} --local-r")).1;
    let table = folder.text("outbreak/local_r.csv");
    let mean = numbers(&table).iter().map(|row| row[3]).sum::<f64>() / 2500.0;
    assert!(table.starts_with("point,x,y,r\n0,0.0,0.0,") && (mean - 2.5).abs() < 2.5e-3);
    assert!(said.contains("Local R has a mean of 2.") && folder.json("s")["c"].is_f64());
    assert_eq!(folder.json("outbreak/run.json")["c"], folder.json("s")["c"]);
    assert!(folder.text("outbreak/report.html").contains("Map of local R"));
    assert!(folder.bytes("outbreak/local_r.png").starts_with(b"\x89PNG"));
    folder.run(call);
    assert!(!folder.names("outbreak").iter().any(|name| name.starts_with("local_r")));
}

#[test]
#[ignore = "needs NEARISH_TEST_DATA"]
fn the_farm_case_has_its_local_r() {
    let folder = Folder::new();
    let call = "spread DATA/points/farms_10k.csv --hazard --susceptibility s --infectivity t \
        --latent-steps 4 --infectious-steps 5 --no-pictures --stats s";
    folder.run(&format!("{call} --kernel 1e6*1.293833e-8/(1+(d/2116.798)^2.38) --local-r"));
    let all: Vec<f64> =
        numbers(&folder.text("outbreak/local_r.csv")).iter().map(|row| row[3]).collect();
    let is_near = |found: f64, truth: f64| (found / truth - 1.0).abs() < 1e-3;
    assert!(is_near(all.iter().sum::<f64>() / 1e4, 4.563018) && is_near(all[4250], 35.47196));
    let above = |limit: f64| all.iter().filter(|r| **r > limit).count();
    assert!(above(all[4250]) == 0 && (above(1.001)..=above(0.999)).contains(&8361));
    folder.run(&format!("{call} --kernel c*1.293833e-8/(1+(d/2116.798)^2.38) --r0 4.563018"));
    assert!((folder.json("s")["c"].as_f64().unwrap() / 1e6 - 1.0).abs() < 1.5e-3);
}
