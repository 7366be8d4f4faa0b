//! The .prj files of ArcInfo, which have a keyword on each line and then a list of parameters.

use super::{Crs, registry};
use crate::error::quoted;

/// Each projection, with its name in PROJ and its parameters in order.
const PROJECTIONS: [(&str, &str, &[&str]); 5] = [
    ("ALBERS", "aea", &["lat_1", "lat_2", "lon_0", "lat_0", "x_0", "y_0"]),
    ("LAMBERT", "lcc", &["lat_1", "lat_2", "lon_0", "lat_0", "x_0", "y_0"]),
    ("TRANSVERSE", "tmerc", &["k", "lon_0", "lat_0", "x_0", "y_0"]),
    ("LAMBERT_AZIMUTHAL", "laea", &["R", "lon_0", "lat_0", "x_0", "y_0"]),
    ("MERCATOR", "merc", &["lon_0", "lat_ts", "x_0", "y_0"]),
];
const DATUMS: [(&str, u32); 7] = [
    ("WGS84", 4326),
    ("WGS72", 4322),
    ("NAD83", 4269),
    ("NAD27", 4267),
    ("GDA94", 4283),
    ("EUR", 4230),
    ("ED50", 4230),
];
const SPHEROIDS: [(&str, &str); 7] = [
    ("WGS84", "WGS84"),
    ("GRS1980", "GRS80"),
    ("GRS80", "GRS80"),
    ("CLARKE1866", "clrk66"),
    ("INT1909", "intl"),
    ("BESSEL", "bessel"),
    ("KRASOVSKY", "krass"),
];

/// `text` is in upper case.
pub(super) fn parse(text: &str) -> Result<Crs, String> {
    let name = quoted(text.split_whitespace().skip(1).take(3).collect::<Vec<_>>().join(" "));
    definition(text).map_or(Err(name.clone()), |definition| Crs::from_proj(name, &definition))
}

/// A number, or degrees, minutes and seconds.
fn parameter(line: &str) -> Option<f64> {
    let words: Option<Vec<f64>> = line.split_whitespace().map(|word| word.parse().ok()).collect();
    match words?[..] {
        [number] => Some(number),
        [degrees, minutes, seconds] => {
            Some((degrees.abs() + minutes / 60.0 + seconds / 3600.0).copysign(degrees))
        }
        _ => None,
    }
}

fn definition(text: &str) -> Option<String> {
    let (head, parameters) = text.split_once("PARAMETERS").unwrap_or((text, ""));
    let word = |key: &str| {
        head.lines().find_map(|line| line.trim().strip_prefix(key)?.split_whitespace().next())
    };
    let number = |key: &str| word(key).map_or(Some(0.0), |word| word.parse::<f64>().ok());
    let known =
        DATUMS.iter().find(|(name, _)| word("DATUM").is_some_and(|datum| datum.starts_with(name)));
    let datum = match (known, word("SPHEROID")) {
        (Some((_, code)), _) => registry::datum(*code)?,
        (None, Some(shape)) => {
            format!(" +ellps={}", SPHEROIDS.iter().find(|(name, _)| *name == shape)?.1)
        }
        (None, None) => " +datum=WGS84".to_owned(),
    };
    let (kind, unit, [right, up]) =
        (word("PROJECTION")?, word("UNITS"), [number("XSHIFT")?, number("YSHIFT")?]);
    if kind == "GEOGRAPHIC" {
        let degrees = [("DD", 1.0), ("DM", 1.0 / 60.0), ("DS", 1.0 / 3600.0)]
            .into_iter()
            .find(|(name, _)| *name == unit.unwrap_or("DD"))?
            .1;
        return (right == 0.0 && up == 0.0)
            .then(|| format!("+proj=longlat{datum} +to_degree={degrees}"));
    }
    let meters = match unit.unwrap_or("METERS") {
        "METERS" => 1.0,
        "FEET" => 1200.0 / 3937.0,
        per_meter => per_meter.parse::<f64>().ok()?.recip(),
    };
    let terms = match kind {
        // A shift of 10,000 km is how these files say that a zone is in the south.
        "UTM" if right == 0.0 && (up == 0.0 || up == 1e7) => {
            let zone = number("ZONE")?;
            format!(
                "+proj=utm +zone={}{}{datum}",
                zone.abs(),
                if zone < 0.0 || up > 0.0 { " +south" } else { "" }
            )
        }
        _ if right != 0.0 || up != 0.0 => return None,
        "STATEPLANE" => {
            let (year, zone) = (word("DATUM")?.strip_prefix("NAD")?, number("FIPSZONE")?);
            let (start, end) = (format!("NAD_19{year}_StatePlane"), format!("FIPS_{zone:04}"));
            format!(
                "+init=epsg:{}",
                registry::by_name(|name| name.starts_with(&start) && name.ends_with(&end))?
            )
        }
        _ => {
            let (_, method, keys) = PROJECTIONS.iter().find(|(name, ..)| *name == kind)?;
            let lines = parameters
                .lines()
                .filter_map(|line| line.split("/*").next())
                .filter(|line| !line.trim().is_empty());
            let values: Vec<f64> = lines
                .map(parameter)
                .collect::<Option<_>>()
                .filter(|all: &Vec<f64>| all.len() == keys.len())?;
            let given = keys.iter().zip(values).filter(|(key, value)| **key != "R" || *value > 0.0);
            let terms: String = given.map(|(key, value)| format!(" +{key}={value}")).collect();
            format!("+proj={method}{terms}{}", if terms.contains("+R=") { "" } else { &datum })
        }
    };
    Some(format!("{terms} +to_meter={meters}"))
}
