//! The systems that have a code from EPSG or ESRI. `scripts/systems.py` makes their table.

use std::io::Read;
use std::sync::LazyLock;

/// The lines of the table: the code, ESRI's name, the PROJ string, and the area of use.
fn lines() -> impl Iterator<Item = (u32, &'static str, &'static str, &'static str)> {
    static TABLE: LazyLock<String> = LazyLock::new(|| {
        let (mut text, packed) = (String::new(), include_bytes!("../../data/systems.tsv.gz"));
        flate2::read::GzDecoder::new(&packed[..])
            .read_to_string(&mut text)
            .expect("the table is valid");
        text
    });
    TABLE.lines().filter_map(|line| {
        let mut fields = line.split('\t');
        Some((fields.next()?.parse().ok()?, fields.next()?, fields.next()?, fields.next()?))
    })
}

/// What a code is called. ESRI's are above EPSG's.
pub(crate) fn name(code: u32) -> String {
    format!("{}:{code}", if (32_768..900_000).contains(&code) { "ESRI" } else { "EPSG" })
}

pub(crate) fn by_code(code: u32) -> Option<&'static str> {
    // Most files use this system, so it is answered without loading the table.
    if code == 4326 {
        return Some("+proj=longlat +datum=WGS84");
    }
    let code = if matches!(code, 900_913 | 102_100) { 3857 } else { code };
    lines().find(|line| line.0 == code).map(|line| line.2)
}

/// The west, south, east and north of the area that a system is meant for, in whole degrees.
pub(crate) fn area(code: u32) -> Option<[f64; 4]> {
    let line = (code != 4326).then(|| lines().find(|line| line.0 == code))??;
    line.3.split(',').filter_map(|side| side.parse().ok()).collect::<Vec<_>>().try_into().ok()
}

/// The code of the first system whose name in ESRI's files is `wanted`.
pub(crate) fn by_name(wanted: impl Fn(&str) -> bool) -> Option<u32> {
    lines().find(|line| !line.1.is_empty() && wanted(line.1)).map(|line| line.0)
}

/// The terms of a system that say which datum it has.
pub(crate) fn datum(code: u32) -> Option<String> {
    let is_of_datum = |key: &str| ["datum", "a", "b", "rf", "R", "towgs84", "pm"].contains(&key);
    let terms = super::split(by_code(code)?).filter(|term| is_of_datum(term.0));
    Some(terms.map(|(key, value)| format!(" +{key}={value}")).collect())
}
