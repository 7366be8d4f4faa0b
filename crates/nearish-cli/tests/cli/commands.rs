//! What each command writes.

use crate::{Folder, numbers, sorted_lines};

#[test]
fn a_seed_gives_the_same_bytes_at_any_thread_count_and_vector_level() {
    let folder = Folder::new();
    for (arguments, files) in [
        ("people france --total 40000 --space euclidean -o out", &["out"][..]),
        (
            "query germany --total 50000 --kernel 0.3*power(2,3) --sample 3000 --repeat 2 --distances -o out",
            &["out"],
        ),
        (
            "graph hyperbolic -n 30000 -k 8 -T 0.7 --shuffle -o out.gz --plot out.svg",
            &["out.gz", "out.svg"],
        ),
        ("graph spatial grid.csv --kernel exp(-d) --directed --target-weight w -o out", &["out"]),
        (
            "spread usa --total 20000 --initial 5 --cases -o o",
            &["o/cases.csv", "o/curve.csv", "o/run.json", "o/report.html"],
        ),
    ] {
        let run = |(threads, level)| {
            let mut command = folder.command(&format!("{arguments} --seed 5 -q -j {threads}"));
            assert!(command.env("NEARISH_SIMD", level).status().unwrap().success());
            files.iter().map(|name| folder.bytes(name)).collect::<Vec<_>>()
        };
        let all = [(1, "scalar"), (2, "avx2"), (7, "avx512"), (2, "neon")].map(run);
        assert!(
            all[0][0].len() > 10_000 && all.iter().all(|bytes| *bytes == all[0]),
            "{arguments}"
        );
    }
}

#[test]
fn query_lists_neighbors_by_query_and_draw() {
    let folder = Folder::new();
    let (out, log) = folder.run(
        "query grid.csv --kernel step(1) --at -1,0 49,50 --repeat 2 --distances --stats s.json",
    );
    assert_eq!(
        out,
        "query,draw,point,distance\n0,0,0,1.0\n0,1,0,1.0\n1,0,2499,1.0\n1,1,2499,1.0\n"
    );
    let stats = folder.json("s.json");
    assert!(log.starts_with(&format!("seed {}\n", stats["seed"])), "{log}");
    assert_eq!([&stats["points"], &stats["queries"], &stats["neighbors"]], [2500, 4, 4]);
    assert!(
        stats["candidates"].as_u64() >= Some(4) && stats["seconds"]["build"].as_f64() > Some(0.0)
    );

    let (out, log) = folder.run("query grid.csv --kernel step(0) --sample 2500 --source-weight w --id-column name -q --seed 1");
    assert_eq!(
        (out.lines().nth(1), out.lines().count(), &*log),
        (Some("\"p1\",0,\"p1\""), 1 + 1666, "")
    );
    folder.write("from.txt", "0.1 49\n");
    for method in ["auto", "quadtree", "baseline", "pairwise"] {
        let (out, _) = folder
            .run(&format!("query grid.csv --kernel step(0.5) --from from.txt --method {method}"));
        assert_eq!(out, "query,draw,point\n0,0,2450\n");
    }
    let (out, _) =
        folder.run("query grid.csv --space torus --period 50,50 --kernel step(0.2) --at 49.9,99.9");
    assert_eq!(out, "query,draw,point\n0,0,0\n");
}

#[test]
fn a_second_file_shares_the_first_ones_projection() {
    let folder = Folder::new();
    folder.write("towns.csv", "lat,lon\n48.86,2.35\n52.52,13.40\n");
    folder.write("berlin.csv", "lon,lat\n13.41,52.52\n");
    let (out, _) =
        folder.run("query towns.csv --space euclidean --kernel step(1) --from berlin.csv");
    assert_eq!(out, "query,draw,point\n0,0,1\n");
    assert_eq!(folder.run("graph spatial berlin.csv --to towns.csv --kernel step(1)").0, "0 1\n");
    assert!(folder.fail(1, "query grid.csv --kernel 1 --from berlin.csv").contains("in degrees"));
}

#[test]
fn parts_make_the_whole_graph_and_coordinates_give_it_again() {
    let folder = Folder::new();
    let graph = "graph hyperbolic -n 3000 --radius 13.5 -g 2.5 --shuffle --seed 2";
    let (whole, _) = folder.run(&format!("{graph} --coordinates c.csv --stats s.json"));
    assert_eq!(
        (&folder.json("s.json")["edges"], &folder.json("s.json")["radius"]),
        (&whole.lines().count().into(), &13.5.into())
    );
    let parts: String =
        (0..3).map(|part| folder.run(&format!("{graph} --part {part}/3")).0).collect();
    assert!(whole.len() > 50_000 && sorted_lines(&parts) == sorted_lines(&whole));
    folder.run(&format!("{graph} -o g.hg"));
    for points in ["c.csv", "g.hg"] {
        let (again, _) = folder.run(&format!("graph spatial {points} --kernel step(13.5)"));
        assert!(sorted_lines(&again) == sorted_lines(&whole));
    }
}

