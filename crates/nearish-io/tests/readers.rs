//! Tables and grids as people save them give the clean file's result, or name the cause.

use std::io::Write;

use nearish::Space;
use nearish_io::fuzzing::{coordinate_system, read};
use nearish_io::{Decimal, Options, SpaceName};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const CLEAN: [f64; 6] = [1.5, -2.25, 3.0, 4.5, 1234.5, 6.0];

fn coordinates(bytes: impl AsRef<[u8]>, options: &Options) -> Vec<f64> {
    let shown = String::from_utf8_lossy(bytes.as_ref());
    read(bytes.as_ref(), options)
        .unwrap_or_else(|e| panic!("{shown:?}: {e}"))
        .points
        .coordinates()
        .to_vec()
}

fn refusal(bytes: impl AsRef<[u8]>, options: &Options) -> String {
    read(bytes.as_ref(), options).expect_err(&String::from_utf8_lossy(bytes.as_ref())).to_string()
}

fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}

#[test]
fn every_spelling_of_a_table_gives_the_same_points() {
    let plain = "x,y\n1.5,-2.25\n3,4.5\n1234.5,6\n";
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(plain.as_bytes()).unwrap();
    let encoded = [
        utf16(&format!("\u{feff}{plain}"), u16::to_le_bytes),
        utf16(plain, u16::to_be_bytes),
        gzip.finish().unwrap(),
        b"Ort;X;Y\r\nK\xf6ln;1,5;-2,25\r\nM\xfcnster;3;4,5\r\nUlm;1\xa0234,5;6\r\n\x1a".to_vec(),
    ];
    let texts = [
        plain,
        "\u{feff}X , Y\r1.5, -2.25\r3, 4.5\r1234.5, 6",
        "1.5 -2.25\n  3\t4.5\n\n1234.5   6  \n",
        "1,5 -2,25\n3 4,5\n1234,5 6\n",
        "y\tx\r\r\n-2.25\t1.5\r\r\n4.5\t3\r\r\n6\t1234.5\r\r\n",
        "sep=;\nx;y\n1,5;-2,25\n3;4,5\n1.234,5;6\n",
        "Survey of 2020,,\n,,\nx (m),y (m),\n1.5,-2.25,\n,,\n3,4.5,\n\"1,234.5\",6,\n",
        "# made by hand, \"quickly\n# x y\n1.5 -2.25\n# 7 7\n3 4.5\n1234.5 6 # the last\n",
        ",east,north\n0,1.5,-2.25\n1,3,4.5\n2,1234.5,6\n",
        "0,1\n1.5,-2.25\n3,4.5\n1234.5,6\n",
        "\"x\" \"y\"\n\"1\" 1.5 -2.25\n\"2\" 3 4.5\n\"3\" 1234.5 6\n",
        "name,x,y\n\"a, \"\"b\"\"\nc\",\"1,5\",\"-2,25\"\n#2,3,\"4,5\"\nz,\"1234,5\",6\n",
        "x|y|note\n+1.5|\u{2212}2.25\n3e0|45E-1|\n1.2345D3|6|ok\n",
    ];
    for bytes in texts.iter().map(|text| text.as_bytes()).chain(encoded.iter().map(Vec::as_slice)) {
        assert_eq!(
            coordinates(bytes, &Options::default()),
            CLEAN,
            "{}",
            String::from_utf8_lossy(bytes)
        );
    }
}

