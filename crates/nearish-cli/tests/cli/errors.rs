//! A wrong call exits with 2 and bad data with 1, each with a message that names the cause.

use crate::{Folder, output};

#[test]
fn a_wrong_call_names_its_flag() {
    let folder = Folder::new();
    for (arguments, cause) in [
        ("query grid.csv --kernel exp(-x) --at 0,0", "character 6: unknown name x"),
        ("query grid.csv --kernel 1", "--at"),
        ("query grid.csv --kernel 1 --at 0,0,0", "--at [0.0, 0.0, 0.0] needs 2 coordinates"),
        ("query grid.csv --kernel 1 --sample 2501", "more than the 2,500 points"),
        ("query grid.csv --kernel 1 --at 0,0 --target-weight herd", "no column \"herd\""),
        ("query grid.csv --kernel 1 --at 0,0 --space torus", "--period"),
        ("query grid.csv --kernel 1 --at 0,0 --fraction 0.5", "--count-column"),
        ("query grid.csv --kernel 1 --at 0,0 -o out.xlsx", "--format takes csv, parquet"),
        ("query grid.csv --kernel 1 --at 0,0 -o grid.csv", "is an input"),
        ("query france --total 9 --kernel 1 --at 0,95", "--at [0.0, 95.0]: latitude 95"),
        (
            "query france --total 9 --kernel 1 --at 0,0 --method quadtree",
            "use method auto, or project",
        ),
        ("query grid.csv --kernel c*d --at 0,0", "unknown c, and no target"),
        ("query grid.csv --kernel 1 --at 0,0 --tolerance 0.1", "--expected"),
        ("query grid.csv --kernel 1 --at 0,0 --expected --tolerance 2", "--tolerance: must be"),
        ("query grid.csv --kernel 1 --at 0,0 --hazard --odds", "contradict"),
        ("graph spatial grid.csv --kernel step(c)", "solve for it with -k"),
        ("graph spatial grid.csv --kernel step(1) -k 3", "-k solves for c"),
        ("graph spatial grid.csv --kernel c*step(1) -k 5", "from 0 to 3.92"),
        ("spread grid.csv --kernel c*step(1)", "solve for it with --r0"),
        ("spread grid.csv --r0 2", "--r0 solves for c"),
        ("spread grid.csv --kernel c*step(1) --r0 5", "--r0: the mean local R cannot be 5"),
        ("spread grid.csv --recovery 0 --steps 3 --local-r", "a period that ends"),
        ("graph spatial grid.csv --kernel dx", "pass --directed"),
        ("graph spatial grid.csv --kernel dz --directed", "no dz in 2-dimensional"),
        ("graph spatial grid.csv --kernel 1 --in-degree 1 --out-degree 1", "contradict"),
        ("graph spatial grid.csv --kernel c --in-degree 1 -k 1", "contradict"),
        ("graph spatial grid.csv --kernel 1 --replace", "--replace needs"),
        ("graph spatial grid.csv --kernel 0 --distances -o g.npy", "no room for --distances"),
        ("query grid.csv --kernel 1 --at 0,0 --count 3 --expected", "cannot be used with"),
        ("graph girg -n 100 -k 100", "-k: the mean degree cannot be 100"),
        ("graph girg -n 100 --dimensions 6", "--dimensions: must be from 1 to 5"),
        ("graph girg -n 100 --alpha -1", "--alpha"),
        ("graph s1 grid.csv --beta 2", "no column \"kappa\""),
        ("graph s1 grid.csv --mu 1 -k 3", "cannot be used with"),
        ("people uniform", "--total"),
        ("people uniform --total 5 --box 1,0", "--box takes"),
        ("people uniform --total 5 --box 1 --space sphere", "leave out --box"),
        ("people grid.csv --box 1,1", "--box is for"),
        ("graph hyperbolic -n 1000 -k 900", "highest expected degree is 585"),
        ("graph hyperbolic -n 1000 -k 5 -g 1.5", "--gamma: must be from 2"),
        ("graph hyperbolic -n 1000 -k 5 -T -1", "--temperature: must be from 0"),
        ("graph hyperbolic -n 1000", "-k"),
        ("graph hyperbolic -n 2e12 -k 5", "from 1 to 2^40"),
        ("graph hyperbolic -n 1e11 -k 5 --format binary", "use binary64"),
        ("graph hyperbolic -n 1e11 -k 5 --format metis", "at most 2^32 nodes"),
        ("graph hyperbolic -n 1000 -k 5 -g inf --method quadtree", "--method: must be auto"),
        ("graph hyperbolic -n 1000 -k 5 --part 0/2", "--seed"),
        ("graph hyperbolic -n 1000 -k 5 --part 2/2 --seed 1", "I from 0 to N-1"),
        ("graph hyperbolic -n 1000 -k 5 --plot p.pdf", ".png or .svg"),
        ("graph spatial grid.csv --kernel 0 --source-weight w", "--directed"),
        ("graph spatial grid.csv --kernel 0 --directed --format metis", "directed"),
        (
            "spread grid.csv --recovery 0.5 --infectious-steps 2",
            "--recovery and --infectious-steps",
        ),
        ("spread grid.csv --initial 2 --start 0,0", "--initial and --start"),
        ("spread grid.csv --ring-radius 2", "need --ring"),
        (
            "spread grid.csv --ring cull --ring-radius 2 --ring-efficacy 2",
            "--ring-efficacy: must be",
        ),
        ("spread grid.csv --recovery 0", "--recovery: must be at least"),
        ("spread grid.csv --runs 0", "--runs"),
        ("spread germany --susceptibility s", "no column \"s\""),
    ] {
        let message = folder.fail(2, arguments);
        assert!(message.contains(cause), "{arguments}: {message}");
    }
    assert_eq!(folder.names("."), ["grid.csv"]);
    let output = output(folder.command("people grid.csv").env("NEARISH_SIMD", "mmx"));
    assert!(
        output.status.code() == Some(2)
            && String::from_utf8_lossy(&output.stderr).contains("NEARISH_SIMD")
    );
}

#[test]
fn bad_data_names_its_place() {
    let folder = Folder::new();
    folder.write("w.csv", "x,y,s\n0,0,1\n1,1,\n");
    folder.write("g.asc", "ncols 1\nnrows 1\nxllcorner 5e5\nyllcorner 5e6\ncellsize 9\n3\n");
    folder.write("g.prj", "LOCAL_CS[\"Mine grid\"]");
    for (arguments, cause) in [
        ("spread w.csv --susceptibility s", "w.csv, line 3: column s is empty"),
        ("spread spain", "germany, france, usa or uniform"),
        ("spread usa --fraction 100", "28,200,000,000 people"),
        (
            "people g.asc",
            "Mine grid in g.prj is unknown\nhint: name it with --crs, or pass --space euclidean",
        ),
        ("query grid.csv --kernel sqrt(5-d) --at 0,0", "not a number at distance"),
        ("people grid.csv -o missing/out.csv", "its folder must exist"),
    ] {
        let message = folder.fail(1, arguments);
        assert!(message.contains(cause), "{arguments}: {message}");
    }
    assert!(folder.run("people g.asc --space euclidean").0.starts_with("x,y\n50000"));
    assert!(folder.run("people g.asc --crs EPSG:32632").0.starts_with("lon,lat\n9.0"));
}
