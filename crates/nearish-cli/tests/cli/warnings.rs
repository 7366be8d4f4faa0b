//! Calls that work, but probably not as they were meant.

use crate::Folder;

#[test]
fn a_place_far_from_the_data_is_warned_of_even_when_quiet() {
    let folder = Folder::new();
    let said = |arguments: &str| folder.run(&format!("{arguments} --kernel 0 --seed 1 -q")).1;
    for command in
        ["query germany --total 500 --at", "spread germany --total 500 --no-pictures --start"]
    {
        let warning = said(&format!("{command} 52.5,13.4"));
        assert!(
            warning.starts_with("warning: ") && warning.contains("0 km from the nearest"),
            "{warning}"
        );
        assert!(warning.contains("did you mean 13.4,52.5?"), "{warning}");
        assert_eq!(said(&format!("{command} 13.4,52.5")), "");
    }
    let warning = said("query grid.csv --at 1,1 --at 25049,49");
    assert!(
        warning.contains("--at 25049,49 is 25000 from") && warning.contains("same unit"),
        "{warning}"
    );
    assert_eq!(said("query grid.csv --at -3,52"), "");
}

#[test]
fn a_kernel_that_forces_a_scan_is_warned_of() {
    let folder = Folder::new();
    for command in ["query --sample 2", "graph spatial", "spread --no-pictures"] {
        let said = |kernel: &str| {
            folder.run(&format!("{command} germany --total 10000 --kernel {kernel} --seed 1 -q")).1
        };
        assert!(said("(d>700)*(d<700.01)").starts_with("warning: this kernel makes each query"));
        assert_eq!(said("0.01*(1-d^3/(8+d^3))"), "");
    }
}

#[test]
fn the_summary_names_those_whom_rings_removed() {
    let model = "--kernel 0 --start 5,5 --ring-radius 1 --no-pictures --seed 1";
    for (action, words) in [("cull", "culled 5 (0.20%)"), ("vaccinate", "vaccinated 4 (0.16%)")] {
        let summary = Folder::new().run(&format!("spread grid.csv {model} --ring {action}")).1;
        assert!(summary.contains(words), "{summary}");
    }
}