#[test]
fn a_faulty_or_ambiguous_table_is_refused_with_its_cause() {
    let late = format!("x\ty\n{}1,234\t5\n", "1\t2\n".repeat(500));
    for (text, cause) in [
        ("", "it is empty"),
        ("x,y\n1,2\n3,four\n", "line 3: column y holds \"four\""),
        ("x,y\r\n\r\n1,2\r\n\r\nNaN,4\r\n", "line 5: column x is empty"),
        ("x,y\n1,2\n3\n", "line 3: column y is empty"),
        ("x,y\n#N/A,2\n3,4\n", "line 2: column x is empty"),
        ("NA,NA\n1,2\n3,4\n", "line 1: column 1 is empty"),
        ("1.5,oops\n1,2\n3,4\n", "line 1: column 2 holds \"oops\""),
        ("x,y\n1,5,2\n3,5,4\n", "line 2: it has 3 fields"),
        ("x,y,name\n1,2,\"open\n3,4,b\n", "line 2: a quote is opened"),
        ("x;y\n1,234;5,678\n", "--decimal comma or --decimal point"),
        ("x;y\n264.031;418.460\n", "--decimal comma or --decimal point"),
        (&late, "line 502: \"1,234\" could have decimals"),
        ("x;y\n1,5;2\n2.25;3\n", "line 3: column x holds \"2.25\""),
        (
            "lon,lat\n10,50\n-33.9,151.2\n",
            "line 3: latitude 151.2 is outside -90 to 90\nhint: if the columns are swapped, pass --columns lat,lon",
        ),
        ("c,a,b\n1,2,3\n", "--columns"),
        ("Latitud,Lonitud\n40,3\n", "--columns"),
        ("x,y,lon,lat\n1,2,3,4\n", "more than one set of coordinates"),
        ("x,y,x\n1,2,3\n", "several columns name the same coordinate"),
        ("N 3 T 0 G 3 K 2 Z 1 S 1 I 1\n1 2.0 3.0\n", "promises 3 nodes"),
        (
            "{\"type\":\"Feature\",\"geometry\":{\"type\":\"Polygon\",\"coordinates\":[]}}",
            "only points",
        ),
        ("\0\0\0\0\0\0\0\0", "no format that nearish reads"),
        (&format!("x,y\n1,2\n3,{}\n", "4".repeat(1 << 24)), "line 3: the line is longer than"),
    ] {
        let message = refusal(text, &Options::default());
        assert!(message.contains(cause), "{message}");
    }
    let comma = Options { decimal: Some(Decimal::Comma), ..Options::default() };
    assert_eq!(coordinates("x;y\n1,234;5.678\n", &comma), [1.234, 5678.0]);
    assert_eq!(coordinates("lat;lon\n52,520;13,405\n", &Options::default()), [13.405, 52.52]);
}

#[test]
fn names_choose_the_space_and_flags_choose_columns() {
    let space = |text: &str, options: &Options| {
        read(text.as_bytes(), options).unwrap().points.space().clone()
    };
    assert_eq!(space("Latitude,LNG\n1,2\n", &Options::default()), Space::Sphere);
    assert_eq!(space("r,phi\n", &Options::default()), Space::Hyperbolic);
    let hyperbolic = Options { space: Some(SpaceName::Hyperbolic), ..Options::default() };
    assert_eq!(coordinates("54 6.5 5.25\n57 7.5 5.75\n", &hyperbolic), [6.5, 5.25, 7.5, 5.75]);
    assert_eq!(
        coordinates("N 1 T 0 G 3 K 2 Z 1 S 1 I 1\n1 2.5 3.5\n1 2\n", &Options::default()),
        [2.5, 3.5]
    );

    let options = Options {
        columns: Some(vec!["E".into(), "2".into()]),
        id_column: Some("farm".into()),
        count_column: Some("head".into()),
        weight_columns: vec!["w".into()],
        ..Options::default()
    };
    let data =
        read(b"e,n,farm,head,w\n1,2,K\xf6ln,2,0.5\n3,4,none,0,1\n5,6,007,1,2\n", &options).unwrap();
    assert_eq!(data.points.coordinates(), [1.0, 2.0, 1.0, 2.0, 5.0, 6.0]);
    assert_eq!(data.ids.unwrap().iter().collect::<Vec<_>>(), ["Köln", "Köln", "007"]);
    assert_eq!(data.weights, [[0.5, 0.5, 2.0]]);
    assert!(
        refusal("e,n,farm,head,w\n1,2,a,1,-1\n", &options).contains("line 2: column w is -1.0")
    );
    assert!(
        refusal("e,n,farm,head\n1,2,a,1\n", &options)
            .contains("no column \"w\"\nhint: its columns are e, n")
    );

    // Paris and Berlin in the European grid are 878 km apart, on the sphere and projected.
    let text = b"x,y\n3760773,2889485\n4552036,3273268\n";
    for space in [None, Some(SpaceName::Euclidean)] {
        let points =
            read(text, &Options { crs: Some("EPSG:3035".into()), space, ..Options::default() })
                .unwrap()
                .points;
        assert!((points.space().distance(points.point(0), points.point(1)) - 878.0).abs() < 2.0);
    }
}

#[test]
fn geojson_points_are_rows() {
    let text = r#"{"type": "FeatureCollection", "features": [
        {"type": "Feature", "id": 7, "properties": {"w": 2}, "geometry": {"type": "Point", "coordinates": [13.4, 52.5, 34]}},
        {"type": "Feature", "id": "b", "properties": {"w": "3"}, "geometry": {"type": "MultiPoint", "coordinates": [[1, 2], [3, 4]]}}]}"#;
    let options = Options {
        id_column: Some("id".into()),
        weight_columns: vec!["w".into()],
        ..Options::default()
    };
    let data = read(text.as_bytes(), &options).unwrap();
    assert_eq!(
        (data.points.space(), data.points.coordinates()),
        (&Space::Sphere, &[13.4, 52.5, 1.0, 2.0, 3.0, 4.0][..])
    );
    assert_eq!((data.ids.unwrap().get(0), &data.weights[0][..]), ("7", &[2.0, 3.0, 3.0][..]));
}

