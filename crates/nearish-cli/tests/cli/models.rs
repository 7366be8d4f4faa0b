//! Fixed degrees, the lengths of edges, GIRGs and the S¹ model.

use std::collections::BTreeMap;

use crate::{Folder, numbers, sorted_lines};

/// A made-up file in the layout of Mercator or D-Mercator.
fn inferred(columns: &str, rows: &[&str]) -> String {
    let header =
        "# =~=~\n# Parameters\n#   - nb. vertices:      3\n#   - beta:   1000\n#   - mu:   0.1";
    format!(
        "{header}\n#   Vertex   Inf.Kappa   {columns} \n  {} \n#\n#   SEED   1\n",
        rows.join(" \n  ")
    )
}

#[test]
fn a_file_of_mercators_gives_the_parameters_the_places_and_the_names() {
    let folder = Folder::new();
    // Only the first two are close. Going by the radii, the last two would be.
    let circle = inferred("Inf.Theta Inf.Hyp.Rad.", &["ant 1 0.05 3", "bee 1 6.25 1", "cow 1 2 1"]);
    let sphere = inferred(
        "Inf.Hyp.Rad Inf.Pos.1 Inf.Pos.2 Inf.Pos.3",
        &["ant 1 9 0 0.1 2", "bee 1 1 0.1 0 2", "cow 1 1 0.1 0 -2"],
    );
    for (text, length) in [(&circle, 0.0397), (&sphere, 0.0345)] {
        folder.write("n.inf_coord", text);
        let (edges, said) = folder.run("graph s1 n.inf_coord --distances");
        let found: f64 = edges.trim().strip_prefix("ant bee ").unwrap().parse().unwrap();
        assert!((found - length).abs() < 1e-4 && said.contains("beta = 1000, mu = 0.1"), "{edges}");
        assert_eq!(folder.run("graph s1 n.inf_coord --mu 9").0.lines().count(), 3);
        assert!(folder.run("graph s1 n.inf_coord --format mtx").0.ends_with("3 3 1\n2 1\n"));
    }
    let beyond =
        inferred("Inf.Hyp.Rad Inf.Pos.1 Inf.Pos.2 Inf.Pos.3 Inf.Pos.4", &["ant 1 1 1 1 1 1"]);
    for (text, words) in [
        (beyond, "for D = 3"),
        (circle.replace("bee 1", "bee 0"), "line 8: kappa must be positive"),
        (circle.replace("6.25 1", "6.25"), "line 8: it has 3 values, not 4"),
        (circle.replace("6.25", "nan"), "line 8: \"nan\" is no number"),
        (circle.replace("cow 1 2 1", ""), "it has 2 nodes, and its header says 3"),
    ] {
        folder.write("n.inf_coord", &text);
        assert!(folder.fail(1, "graph s1 n.inf_coord").contains(words), "{words}");
    }
}

#[test]
fn a_table_of_hidden_degrees_gives_their_mean_degree() {
    let folder = Folder::new();
    let rows: String = (0..20_000).map(|node| format!("n{node},{}\n", 2 + node % 9)).collect();
    folder.write("k.csv", &format!("name,kappa\n{rows}"));
    for (flags, edges) in [("", 60_000), ("-k 3", 30_000)] {
        let found =
            folder.run(&format!("graph s1 k.csv --beta 2.5 --seed 1 --id-column name {flags}")).0;
        assert!(found.starts_with('n') && found.lines().count().abs_diff(edges) < 1100);
    }
    assert!(folder.fail(2, "graph s1 k.csv").contains("give --beta"));
    assert!(folder.fail(2, "graph s1 k.csv --beta 0").contains("--beta: must be above 0"));
    folder.write("k.csv", "kappa,theta\n1,90\n-2,0\n");
    assert!(
        folder.fail(1, "graph s1 k.csv --beta 2").contains("k.csv, line 3: kappa must be positive")
    );
    folder.write("k.csv", "kappa,theta\n1,90\n2,0\n");
    assert!(
        folder
            .run("graph s1 k.csv --beta 2 --mu 1 -q")
            .1
            .contains("warning: k.csv: theta is read as radians")
    );
}

#[test]
fn a_threshold_girg_is_exactly_what_its_coordinates_say() {
    let folder = Folder::new();
    let call =
        "graph girg -n 900 --dimensions 4 --seed 1 --distances --format csv --coordinates c.csv";
    let (whole, nodes) =
        (folder.run(&format!("{call} --plot g.svg")).0, numbers(&folder.text("c.csv")));
    assert!(
        whole.starts_with("source,target,distance\n")
            && folder.text("c.csv").starts_with("weight,x1,x2,x3,x4\n")
    );
    let edges: BTreeMap<_, _> =
        numbers(&whole).iter().map(|row| ([row[0], row[1]].map(|x| x as usize), row[2])).collect();
    let total: f64 = nodes.iter().map(|node| node[0]).sum();
    for [u, v] in (0..900).flat_map(|u| (u + 1..900).map(move |v| [u, v])) {
        let gaps = (1..5).map(|axis| (nodes[u][axis] - nodes[v][axis]).abs());
        let d = gaps.map(|gap| gap.min(1.0 - gap)).fold(0.0, f64::max);
        assert_eq!(edges.contains_key(&[u, v]), d.powi(4) < nodes[u][0] * nodes[v][0] / total);
        assert!(edges.get(&[u, v]).is_none_or(|length| (length - d).abs() < 1e-12));
    }
    let parts = ["0/2", "1/2"].map(|part| folder.run(&format!("{call} --part {part}")).0).concat();
    assert_eq!(sorted_lines(&whole), sorted_lines(parts.split_once('\n').unwrap().1));
}

#[test]
fn a_slab_is_wired_with_a_fixed_in_degree() {
    let folder = Folder::new();
    let slab = "uniform --total 500 --box 9,9,3 --space torus --period 9,9,inf --seed 1";
    let call =
        format!("graph spatial {slab} --kernel (dz>0)*gaussian(2)+1e-9 --format csv --plot p.png");
    let (cells, edges) = (
        numbers(&folder.run(&format!("people {slab}")).0),
        numbers(&folder.run(&format!("{call} --in-degree 3")).0),
    );
    assert!(
        (0..500).all(|cell| edges.iter().filter(|edge| edge[1] == f64::from(cell)).count() == 3)
    );
    let downward =
        edges.iter().filter(|edge| cells[edge[1] as usize][2] < cells[edge[0] as usize][2]);
    assert!((6..30).contains(&downward.count()));

    let few = folder
        .fail(1, "graph spatial grid.csv --kernel step(1) --out-degree 3 --id-column name -j 1");
    assert!(few.contains("source \"p") && few.contains("at most 2 points"), "{few}");
    let few = folder.fail(1, "query grid.csv --kernel step(1) --at 5,5 --at 0,0 --count 4");
    assert!(few.contains("query 1, at [0.0, 0.0]"), "{few}");
    let again = folder.run("query grid.csv --kernel step(0) --at 1,0 --count 2 --replace").0;
    assert_eq!(again, "query,draw,point\n0,0,1\n0,0,1\n");
}

#[test]
fn a_circle_can_be_drawn_and_a_foreign_extension_is_warned_of() {
    let call =
        "graph spatial uniform --total 50 --box 9 --space torus --kernel step(1) -q --seed 1";
    let said = Folder::new().run(&format!("{call} --plot p.svg -o g.dot")).1;
    assert!(said.starts_with("warning: nearish does not write the format .dot"), "{said}");
}
