//! Files and calls that are read without an error, and probably not as they were meant.

use std::collections::BTreeMap;

use serde_json::Value;

use crate::reference::data;
use crate::{Folder, numbers, output};

/// Thirty rows, each made from a longitude and a latitude in Spain and from its own number.
fn rows(row: impl Fn(f64, f64, u32) -> String) -> String {
    (0..30)
        .map(|i| row(-5.13 + f64::from(i * 7 % 30) / 13.0, 39.07 + f64::from(i) / 17.0, i) + "\n")
        .collect()
}

fn meters(separator: &str) -> String {
    rows(|_, _, i| format!("{}{separator}{}", 400_000 + i * 7 % 30 * 911, 4_400_000 + i * 733))
}

/// What `people` prints on standard error for a file with this `text`, whether it succeeds or not.
fn said(text: &str, flags: &str) -> String {
    let folder = Folder::new();
    folder.write("in.txt", text);
    String::from_utf8(
        output(&mut folder.command(&format!("people in.txt -q --seed 1 {flags}"))).stderr,
    )
    .unwrap()
}

#[test]
fn each_sign_of_a_misread_is_reported() {
    let degrees = rows(|lon, lat, _| format!("{lon},{lat}"));
    let zones = rows(|_, _, i| format!("{}N,{},4400000", 29 + i % 2, 400_000 + i));
    let world = "x,y\n-74.01,40.7\n2.35,48.9\n139.7,35.7\n151.2,-33.9\n77.2,28.6\n";
    let grid = |cell: &str| {
        format!(
            "ncols 3\nnrows 2\nxllcorner 0\nyllcorner 40\ncellsize 1\n{cell} {cell} {cell} 4 5 6\n"
        )
    };
    for (text, flags, words) in [
        (degrees.clone(), "", "--space sphere"),
        (world.into(), "", "--space sphere"),
        (format!("x,y\n{degrees}"), "--crs EPSG:25830", "look like degrees"),
        (
            format!("x,y\n{}", rows(|_, _, i| format!("{},{}", i * 7 % 30, i))),
            "--space sphere",
            "look like lengths",
        ),
        (format!("y,x\n{}", meters(",")), "--crs EPSG:25830", "swapped they are within"),
        (format!("x,y\n{}-999,-999\n", meters(",")), "", "--nodata=-999"),
        (format!("lon,lat\n{degrees}-99,0.5\n"), "", "--nodata=-99"),
        (format!("x,y\n0,0\n{}", meters(",")), "", "at 0, 0"),
        (
            format!("lon,lat\n{degrees}{}", "-3.7,40.4\n".repeat(12)),
            "",
            "12 of its 42 rows are at one place",
        ),
        (format!("30 2\n{}", meters(" ")), "", "line 1 seems to state the number"),
        ("x,y\n1,5\n2,6\n3,7\n4,9\n10,27\n".into(), "", "line 6 looks like a row of totals"),
        ("r,phi\n1,20\n2,340\n".into(), "", "beyond 2π"),
        ("x_um,y_um,z_nm\n1,2,3\n".into(), "--columns 1,2,3", "--scale"),
        (format!("zone,x,y\n{zones}"), "", "UTM zones 29N, 30N"),
        ("lat,lat_sec,lon,lon_sec\n40,12,-3,7\n".into(), "", "hold their minutes"),
        ("name,pigs,hens\na,1,2\nb,4,9\n".into(), "", "--columns pigs,hens"),
        (
            "name,x,y\n\"a,1,2\nb,3,4\nc\",5,6\nd,7,8\n".into(),
            "",
            "opens on line 2 and closes on line 4",
        ),
        (grid("65535"), "--total 5", "--nodata 65535"),
        (
            format!("name,lon,lat\n{}Total,,\n", rows(|lon, lat, i| format!("f{i},{lon},{lat}"))),
            "",
            "row of totals",
        ),
        ("lon,lat\n-3703,40417\n".into(), "", "dropped the decimal point"),
        ("lon,lat\n".into(), "", "a header and no rows"),
        ("NAME: a\nNODE_COORD_SECTION\n1 2 3\n".into(), "", "TSPLIB"),
    ] {
        let said = said(&text, flags);
        assert!(said.contains(words), "{words}: {said}");
    }
}

