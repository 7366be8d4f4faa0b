//! Repeated graphs, chosen sources and targets, and counts that differ by node.

use std::collections::HashSet;

use crate::{Folder, numbers};

/// In `grid.csv`, the column `w` of a node.
fn kind(node: f64) -> f64 {
    node % 3.0
}

/// How often each of the 2,500 nodes is in a `column` of some `rows`.
fn tally(rows: &[Vec<f64>], column: usize) -> Vec<usize> {
    let mut counts = vec![0; 2500];
    rows.iter().for_each(|row| counts[row[column] as usize] += 1);
    counts
}

#[test]
fn every_generator_repeats_and_begins_with_the_graph_of_its_seed() {
    let folder = Folder::new();
    folder.write("kappa.csv", &("kappa\n".to_owned() + &"3\n5\n".repeat(100)));
    for model in [
        "hyperbolic -n 200 -k 5 -T 0.5",
        "girg -n 200 -k 5",
        "s1 kappa.csv --beta 2",
        "spatial grid.csv --kernel 0.1*exp(-d)",
    ] {
        let run = |flags: &str| folder.run(&format!("graph {model} --seed 1 {flags}")).0;
        let csv = run("--repeat 3 --format csv -j 1");
        assert!(csv.starts_with("graph,source,target\n"), "{model}");
        assert_eq!(csv, run("--repeat 3 --format csv -j 3"), "{model}");
        let graphs = [0.0, 1.0, 2.0].map(|number| {
            let own = numbers(&csv).into_iter().filter(|row| row[0] == number);
            own.map(|row| row[1..].to_vec()).collect::<Vec<_>>()
        });
        assert_eq!(graphs[0], numbers(&run("--format csv")), "{model}");
        assert!(graphs[1] != graphs[0] && graphs[1] != graphs[2], "{model}");
        run("--repeat 3 -o g{}.txt");
        assert_eq!(folder.text("g2.txt").lines().count(), graphs[2].len(), "{model}");
        assert!(folder.fail(2, &format!("graph {model} --repeat 3 -o g.txt")).contains("{}"));
    }
}

#[test]
fn conditions_choose_the_sources_and_the_targets_and_keep_their_numbers() {
    let folder = Folder::new();
    let edges = |flags: &str| -> HashSet<[u32; 2]> {
        let csv =
            folder.run(&format!("graph spatial grid.csv --kernel step(2) --format csv {flags}"));
        numbers(&csv.0).iter().map(|edge| [edge[0] as u32, edge[1] as u32]).collect()
    };
    let mut expected = edges("--directed");
    expected.retain(|[source, target]| source % 3 > 0 && target % 3 < 2);
    assert_eq!(edges("--where w>0 --to-where w<2"), expected);
    let mut expected = edges("");
    expected.retain(|[source, target]| source % 3 == 1 && target % 3 == 1);
    assert_eq!(edges("--where w==1 --to-where w==1"), expected);
    let message = folder.fail(2, "graph spatial grid.csv --kernel step(2) --where w>5");
    assert!(message.contains("chooses no node"), "{message}");
}

#[test]
fn a_degree_may_differ_by_node_and_holds_for_the_chosen_nodes_only() {
    let folder = Folder::new();
    let (csv, _) = folder.run(
        "graph spatial grid.csv --kernel exp(-d) --where w>0 --to-where w<2 --in-degree 2+3*w --format csv",
    );
    let edges = numbers(&csv);
    assert!(edges.iter().all(|edge| kind(edge[0]) > 0.0 && edge[0] != edge[1]));
    assert!(tally(&edges, 1).iter().enumerate().all(|(node, count)| *count == [2, 5, 0][node % 3]));
    let message = folder.fail(1, "graph spatial grid.csv --kernel exp(-d) --out-degree w/2");
    assert!(message.contains("point 1") && message.contains("whole number"), "{message}");
}

#[test]
fn at_most_returns_what_there_is_and_a_query_can_leave_itself_out() {
    let folder = Folder::new();
    let query = "query grid.csv --from grid.csv --kernel step(1) --exclude-self";
    assert!(folder.fail(1, &format!("{query} --count 3")).contains("--at-most"));
    let is_inside = |place: usize| usize::from(place > 0) + usize::from(place < 49);
    let neighbors = |node: usize| is_inside(node % 50) + is_inside(node / 50);
    for (flags, most) in [("", 4), ("--count 3 --at-most", 3)] {
        let rows = numbers(&folder.run(&format!("{query} {flags}")).0);
        assert!(rows.iter().all(|row| row[0] != row[2]));
        let counts = tally(&rows, 0);
        assert!((0..2500).all(|node| counts[node] == neighbors(node).min(most)), "{flags}");
    }
    let sums = numbers(&folder.run(&format!("{query} --expected")).0);
    assert!((0..2500).all(|node| sums[node][1] == neighbors(node) as f64));
    let rows = numbers(&folder.run(&format!("{query} --count w")).0);
    assert!(tally(&rows, 0).iter().enumerate().all(|(node, count)| *count == node % 3));
}