#[test]
fn a_stray_byte_garbles_no_other_name_and_a_row_of_totals_is_pointed_out() {
    let folder = Folder::new();
    let table = b"name,x,y\nK\xf6ln,0,0\nZ\xc3\xbcrich,1,0\nTotal,9,0\n";
    std::fs::write(folder.path("t.csv"), table).unwrap();
    let (csv, warnings) = folder.run("graph spatial t.csv --id-column name --kernel step(1)");
    assert!(csv.contains("Köln") && csv.contains("Zürich"), "{csv}");
    assert!(warnings.contains("windows-1252"), "{warnings}");
    assert!(warnings.contains("line 4 looks like a row of totals"), "{warnings}");
}

#[test]
fn a_file_that_is_read_in_several_pieces_comes_back_whole() {
    let folder = Folder::new();
    let rows: String = (0..600_000).map(|i| format!("{i}.5,-{i}.25\n")).collect();
    let table = format!("x,y\n{rows}");
    assert!(table.len() > 2 << 22);
    folder.write("long.csv", &table);
    folder.run("people long.csv -o copy.csv");
    assert!(folder.text("copy.csv") == table);
}

#[test]
fn users_text_stays_text() {
    let folder = Folder::new();
    folder.write("<b>.csv", "id,x,y\n\"=1+1\",0,0\n\"<a href=\"\"x\"\">&\",1,0\n-5,2,0\n");
    let graph = "graph spatial <b>.csv --id-column id --kernel step(1) --format";
    let (csv, _) = folder.run(&format!("{graph} csv"));
    assert_eq!(
        sorted_lines(&csv),
        ["\"'=1+1\",\"<a href=\"\"x\"\">&\"", "\"<a href=\"\"x\"\">&\",-5", "source,target"]
    );
    assert!(
        folder
            .run(&format!("{graph} graphml"))
            .0
            .contains("<node id=\"&lt;a href=&#34;x&#34;&gt;&amp;\">")
    );
    folder.run("graph spatial <b>.csv --kernel d<2 --plot p.svg");
    assert!(folder.text("p.svg").contains("d&lt;2") && !folder.text("p.svg").contains("d<2"));
    folder.run("spread <b>.csv");
    let report = folder.text("outbreak/report.html");
    assert!(report.contains("Outbreak in &lt;b&gt;.csv") && !report.contains("<b>.csv"));
}

#[test]
fn spread_fills_a_folder_that_says_how_to_repeat_it() {
    let folder = Folder::new();
    let (_, log) = folder.run(
        "spread grid.csv --kernel 0.4*exp(-d) --hazard --susceptibility w --onset 0.5 --start 20,20 --runs 6 \
         --ring cull --ring-radius 1 --ring-delay 2 --ring-efficacy 0.3 --recovery 0.3 --cases",
    );
    assert!(log.contains("Over 6 runs") && log.contains("The map is outbreak"), "{log}");
    let files = [
        "cases.csv",
        "curve.csv",
        "map.png",
        "quantiles.csv",
        "report.html",
        "run.json",
        "spread.gif",
        "summary.csv",
    ];
    assert_eq!(folder.names("outbreak"), files);
    let curve = folder.text("outbreak/curve.csv");
    assert!(curve.starts_with(
        "run,step,susceptible,exposed,infectious,recovered,removed,new_cases\n0,0,2499,0,1,0,0,1\n"
    ));
    assert!(numbers(&curve).iter().all(|row| row[2..7].iter().sum::<f64>() == 2500.0));
    let cases: f64 = numbers(&folder.text("outbreak/summary.csv")).iter().map(|row| row[1]).sum();
    assert!(folder.text("outbreak/cases.csv").starts_with("run,point,step,source\n0,1020,0,\n"));
    assert_eq!(folder.text("outbreak/cases.csv").lines().count() as f64, cases + 1.0);

    let command = folder.json("outbreak/run.json")["command"].as_str().unwrap().replace('\'', "");
    folder.run(&format!("{} -o again", command.strip_prefix("nearish ").unwrap()));
    assert!(
        files.iter().all(|name| folder.bytes(&format!("outbreak/{name}"))
            == folder.bytes(&format!("again/{name}")))
    );
}