#[test]
fn clean_files_stay_quiet() {
    let around_zero = rows(|lon, lat, _| format!("{},{}", 30.0 * (lon + 4.0), 40.0 * (lat - 40.0)));
    for (text, flags) in [
        (format!("lon,lat\n{}", rows(|lon, lat, _| format!("{lon},{lat}"))), ""),
        (format!("x,y\n{}", meters(",")), "--crs EPSG:25830"),
        (format!("x,y\n{around_zero}"), ""),
        (format!("x,y\n{}", rows(|_, _, i| format!("{},{}", 70 + i, 999 - i))), ""),
        (
            format!(
                "zone,x,y\n{}",
                rows(|_, _, i| format!("{},{},4400000", 1 + i % 3, 400_000 + i))
            ),
            "",
        ),
        (format!("x,y\n{}", "0,0\n0,1\n5,5\n".repeat(50)), ""),
        ("x_um,y_um,z_nm\n1,2,3\n".into(), "--columns 1,2,3 --scale 1,1,0.001"),
        ("name,x,y\n\"1 High St,\nYork\",1,2\nb,3,4\n".into(), ""),
    ] {
        assert_eq!(said(&text, flags), "", "{text}");
    }
}

#[test]
fn whole_points_in_a_cell_and_other_forms_are_read() {
    let folder = Folder::new();
    for (text, flags, expected) in [
        ("name,geometry\na,POINT (1.5 2)\nb,Point Z (3 4 9)\n", "", "x,y"),
        ("geom;n\nSRID=4326;POINT(1.5 2)\n".replace("geom;n", "geom").as_str(), "", "lon,lat"),
        ("wkb,n\n0101000000000000000000F83F0000000000000040,7\n", "", "x,y"),
        ("name,LatLng\na,\"(2, 1.5)\"\n", "", "lon,lat"),
        ("cell,at\n0,[1.5  2]\n", "--columns at", "x,y"),
        ("x,y,z\n1.5,2,\n3,4,NA\n", "", "x,y"),
        ("name,x,y,\na,1.5,2,7\nb,3,4,8\n", "", "x,y"),
        ("x,y\n-9,-9\n3,8\n", "--nodata=-9 --scale 0.5,0.25", "x,y"),
    ] {
        folder.write("in.csv", text);
        let written = folder.run(&format!("people in.csv {flags}")).0;
        assert!(written.starts_with(&format!("{expected}\n1.5,2.0\n")), "{text}: {written}");
    }
}

#[test]
fn results_that_would_mislead_get_a_warning() {
    let folder = Folder::new();
    folder.write("two.csv", "x,y,w\n0.1,0,10\n-0.1,0,90\n");
    let count =
        "query two.csv --kernel gaussian(1) --target-weight w --at 0,0 --count 1 --repeat 4000";
    let small = "spread grid.csv --no-pictures --scale 1000";
    for (call, words) in [
        (count, "pass --relative"),
        ("graph spatial grid.csv --kernel c*gaussian(1) -k 20", "is capped at 1 for about"),
        ("graph spatial grid.csv --kernel step(1) --to grid.csv", "can link to itself"),
        (&format!("{small} --kernel power(2,3)"), "falls to half at d = 2,"),
        ("spread grid.csv --no-pictures --kernel 1e-5*power(2000,3)", "no two points are over"),
        (&format!("{small} --kernel 0 --ring cull --ring-radius 3"), "typically 1,000 apart"),
        (
            "spread grid.csv --no-pictures --kernel c*step(1) --r0 1 --transmission 1+sin(t)/2",
            "varies with t",
        ),
        ("people grid.csv -o people.h5", "does not write the format .h5"),
    ] {
        let said = folder.run(&format!("{call} -q --seed 1")).1;
        assert!(said.starts_with("warning: ") && said.contains(words), "{call}: {said}");
    }
    let (drawn, said) = folder.run(&format!("{count} --relative -q --seed 1"));
    let heavy = numbers(&drawn).iter().filter(|row| row[2] == 1.0).count();
    // The standard deviation is 19.
    assert!(said.is_empty() && heavy.abs_diff(3600) < 80, "{heavy} {said}");
}

