//! Real files and reference values, from the folder that `NEARISH_TEST_DATA` names.

use std::path::PathBuf;

use serde_json::Value;

use crate::{Folder, numbers};

pub(crate) fn data(name: &str) -> PathBuf {
    let folder = std::env::var_os("NEARISH_TEST_DATA")
        .expect("NEARISH_TEST_DATA must name the reference data");
    PathBuf::from(folder).join(name).canonicalize().expect(name)
}

fn info(folder: &Folder, arguments: &str) -> Value {
    serde_json::from_str(&folder.run(&format!("info --json {arguments}")).0).unwrap()
}

fn floats(value: &Value) -> Vec<f64> {
    value
        .as_array()
        .map_or_else(|| vec![value.as_f64().unwrap()], |all| all.iter().flat_map(floats).collect())
}

fn assert_close(found: &Value, expected: &Value, tolerance: f64, what: &str) {
    let close = |(a, b): (f64, f64)| (a - b).abs() <= tolerance * b.abs().max(1.0);
    assert!(
        floats(found).into_iter().zip(floats(expected)).all(close),
        "{what}: {found}, not {expected}"
    );
}

#[test]
#[ignore = "needs NEARISH_TEST_DATA"]
fn every_raster_has_the_size_position_and_total_that_gdal_reads() {
    let folder = Folder::new();
    let all: Value =
        serde_json::from_slice(&std::fs::read(data("reference/rasters.json")).unwrap()).unwrap();
    assert!(all.as_object().unwrap().len() > 40);
    for (name, gdal) in all.as_object().unwrap() {
        let ours = info(&folder, &format!("DATA/{name}"));
        assert_eq!(
            [&ours["width"], &ours["height"], &ours["valid"]],
            [&gdal["width"], &gdal["height"], &gdal["valid"]],
            "{name}"
        );
        assert_close(&ours["transform"], &gdal["geotransform"], 1e-12, name);
        // GDAL rounds the cells of an ASCII grid to single precision.
        assert_close(&ours["total"], &gdal["sum"], 1e-7, name);
        if name.contains("deu_2000") {
            assert_close(
                &ours["bounds"],
                &serde_json::json!([5.87375, 47.26625, 15.040417, 55.057917]),
                1e-7,
                name,
            );
        }
    }
}

#[test]
#[ignore = "needs NEARISH_TEST_DATA"]
fn rasters_become_the_right_people() {
    let folder = Folder::new();
    let belgium = "DATA/rasters/belgium_ghs_pop_1km.tif --total 100000";
    let people = numbers(&folder.run(&format!("people {belgium}")).0);
    assert!(people.iter().all(|p| (2.0..7.0).contains(&p[0]) && (49.3..51.7).contains(&p[1])));
    // Brussels has 1.2 million of the box's 20.6 million within 8 km of its center.
    let (found, _) = folder.run(&format!("query {belgium} --kernel step(8) --at 4.35,50.85"));
    assert!((5000..7500).contains(&found.lines().count()), "{}", found.lines().count());

    let island = info(&folder, "DATA/rasters/sao_miguel_gpw411_2020_density.tif --density");
    assert_close(&island["total"], &203_600.into(), 2e-3, "São Miguel");
    let world = "DATA/rasters/gpw_v4_population_count_rev11_2020_1_deg.asc";
    let refusal = folder.fail(1, &format!("spread {world}"));
    assert!(refusal.contains("7,969,444,") && refusal.contains("--fraction"), "{refusal}");
    assert_close(
        &info(&folder, &format!("{world} --bbox 112,-44,154,-10"))["total"],
        &25e6.into(),
        0.1,
        "Australia",
    );
}

#[test]
#[ignore = "needs NEARISH_TEST_DATA"]
fn the_papers_outbreak_infects_the_mean_field_share_of_germany() {
    let folder = Folder::new();
    folder.run("spread DATA/rasters/deu_2000_2p5min.asc --fraction 0.05 --initial 5 --seed 1 --no-pictures");
    let curve = numbers(&folder.text("outbreak/curve.csv"));
    assert!(curve.iter().all(|row| row[2..7].iter().sum::<f64>() == 4_150_967.0));
    let share = curve.last().unwrap()[5] / 4_150_967.0;
    assert!((share - 0.9986).abs() < 2e-4, "{share}");
    folder.run(
        "spread DATA/rasters/deu_ppp_2000_1km_Aggregated.tif --total 100000 --initial 5 --seed 1",
    );
    assert!(numbers(&folder.text("outbreak/summary.csv"))[0][1] > 99_000.0);
}

