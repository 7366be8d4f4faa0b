//! What could move a point, or change their number, is obeyed or refused by name.

use std::io::Write;

use nearish::Space;
use nearish_io::fuzzing::{attributes, read};
use nearish_io::{Dataset, Options, Policies, SpaceName};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// The options for flags such as `columns=a,b id=name`.
fn options(flags: &str) -> Options {
    let mut options = Options::default();
    let numbers = |text: &str| text.split(',').map(|x| x.parse().unwrap()).collect();
    for (flag, value) in
        flags.split_whitespace().map(|flag| flag.split_once('=').unwrap_or((flag, "")))
    {
        match flag {
            "columns" => options.columns = Some(value.split(',').map(String::from).collect()),
            "space" => options.space = Some(value.parse::<SpaceName>().unwrap()),
            "id" => options.id_column = Some(value.into()),
            "count" => options.count_column = Some(value.into()),
            "weight" => options.weight_columns.push(value.into()),
            "crs" => options.crs = Some(value.into()),
            "encoding" => options.encoding = Some(value.into()),
            "bbox" => options.bbox = Some(numbers(value)),
            "cell" => options.cell_size = Some(numbers(value)),
            _ => options.skip_incomplete = true,
        }
    }
    options
}

fn table(text: impl AsRef<[u8]>, flags: &str) -> Dataset {
    read(text.as_ref(), &options(flags))
        .unwrap_or_else(|error| panic!("{}: {error}", text.as_ref().escape_ascii()))
}

fn refusal(text: impl AsRef<[u8]>, flags: &str) -> String {
    read(text.as_ref(), &options(flags))
        .err()
        .unwrap_or_else(|| panic!("{}", text.as_ref().escape_ascii()))
        .to_string()
}

fn is_near(found: &[f64], wanted: &[f64], tolerance: f64) -> bool {
    found.len() == wanted.len() && found.iter().zip(wanted).all(|(a, b)| (a - b).abs() <= tolerance)
}

#[test]
fn degrees_are_known_under_their_usual_names() {
    for names in [
        "INTPTLAT,INTPTLONG",
        "Lat,Long_",
        "lat_dd,lon_dd",
        "siteLatitude,siteLongitude",
        "gps.lat,gps.lng",
        "LAT_WGS84,LONG_WGS84",
        "Breitengrad,Längengrad",
        "latitud,longitud",
        "LAT_DD,Longitude",
        "Y_lat,X_lon",
        "latdd,londd",
    ] {
        let text =
            format!("id,{names},lat_err,lon_err,platoon\n7,47.1,8.3,1,1,2\n8,46.9,7.4,1,1,3\n");
        let (first, second) = names.split_once(',').unwrap();
        for flags in [String::new(), format!("columns={second},{first}")] {
            let data = table(&text, &flags);
            assert_eq!(
                (data.points.space(), data.points.point(1)),
                (&Space::Sphere, &[7.4, 46.9][..]),
                "{names}"
            );
            assert!(data.notes.warnings.is_empty() && data.notes.notes.is_empty(), "{names}");
        }
    }
    assert!(
        refusal("from_lat,from_lon,to_lat,to_lon\n1,2,3,4\n", "").contains("more than one set")
    );
    assert!(refusal("lat_rad,lon_rad\n0.8,0.1\n", "").contains("not in degrees"));
    assert!(
        table("lat,lon\n1,2\n", "columns=lat,lon").notes.warnings[0].contains("--columns lon,lat")
    );
    assert_eq!(table("long_m,lat_m\n1000,2000\n", "").points.space(), &Space::Euclidean);
}

