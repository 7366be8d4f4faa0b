//! Names of columns which hint that there is more to a place than was read.

use super::{Evidence, OtherColumn, Reading};
use crate::{Error, Notes, Result, names};

pub(super) fn check(file: &str, evidence: &Evidence, notes: &mut Notes) -> Result<()> {
    let other = |wanted: fn(&str) -> bool| evidence.others.iter().find(|other| wanted(&other.name));
    if evidence.is_angular() {
        let are_whole = || evidence.coordinates.iter().all(|x| x.fract() == 0.0);
        // Beside `lat_max`, the column `lat_min` is the side of a box.
        let has_maximum = other(|name| name.to_lowercase().contains("max")).is_some();
        if let Some(minutes) = other(names::is_minutes).filter(|_| !has_maximum && are_whole()) {
            let problem = format!(
                "its degrees are whole, and column {} seems to hold their minutes",
                minutes.name
            );
            return Err(Error::data(file, problem)
                .hint("join them in one column for each coordinate, as 54.893 or as 54°53.58'N"));
        }
        if let Some(column) = other(names::is_hemisphere).filter(|_| !evidence.is_confirmed) {
            notes.warn(format!(
                "column {} seems to hold hemispheres, and is not read: south and west need a minus or \
                 their letter in the coordinate",
                column.name
            ));
        }
        return Ok(());
    }
    let units: Vec<&str> =
        evidence.names.iter().filter_map(|name| names::length_unit(name)).collect();
    let is_lengths = matches!(evidence.reading, Reading::Lengths);
    if is_lengths && !evidence.is_scaled && units.iter().any(|unit| *unit != units[0]) {
        notes.warn(format!(
            "its coordinates are named with the units {}, and are read as if in one unit; --scale \
             converts them",
            units.join(", ")
        ));
    }
    if let Some(zones) = evidence.others.iter().find(|other| has_several_zones(other, evidence)) {
        notes.warn(format!(
            "column {} has the UTM zones {}, and all rows are read as if in one zone; convert them \
             to longitude and latitude",
            zones.name,
            zones.values.join(", ")
        ));
    }
    Ok(())
}

/// Whether a `column` holds different zones of UTM, and not zones of some other kind.
fn has_several_zones(column: &OtherColumn, evidence: &Evidence) -> bool {
    let number = |text: &String| {
        let digits = text.trim_end_matches(|c: char| c.is_ascii_alphabetic() || c == ' ');
        digits.parse::<u32>().ok().filter(|zone| (1..=60).contains(zone))
    };
    let Some(zones) = column.values.iter().map(number).collect::<Option<Vec<u32>>>() else {
        return false;
    };
    let is_utm = |point: &[f64]| {
        point.len() >= 2 && (1e5..9e5).contains(&point[0]) && (0.0..1e7).contains(&point[1])
    };
    // Other zones, such as those of control, are mostly numbered from 1.
    let says_utm = column.name.to_lowercase().contains("utm") || zones.iter().all(|zone| *zone > 3);
    zones.iter().any(|zone| *zone != zones[0]) && says_utm && evidence.points().all(is_utm)
}