const GRID: &str = "ncols 3\nnrows 2\nxllcorner 1000\nyllcorner 2000\ncellsize 10\nNODATA_value -9999\n2.5 -9999 0\n4 1.5 2\n";

#[test]
fn every_spelling_of_a_grid_gives_the_same_people() {
    let clean = coordinates(GRID, &Options::default());
    assert_eq!(clean.len(), 2 * 10);
    assert!(
        clean
            .chunks(2)
            .all(|p| (1000.0..1030.0).contains(&p[0]) && (2000.0..2020.0).contains(&p[1]))
    );
    for text in [
        GRID.to_uppercase().replace('\n', "\r\n"),
        GRID.replace("xllcorner 1000\nyllcorner 2000", "YLLCENTER\t2005\rxllcenter  1005"),
        GRID.replace("cellsize 10", "dx 10\ndy 10.0"),
        GRID.replace('.', ","),
        GRID.replace("2.5 -9999 0\n4 1.5 2\n", "2.5\nnan\n0\n\n4\n1.5\n2"),
        GRID.replace("-9999", "null"),
        GRID.replace("value -9999", "value -3.4028235e38")
            .replace("-9999", "-3.4028234663852886e+38"),
        format!("\u{feff}# a comment\n{GRID}\u{1a}"),
    ] {
        assert_eq!(coordinates(&text, &Options::default()), clean, "{text}");
    }
    assert_eq!(coordinates(utf16(GRID, u16::to_le_bytes), &Options::default()), clean);
}

#[test]
fn a_faulty_grid_is_refused_with_its_cause() {
    for (from, to, cause) in [
        (
            "NODATA_value -9999\n",
            "",
            "row 1, column 2: -9999.0 is no number of people\nhint: if it marks missing data, pass --nodata",
        ),
        ("1.5 2\n", "1.5", "promises 3 by 2 cells, and the file holds 5"),
        ("1.5 2\n", "1.5 2 7", "line 8: \"7\" follows"),
        ("1.5", "x", "line 8: \"x\" is not a number"),
        ("ncols 3", "ncols 99999999", "holds only"),
        ("ncols 3", "ncols 2.5", "ncols cannot be 2.5"),
        ("cellsize 10\n", "", "lacks cellsize"),
        (
            "2.5",
            "8e9",
            "8,000,000,008 people, and the limit is 2,147,483,647\nhint: take fewer with --fraction",
        ),
    ] {
        let message = refusal(GRID.replace(from, to), &Options::default());
        assert!(message.contains(cause), "{message}");
    }
    let unknown = refusal(GRID, &Options { crs: Some("EPSG:999999".into()), ..Options::default() });
    assert!(unknown.contains("EPSG:999999 is unknown"), "{unknown}");
}

#[test]
fn fractional_counts_keep_their_total_and_their_place() {
    // At 1/20, each of 10,000 rural cells has a tenth of a person, and the town has 1,000.
    let text = format!(
        "ncols 10001\nnrows 1\nxllcorner 1000\nyllcorner 0\ncellsize 1\n{}20000",
        "2 ".repeat(10_000)
    );
    let people = coordinates(text, &Options { fraction: Some(0.05), ..Options::default() });
    assert_eq!(people.len(), 2 * 2000);
    for (first, expected) in [(1000.0, 500), (6000.0, 500), (11_000.0, 1000)] {
        let found =
            people.iter().step_by(2).filter(|x| (first..first + 5000.0).contains(*x)).count();
        assert!(found.abs_diff(expected) <= 1, "{found}");
    }
}

#[test]
fn people_are_even_in_area_and_densities_count_it() {
    let octant = "ncols 1\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 90\n0.002\n";
    let people = coordinates(octant, &Options { density: true, ..Options::default() });
    let count = people.len() as f64 / 2.0;
    assert_eq!(count, (0.002 * 510_065_881.0f64 / 8.0).round());
    let south_of_30 = people.iter().skip(1).step_by(2).filter(|lat| **lat < 30.0).count() as f64;
    assert!((south_of_30 - count / 2.0).abs() < 2.5 * count.sqrt());
}

#[test]
fn a_box_may_cross_the_date_line() {
    let world = format!(
        "ncols 36\nnrows 18\nxllcorner -180\nyllcorner -90\ncellsize 10\n{}",
        "1 ".repeat(648)
    );
    let people = coordinates(
        world,
        &Options { bbox: Some(vec![160.0, -10.0, -170.0, 10.0]), ..Options::default() },
    );
    assert_eq!(people.len(), 2 * 6);
    assert!(people.chunks(2).all(|p| (p[0] >= 160.0 || p[0] <= -170.0) && p[1].abs() <= 10.0));
}