#[test]
fn degrees_are_read_in_their_usual_spellings() {
    for rows in [
        "12.5°S,7.25°E",
        "S12.5,E7.25",
        "12°30′S,7°15′0″E",
        "12 30 00 S,7:15:00",
        "\"12°30'0\"\"S\",7°15'0\"E",
    ] {
        assert!(
            is_near(
                table(format!("lat,lon\n{rows}\n"), "").points.coordinates(),
                &[7.25, -12.5],
                1e-12
            ),
            "{rows}"
        );
    }
    assert_eq!(table(b"lat;lon\n12,5\xb0S;7,25\xb0W\n", "").points.coordinates(), [-7.25, -12.5]);
    assert!(
        refusal("lon,lat\n12.5°S,7.25°E\n", "").contains("longitude and latitude in this order")
    );
    assert!(table("lat,NS,lon,EW\n12.5,S,7.25,W\n", "").notes.warnings[0].contains("hemispheres"));
}

#[test]
fn probable_mistakes_are_warned_of_and_ordinary_tables_are_not() {
    let warnings = |text: &str, flags| table(text, flags).notes.warnings.concat();
    let towns = "8.31,47.05\n7.44,46.95\n6.14,46.21\n";
    assert!(warnings(&format!("X,Y\n{towns}"), "").contains("--space sphere"));
    assert!(warnings(&format!("lon,lat\n{towns}0,0\n"), "").contains("1 row is at 0, 0"));
    assert!(warnings("1.5 2.5 3\n4.1 0.2 3\n0.3 1.1 7\n", "").contains("counts or weights"));
    assert!(warnings("x_um,y_um,z_mm\n1,2,3\n", "").contains("z_mm is left out"));
    for (text, flags) in [
        (&*format!("X,Y\n{towns}"), "space=euclidean"),
        (&format!("x_mm,y_mm\n{towns}"), ""),
        ("x,y\n0.61,0.72\n0.93,0.81\n0.77,0.95\n", ""),
        ("x,y\n-8.31,7.05\n7.44,-6.95\n6.14,6.21\n", ""),
        ("x,y\n831.1,4705.1\n744.1,4695.1\n614.1,4621.1\n", ""),
        ("lon,lat\n-10,-10\n0,0\n10,10\n", ""),
    ] {
        assert_eq!(warnings(text, flags), "", "{text}");
    }
}

#[test]
fn counts_weights_ids_and_row_numbers_are_no_coordinates() {
    for (text, flags) in [
        ("X,Y,Z\n1.5,2,1\n3,4,1\n5,6,1\n", "count=Z"),
        ("X,Y,Z\n1.5,2,9\n3,4,9\n5,6,9\n", "weight=z"),
        ("1 1.5 2\n2 3 4\n3 5 6\n", ""),
        ("17 1.5 2\n4 3 4\n99 5 6\n", ""),
        ("id,x_um,y_um\n5,1.5,2\n6,3,4\n7,5,6\n", ""),
        ("ycoord,xcoord,herd\n2,1.5,9\n4,3,9\n6,5,9\n", ""),
        ("a,b,weight\n1.5,2,9\n3,4,9\n5,6,9\n", ""),
    ] {
        assert_eq!(
            table(text, flags).points.coordinates(),
            [1.5, 2.0, 3.0, 4.0, 5.0, 6.0],
            "{text}"
        );
    }
    assert_eq!(table("x,y,z\n1,2,3\n", "weight=exp(-z)").points.dimension(), 3);
    assert!(refusal("id,value\n1,2\n", "").contains("cannot tell"));
}

#[test]
fn points_may_lie_on_a_line() {
    for (text, flags) in [
        ("x\n1.5\n3\n", ""),
        ("x\n1,5\n3\n", ""),
        ("1.5\n3\n", ""),
        ("name,x,weight\na,1.5,1\nb,3,1\n", ""),
        ("a,b\n9,1.5\n9,3\n", "columns=b"),
    ] {
        let points = table(text, flags).points;
        assert_eq!((points.dimension(), points.coordinates()), (1, &[1.5, 3.0][..]), "{text}");
    }
    assert!(refusal("x,why\n1,2\n", "").contains("cannot tell"));
}