#[test]
#[ignore = "needs NEARISH_TEST_DATA"]
fn the_farm_case_gives_gridsims_mean_outbreak() {
    let folder = Folder::new();
    folder.run(
        "spread DATA/points/farms_10k.csv --kernel 1e6*1.293833e-8/(1+(d/2116.798)^2.38) --hazard --susceptibility s \
         --infectivity t --latent-steps 4 --infectious-steps 5 --initial 20 --runs 400 --seed 1 --no-pictures --stats s",
    );
    // gridsim's 100 runs have a mean of 7,513 and a standard deviation of 52.
    let (mean, error) = (
        folder.json("s")["mean_cases"].as_f64().unwrap(),
        52.0 * (1.0 / 100.0 + 1.0 / 400.0f64).sqrt(),
    );
    assert!((mean - 7513.0).abs() < 3.5 * error, "{mean}");
}

#[test]
#[ignore = "needs NEARISH_TEST_DATA"]
fn every_point_file_can_be_queried() {
    let folder = Folder::new();
    for (file, points) in [
        ("geonames_cities500_FR.csv --id-column name", 15_362),
        ("wpop_us_terr.txt.gz --columns 1,2 --space sphere", 45_332),
        ("CElegans.coord --space hyperbolic", 279),
        ("aldecoa_n200.hg", 200),
        ("farms_10k.csv", 10_000),
    ] {
        folder.run(&format!("query DATA/points/{file} --kernel step(0) --sample 200 --stats s"));
        assert!(
            folder.json("s")["points"] == points
                && folder.json("s")["neighbors"].as_u64() >= Some(200),
            "{file}"
        );
    }
}

#[test]
#[ignore = "needs NEARISH_TEST_DATA"]
fn the_radius_matches_an_independent_quadrature() {
    let rows = numbers(&std::fs::read_to_string(data("reference/hyperbolic_radius.csv")).unwrap());
    assert_eq!(rows.len(), 18);
    for row in rows {
        let model =
            nearish::graph::Hyperbolic::with_degree(row[0] as usize, row[1], row[2], row[3])
                .unwrap();
        assert!((model.radius() - row[4]).abs() < 0.002, "{model:?}, not {}", row[4]);
    }
}

#[test]
#[ignore = "needs NEARISH_TEST_DATA"]
fn every_kind_of_file_gives_what_is_expected() {
    let folder = Folder::new();
    let all: Value =
        serde_json::from_slice(&std::fs::read(data("cases/expected.json")).unwrap()).unwrap();
    assert!(all.as_object().unwrap().len() >= 34);
    for (name, expected) in all.as_object().unwrap() {
        let flags = expected["flags"].as_array().into_iter().flatten().filter_map(Value::as_str);
        let arguments = format!("DATA/cases/{name} {}", flags.collect::<Vec<_>>().join(" "));
        let (people, said) = folder.run(&format!("people {arguments} --seed 1 -q"));
        if let Some(word) = expected["warning"].as_str() {
            assert!(
                said.starts_with("warning: ") && said.rsplit_once(name).unwrap().1.contains(word),
                "{said}"
            );
            continue;
        }
        let found = info(&folder, &arguments);
        assert_eq!((&*said, &found["space"]), ("", &expected["space"]), "{name}");
        if let Some(points) = expected["points"].as_array() {
            let dimension = floats(&points[0]).len();
            let ours: Vec<f64> =
                numbers(&people).iter().flat_map(|row| row[..dimension].to_vec()).collect();
            assert_eq!(ours.len(), points.len() * dimension, "{name}");
            assert_close(&ours.into(), &expected["points"], 1e-6, name);
        } else {
            let ends = floats(&found["bounds"]);
            assert_close(&found["total"], &expected["total"], 1e-9, name);
            let center = [(ends[0] + ends[2]) / 2.0, (ends[1] + ends[3]) / 2.0];
            assert!(
                center.iter().zip(floats(&expected["center"])).all(|(a, b)| (a - b).abs() < 3e-3),
                "{name}: {center:?}"
            );
        }
        let mut ids = expected["ids"].as_array().into_iter().flatten().filter_map(Value::as_str);
        assert!(ids.all(|id| people.contains(&format!(",{id}\n"))), "{people}");
    }
}