#[test]
fn built_in_populations_lie_in_their_countries() {
    let folder = Folder::new();
    for (name, people, inside, outside) in [
        ("germany", 83_000, "13.4,52.5", "2.35,48.86"),
        ("france", 60_000, "2.35,48.86", "13.4,52.5"),
        ("usa", 282_000, "-74,40.7", "-99.1,19.4"),
    ] {
        let (out, _) = folder.run(&format!(
            "query {name} --fraction 0.001 --kernel step(40) --at {inside} {outside} --stats s"
        ));
        assert_eq!(folder.json("s")["points"], people);
        assert!(out.lines().count() > people / 40 && numbers(&out).iter().all(|row| row[0] == 0.0));
    }
}

#[test]
fn info_says_what_it_found_and_guessed() {
    let folder = Folder::new();
    folder.write("t.csv", "Towns\nname;Lat;Lon\na;50,5;7\nb;52;13,25\n");
    let info: serde_json::Value = serde_json::from_str(&folder.run("info t.csv --json").0).unwrap();
    assert_eq!(
        (&info["kind"], &info["space"], &info["points"]),
        (&"table".into(), &"sphere".into(), &2.into())
    );
    assert_eq!(info["bounds"], serde_json::json!([[7.0, 50.5], [13.25, 52.0]]));
    let (text, _) = folder.run("info t.csv");
    assert!(
        ["semicolons", "title", "comma", "columns Lon, Lat"]
            .iter()
            .all(|guess| text.contains(guess)),
        "{text}"
    );
}

#[test]
fn the_short_help_has_the_common_flags_and_the_long_one_all() {
    let folder = Folder::new();
    let [(short, _), (long, _)] = ["spread -h", "spread --help"].map(|call| folder.run(call));
    assert!(
        short.lines().count() < 60 && short.contains("--policy") && !short.contains("--nodata")
    );
    assert!(long.contains("Rasters:") && long.contains("--nodata"));
}

#[test]
fn every_help_has_an_example_and_shells_have_completions() {
    let folder = Folder::new();
    for command in [
        "",
        "query",
        "graph",
        "graph hyperbolic",
        "graph spatial",
        "spread",
        "people",
        "info",
        "completions",
    ] {
        let (help, _) = folder.run(&format!("{command} --help"));
        assert!(
            help.split_once("Example")
                .is_some_and(|(_, rest)| rest.contains(&format!("nearish {command}"))),
            "{help}"
        );
    }
    assert!(
        ["bash", "zsh", "fish"]
            .iter()
            .all(|shell| folder.run(&format!("completions {shell}")).0.contains("ring-radius"))
    );
}

#[test]
fn rows_keep_their_numbers_in_every_format_when_others_are_left_out() {
    let folder = Folder::new();
    folder.write("gaps.csv", "x\nNA\n0\nNA\n1\n9\n");
    let graph = "graph spatial gaps.csv --skip-incomplete --kernel step(1) --seed 1";
    for (format, wanted) in [
        ("edgelist", "1 3\n"),
        ("csv", "\n1,3\n"),
        ("mtx", "5 5 1\n4 2\n"),
        ("metis", "5 1\n\n4\n\n2\n\n"),
        ("binary", "\x01\0\0\0\x03\0\0\0"),
    ] {
        let (edges, said) = folder.run(&format!("{graph} --format {format}"));
        assert!(edges.ends_with(wanted), "{format}: {edges:?}");
        assert!(
            said.contains("2 of its 5 rows")
                && said.contains("The space is euclidean, and d is in the unit")
        );
    }
    let query = "query gaps.csv --from gaps.csv --skip-incomplete --kernel step(0) --seed 1";
    assert_eq!(folder.run(query).0, "query,draw,point\n1,0,1\n3,0,3\n4,0,4\n");
    folder
        .run("spread gaps.csv --skip-incomplete --kernel step(1) --first-cases 3 --cases --seed 1");
    assert_eq!(folder.text("outbreak/cases.csv"), "run,point,step,source\n0,3,0,\n0,1,1,3\n");
}

#[test]
fn a_vast_disk_is_read_back_and_its_seed_fits_31_bits() {
    let folder = Folder::new();
    folder.run("graph hyperbolic -n 50 --radius 1000 -T 2 --seed 99999999999 -o vast.hg");
    assert!(folder.text("vast.hg").contains("\tS\t1215752191\t"));
    let edges = folder.run("graph spatial vast.hg --kernel step(1e4) --seed 1").0;
    assert_eq!(edges.lines().count(), 50 * 49 / 2);
}