#[test]
fn rows_that_are_left_out_keep_the_others_numbers() {
    let text = "lon,lat,w,name\n179,1,1,a\nNA,2,1,b\n-179,3,,c\n-178,4,2,d\n20,5,3,e\n";
    assert!(
        refusal(text, "")
            .contains("line 3: column lon is empty\nhint: fill it in, or pass --skip-incomplete")
    );
    let data = table(text, "skip weight=w");
    assert_eq!(
        (data.ids.unwrap().rows(), &data.weights[0][..]),
        (Some(&[0, 3, 4][..]), &[1.0, 2.0, 3.0][..])
    );
    assert!(data.notes.notes[0].starts_with("2 of its 5 rows"));
    assert!(table(text, "skip bbox=170,0,-170,3.5 id=name").ids.unwrap().iter().eq(["a", "c"]));
    assert!(refusal(text, "skip bbox=0,50,1,51").contains("none of its points"));
}

#[test]
fn the_people_of_a_row_are_scattered_over_its_cell() {
    let points = table("x,y,n\n10,20,5000\n", "count=n cell=2,4").points;
    for (axis, center, side) in [(0, 10.0, 2.0), (1, 20.0, 4.0)] {
        let offsets = || points.iter().map(|point| (point[axis] - center) / side);
        assert!(
            offsets().all(|x| x.abs() <= 0.5)
                && (offsets().map(|x| x * x).sum::<f64>() / 5000.0 - 1.0 / 12.0).abs() < 0.005
        );
    }
}

#[test]
fn a_guessed_code_page_is_warned_of_only_if_it_changes_an_id() {
    let text = b"name,x,y,town\n\x93\x8c\x8b\x9e,1,2,\xff\n";
    assert!(table(text, "id=name").notes.warnings[0].contains("--encoding"));
    assert!(table(text, "id=x columns=x,y").notes.warnings.is_empty());
    assert_eq!(table(text, "id=name encoding=shift_jis").ids.unwrap().get(0), "東京");
}

#[test]
fn the_fast_way_through_a_large_table_gives_the_same_rows() {
    let rows = |line: &dyn Fn(u32, String, String) -> String| {
        (0..40_000)
            .map(|i| line(i, format!("{i}.25"), format!("-{}.5e-1", i % 7)))
            .collect::<String>()
    };
    let plain =
        table("name,x,y\n".to_owned() + &rows(&|i, x, y| format!("é.{i},{x},{y}\n")), "id=name");
    assert!(
        plain.points.point(39_999) == [39_999.25, -0.15]
            && plain.ids.as_ref().unwrap().get(20_000) == "é.20000"
    );
    for text in [
        "name,x,y\n".to_owned() + &rows(&|i, x, y| format!("\"é.{i}\",\"{x}\", \"{y}\"\r\n")),
        "name;x;y\n".to_owned()
            + &rows(&|i, x, y| format!("é.{i} ;{}\n", format!("{x};{y}").replace('.', ","))),
        "name,x,y\n".to_owned()
            + &rows(&|i, x, y| {
                format!("é.{i},\"{}\",\"{}\"\n", x.replace('.', ","), y.replace('.', ","))
            }),
        "name,x,y\n".to_owned()
            + &rows(&|i, x, y| {
                format!("é.{i},{x},{y}\n{}", if i % 9000 == 0 { ",,\nb,NA,\n#c,1\n" } else { "" })
                    .replace("#c,1", "# c")
            }),
    ] {
        let data = table(&text, "id=name skip");
        assert!(data.points == plain.points && data.ids == plain.ids, "{}", &text[..60]);
    }
}