#[test]
fn summaries_and_errors_say_what_was_assumed() {
    let folder = Folder::new();
    let said = folder
        .run("spread grid.csv --no-pictures --steps 10 --transmission sqrt(10-t) --infectious 20")
        .1;
    for words in ["the kernel is the paper's", "x from 0.0 to 49.0", "typically 1 apart"] {
        assert!(said.contains(words), "{said}");
    }
    let said = folder
        .run("graph spatial grid.csv --kernel step(1) --source-weight w>0 --target-weight w>0")
        .1;
    // A third of the nodes have the weight 0, and two corners have only such neighbors.
    assert!(said.contains("836 of the nodes have no edge (33.4%)"), "{said}");

    folder.write("twins.csv", "id,x,y\na,0,0\nb,5,5\nc,5,5\n");
    folder.write("first.csv", "point,step\n1,\n");
    folder.write("empty.csv", "x,y\n");
    for (status, call, words) in [
        (2, "spread twins.csv --id-column id --kernel c*d^-2 --r0 0.1", "such as \"b\" and \"c\""),
        (1, "spread grid.csv --first-cases first.csv", "first.csv, line 2: its step is empty"),
        (1, "spread empty.csv", "empty.csv: it has no rows"),
        (1, "spread grid.csv --policy none.toml", "none.toml: there is no such policy file"),
        (
            2,
            "graph spatial grid.csv --kernel 1 --in-degree 2 --replace --distances -o a.mtx",
            "use csv",
        ),
        (
            2,
            "graph hyperbolic -n 1e11 -k 10 --seed 1 --part 7/5000000 -o v.hg",
            "at most 2^32 nodes",
        ),
    ] {
        let message = folder.fail(status, call);
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn written_files_keep_every_node_and_every_name_apart() {
    let folder = Folder::new();
    folder.write("gaps.csv", "x,y\n0,0\n1,0\n,5\n,6\n");
    let call = "graph spatial gaps.csv --kernel 1 --skip-incomplete --format";
    assert!(folder.run(&format!("{call} mtx")).0.contains("\n4 4 1\n"));
    assert_eq!(folder.run(&format!("{call} metis")).0, "4 1\n2\n1\n\n\n");

    folder.write("disk.csv", "r,phi\n1,0\n2,1\n");
    folder.run("spread disk.csv --kernel 0.5 --local-r --no-pictures");
    assert!(folder.text("outbreak/local_r.csv").starts_with("point,radius,phi,r\n"));
}

#[test]
fn an_s1_graph_uses_the_positions_that_it_is_given() {
    let folder = Folder::new();
    let vector =
        |i: u32| [1.3, 2.1, 0.7].map(|rate| (rate * f64::from(i)).cos().to_string()).join(" ");
    let nodes: String = (0..60).map(|i| format!("v{i} 4 9 {}\n", vector(i))).collect();
    folder.write("a.gen_coord", &format!("# Vertex Kappa Hyp.Rad. Pos.0 Pos.1 Pos.2\n{nodes}"));
    let edges = |nodes: &str| folder.run(&format!("graph s1 {nodes} --beta 1e9 --mu 0.1")).0;
    let first = edges("a.gen_coord --coordinates placed.csv --seed 1");
    assert!(first.lines().count() > 30 && folder.text("placed.csv").starts_with("kappa,lon,lat"));
    for nodes in ["placed.csv --seed 2", "a.gen_coord --columns 4,5,6 --seed 3"] {
        assert_eq!(crate::sorted_lines(&edges(nodes)), crate::sorted_lines(&first));
    }
}

#[test]
fn a_sharp_s1_graph_has_the_degree_that_was_asked_for() {
    let folder = Folder::new();
    let angles = (0..600).map(|i| format!("5,{}\n", f64::from(i) / 600.0 * std::f64::consts::TAU));
    folder.write("even.csv", &format!("kappa,theta\n{}", angles.collect::<String>()));
    folder.run("graph s1 even.csv --beta 300 -k 8.5 --stats stats.json");
    let mu = folder.json("stats.json")["mu"].as_f64().unwrap();
    let degree: f64 =
        (1..300).map(|d| 2.0 / (1.0 + (f64::from(d) / (25.0 * mu)).powf(300.0))).sum();
    assert!((degree / 8.5 - 1.0).abs() < 1e-3, "{degree}");
}

#[test]
#[ignore = "needs NEARISH_TEST_DATA"]
fn every_guess_is_right_or_reported() {
    let folder = Folder::new();
    let cases: BTreeMap<String, Value> =
        serde_json::from_slice(&std::fs::read(data("guesses/expected.json")).unwrap()).unwrap();
    assert!(cases.len() >= 35);
    let mut wrong = Vec::new();
    for (name, case) in cases {
        let flags: Vec<&str> =
            case["flags"].as_array().into_iter().flatten().filter_map(Value::as_str).collect();
        let ended = output(
            &mut folder
                .command(&format!("people DATA/guesses/{name} -q --seed 1 {}", flags.join(" "))),
        );
        // The word must not come from the file's name.
        let said = String::from_utf8(ended.stderr).unwrap().replace(&name, "");
        let has = |key: &str| case[key].as_str().is_some_and(|word| said.contains(word));
        let written = String::from_utf8(ended.stdout).unwrap();
        let is_right = match ended.status.success() {
            false => has("error") || has("or_error") || has("says"),
            true => has("says") || (case["space"].is_string() && is_as_expected(&written, &case)),
        };
        wrong.extend((!is_right).then(|| format!("{name}: {said}{written:.200}")));
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

/// Whether the CSV that `people` has `written` holds the points of a `case`.
fn is_as_expected(written: &str, case: &Value) -> bool {
    let (header, body) = written.split_once('\n').unwrap();
    let first = match case["space"].as_str().unwrap() {
        "sphere" => "lon",
        "hyperbolic" => "r",
        _ => "x",
    };
    let Some(start) = header.split(',').position(|name| name == first) else { return false };
    let points: Vec<Vec<f64>> = body
        .lines()
        .map(|line| line.split(',').skip(start).map_while(|x| x.parse().ok()).collect())
        .collect();
    if let Some(total) = case["total"].as_f64() {
        return (points.len() as f64 - total).abs() <= 1.0;
    }
    let expected: Vec<Vec<f64>> = serde_json::from_value(case["points"].clone()).unwrap();
    let is_close = |(a, b): (&Vec<f64>, &Vec<f64>)| {
        a.len() == b.len() && a.iter().zip(b).all(|(a, b)| (a - b).abs() < 1e-6)
    };
    let mut ids = case["ids"].as_array().into_iter().flatten().zip(body.lines());
    points.len() == expected.len()
        && points.iter().zip(&expected).all(is_close)
        && ids.all(|(id, line)| line.contains(id.as_str().unwrap()))
}

#[test]
#[ignore = "needs NEARISH_TEST_DATA"]
fn real_files_get_no_warning() {
    let folder = Folder::new();
    let tables = "points/farms_10k.csv;points/geonames_cities500_FR.csv;points/aldecoa_n200.hg;networks/airports.csv;\
        points/CElegans.coord --space hyperbolic;points/wpop_us_terr.txt.gz --columns 1,2 --space sphere;\
        outbreaks/cumbria_farms.csv;outbreaks/tswv_plants.csv;outbreaks/response/farms.csv;outbreaks/half_seen/farms.csv";
    let rasters = std::fs::read_dir(data("rasters"))
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let rasters = rasters.filter(|name| name.ends_with(".tif") || name.ends_with(".asc"));
    let rasters = rasters.map(|name| {
        format!("rasters/{name} {}", if name.contains("density") { "--density" } else { "" })
    });
    for file in tables.split(';').map(String::from).chain(rasters) {
        let described = folder.run(&format!("info DATA/{file}")).0;
        assert!(!described.contains("warning"), "{file}: {described}");
    }
}