const PRJ: &str = r#"PROJCS["UTM_32N",GEOGCS["GCS_WGS_1984",DATUM["D_WGS_1984",SPHEROID["WGS_1984",6378137.0,298.257223563]],PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]],PROJECTION["Transverse_Mercator"],PARAMETER["False_Easting",500000.0],PARAMETER["Central_Meridian",9.0],PARAMETER["Scale_Factor",0.9996],UNIT["Meter",1.0]]"#;

/// `seed` after a few random splices.
fn damaged(seed: &'static str) -> impl Strategy<Value = Vec<u8>> {
    let splice = (any::<prop::sample::Index>(), 0..6usize, "[-0-9.,;\"#e \t\r\n\\[\\]é]{0,5}");
    prop::collection::vec(splice, 1..5).prop_map(move |splices| {
        let mut bytes = seed.as_bytes().to_vec();
        for (at, removed, inserted) in splices {
            let at = at.index(bytes.len() + 1);
            bytes.splice(at..bytes.len().min(at + removed), inserted.bytes());
        }
        bytes
    })
}

/// Plain rows take a faster way through a long table, unless ids are asked for.
#[test]
fn long_tables_read_the_same_with_and_without_ids() {
    let named = Options { id_column: Some("name".into()), ..Options::default() };
    let outcome = |text: &str, options: &Options| {
        let data = read(text.as_bytes(), options).map_err(|error| error.to_string())?;
        Ok::<_, String>(data.points.coordinates().to_vec())
    };
    let oddities = "a,1,2~,1, 2e3~\"a,b\",1,2~\"a\n7,7,7\nb\",1,2~\"a\"\"\",1,2~\"a,1,2~\"a\"b,1,2~~# c,1,2~\
        #3,1,2~a,1~a,1,2,3~a,1,2,~a,1x,2~a,1,nan~a,\"1\",2~a\tb,1,2~a,1,2\rb,3,4~a,1,2 ~a,1e,2";
    for (delimiter, ending) in [(",", "\n"), ("\t", "\r\n"), (" ", "\n")] {
        let rows: String = (0..9000).map(|i| format!("p{i},{i}.25,-{i}{ending}")).collect();
        for oddity in oddities.split('~') {
            let text = format!("name,x,y\n{rows}{oddity}{ending}{rows}").replace(',', delimiter);
            assert!(outcome(&text, &Options::default()) == outcome(&text, &named), "{oddity}");
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_dialect_reads_back_exactly(
        rows in prop::collection::vec([-1e6..1e6f64, -1e6..1e6f64], 1..30),
        delimiter in prop::sample::select(vec![",", ";", "\t", " ", "|"]),
        ending in prop::sample::select(vec!["\n", "\r\n", "\r"]),
        [header, comma, quoted] in any::<[bool; 3]>(),
    ) {
        let field = |x: f64| {
            let text = format!("{x:?}").replace('.', if comma { "," } else { "." });
            if quoted || (comma && delimiter == ",") { format!("\"{text}\"") } else { text }
        };
        let lines = header.then(|| ["x", "y"].join(delimiter)).into_iter();
        let text: Vec<String> = lines.chain(rows.iter().map(|row| row.map(field).join(delimiter))).collect();
        prop_assert_eq!(coordinates(text.join(ending), &Options::default()), rows.as_flattened());
    }

    #[test]
    fn damaged_files_are_read_or_refused_by_name(bytes in prop_oneof![
        damaged(GRID),
        damaged("Title\n# note\nname;lon;lat\n\"a;b\";1,5;2\nc;3;4,25\n"),
        damaged("1 2\n3 4\n5.5 6\n"),
        damaged("N\t2\tT\t0\tG\t3\tK\t1\tZ\t1\tS\t1\tI\t1\n1\t2.5\t3\n2\t1.5\t6\n1\t2\n"),
    ]) {
        let options = Options { total: bytes.starts_with(b"ncols").then_some(10), ..Options::default() };
        match read(&bytes, &options) {
            Ok(data) => prop_assert!(data.points.coordinates().iter().all(|x| x.is_finite())),
            Err(error) => prop_assert!(error.to_string().starts_with("input"), "{error}"),
        }
    }

    #[test]
    fn a_damaged_prj_is_understood_only_with_its_projection(bytes in damaged(PRJ)) {
        let text = String::from_utf8_lossy(&bytes);
        prop_assert!(coordinate_system(PRJ));
        prop_assert!(!coordinate_system(&text) || text.contains("Transverse_Mercator"), "{text}");
    }
}