#[test]
fn variants_of_geojson_are_read() {
    let feature =
        |geometry: &str| format!(r#"{{"type":"Feature","properties":[],"geometry":{geometry}}}"#);
    let point = feature(r#"{"type":"Point","coordinates":[10,20,5]}"#);
    let collection = feature(
        r#"{"type":"GeometryCollection","geometries":[{"type":"MultiPoint","coordinates":[[10,20]]}]}"#,
    );
    let text = format!("\x1e{point}\n\x1e{}\n\x1e{collection}\n", feature("null"));
    assert_eq!(table(&text, "skip").points.coordinates(), [10.0, 20.0, 10.0, 20.0]);
    assert!(refusal(&text, "").contains("feature 1"));
    let projected = format!(
        r#"{{"type":"FeatureCollection","crs":{{"type":"EPSG","properties":{{"code":3857}}}},"features":[{point}]}}"#
    );
    for data in [table(&projected, ""), table(&point, "crs=EPSG:3857")] {
        assert!(is_near(data.points.coordinates(), &[0.000_089_83, 0.000_179_66], 1e-8));
    }
    assert!(
        refusal(format!("{projected}{point}"), "").contains("differs from one feature to another")
    );
    assert!(refusal(feature(r#"{"type":"Polygon","coordinates":[]}"#), "").contains("centroid"));
}

#[test]
fn a_coordinate_system_is_known_however_it_is_stated() {
    let place = |crs: &str| {
        let options = Options { crs: Some(crs.into()), ..Options::default() };
        read(b"x,y\n400000,4200000\n", &options).map(|data| data.points.coordinates().to_vec())
    };
    let wanted = place("+proj=utm +zone=10 +ellps=GRS80").unwrap();
    for crs in [
        "26910",
        "+init=epsg:26910",
        "EPSG:26910+5703",
        "urn:ogc:def:crs,crs:EPSG::26910,crs:EPSG::5703",
        "http://www.opengis.net/def/crs/EPSG/0/26910",
        r#"{"type":"CompoundCRS","components":[{"id":{"authority":"EPSG","code":26910}}]}"#,
        "Projection UTM\nZone 10\nDatum NAD83\nZunits NO\nUnits METERS\nXshift 0.0\nParameters\n",
        "Projection TRANSVERSE\nUnits METERS\nSpheroid GRS1980\nParameters\n0.9996 /* scale\n-123 0 0.0 /* meridian\n0 0 0\n500000\n0\n",
    ] {
        assert!(is_near(&place(crs).unwrap(), &wanted, 1e-6), "{crs}");
    }
    assert!(is_near(
        &place("+init=epsg:26910 +units=us-ft").unwrap(),
        &place("+proj=utm +zone=10 +ellps=GRS80 +units=us-ft").unwrap(),
        1e-6
    ));
    for (crs, name) in [
        ("EPSG:6247", "EPSG:6247"),
        ("+proj=utm +zone=10 +ellps=GRS80 +lon_wrap=180", "+lon_wrap"),
        ("Projection BONNE\n", "BONNE"),
    ] {
        assert!(place(crs).unwrap_err().to_string().contains(name), "{crs}");
    }
    assert!(
        table("lon,lat\n8,47\n", "crs=EPSG:3857").notes.warnings[0]
            .contains("--crs is not applied")
    );
}

fn zipped(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, bytes) in members {
        archive.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

#[test]
fn a_foreign_format_is_named_with_its_conversion() {
    for (start, name, advice) in [
        (&b"RDX3\nX\n\0\0"[..], ".rda", "Rscript"),
        (b"\x89HDF\r\n", "HDF5", "gdal_translate"),
        (b"CDF\x01\0\0", "NetCDF", "gdal_translate"),
        (b"<?xml version='1.0'?><kml>", "XML", "ogr2ogr"),
        (b"<?xml version='1.0'?>\n<graphml>", "GraphML", "read_graphml"),
        (b"\xfd7zXZ\0\0", "xz", "xz -dc"),
        (&zipped(&[("read.me", b"")]), "holds no table", "unpack"),
    ] {
        let message = refusal(start, "");
        assert!(
            message.contains(name) && message.split_once("hint: ").unwrap().1.contains(advice),
            "{message}"
        );
    }
}

/// The .shp and the .dbf file of three points, of which the second is deleted.
fn shapefile() -> [Vec<u8>; 2] {
    let mut shapes =
        [&9994u32.to_be_bytes()[..], &[0; 20], &92u32.to_be_bytes(), &[0; 72]].concat();
    for x in [1.0f64, 2.0, 3.0] {
        shapes.extend(
            [
                &[0; 4][..],
                &10u32.to_be_bytes(),
                &1u32.to_le_bytes(),
                &x.to_le_bytes(),
                &9f64.to_le_bytes(),
            ]
            .concat(),
        );
    }
    let head = [
        &[3, 126, 1, 1, 3, 0, 0, 0, 65, 0, 3, 0][..],
        &[0; 20],
        b"name\0\0\0\0\0\0\0C\0\0\0\0\x02",
        &[0; 15],
    ]
    .concat();
    [shapes, [&head[..], b"\r a *b  \xe9 "].concat()]
}

#[test]
fn a_shapefile_is_read_with_the_files_beside_it() {
    let [shapes, names] = shapefile();
    let data = table(
        zipped(&[("d/a.SHP", &shapes), ("d/a.DBF", &names), ("d/a.cpg", b"ANSI 1251")]),
        "id=name",
    );
    assert!(
        data.points.coordinates() == [1.0, 9.0, 3.0, 9.0]
            && data.ids.unwrap().iter().eq(["a", "й"])
    );
    assert!(
        table(zipped(&[("a.shp", &shapes), ("a.dbf", &names)]), "id=name").notes.warnings[0]
            .contains("--encoding")
    );
    assert!(refusal(&shapes[..150], "").contains("promises 184 bytes"));
    assert!(
        refusal(zipped(&[("a.shp", &shapes), ("a.dbf", &names[..70])]), "")
            .contains("promises 74 bytes")
    );
    assert!(
        refusal(zipped(&[("a.shp", &shapes), ("a.prj", b"PROJCS[\"Mine\"]")]), "")
            .contains("Mine in a.prj is unknown")
    );
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 3000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn damaged_files_are_read_or_refused(edits in prop::collection::vec((0..200usize, any::<u8>()), 1..6), length in 0..400usize) {
        let [shapes, names] = shapefile();
        let policy = b"[a]\ndetection = 'gamma(3, 1)'\ncull = { radius = '3km', per_step = 5 }\n".to_vec();
        let [shapes, names, policy] = [shapes, names, policy].map(|mut bytes| {
            let count = bytes.len();
            edits.iter().for_each(|(at, byte)| bytes[at % count] = *byte);
            bytes.truncate(length);
            bytes
        });
        prop_assert!(read(&shapes, &Options::default()).map_or(0, |data| data.points.len()) <= 9);
        prop_assert!(attributes(&names).unwrap_or(0) <= names.len());
        prop_assert!(Policies::parse("input", &String::from_utf8_lossy(&policy)).map_or_else(|error| error.to_string().starts_with("input"), |all| all.names().count() > 0));
    }
}

#[test]
#[ignore = "needs NEARISH_TEST_DATA"]
fn projected_systems_are_right_or_refused() {
    let folder =
        std::env::var("NEARISH_TEST_DATA").expect("NEARISH_TEST_DATA must name the reference data");
    let text = std::fs::read_to_string(format!("{folder}/reference/systems.csv")).unwrap();
    let (mut known, mut worst, mut wrong) = (0, 0.0f64, Vec::new());
    for row in text.lines().skip(1).map(|line| line.split(',').collect::<Vec<_>>()) {
        match read(
            format!("x,y\n{},{}\n", row[1], row[2]).as_bytes(),
            &options(&format!("crs={}", row[0])),
        ) {
            Ok(data) => {
                let off = Space::Sphere
                    .distance(data.points.point(0), &[3, 4].map(|at| row[at].parse().unwrap()));
                (known, worst) = (known + 1, worst.max(off));
                wrong.extend((off > 5.0).then_some((row[0], off)));
            }
            Err(error) => {
                assert!(error.to_string().contains(&format!("EPSG:{}", row[0])), "{error}")
            }
        }
    }
    let all = text.lines().count() - 1;
    println!("{known} of {all} are known, and at most {worst:.2} km off");
    assert!(wrong.is_empty() && 100 * known >= 97 * all, "{wrong:?}");
}
