//! Coordinate systems in well-known text.

use super::{Crs, registry, split};

/// The deepest brackets, and the most of them.
const DEEPEST: usize = 32;
const MOST: usize = 500;

/// The text of the first part of a compound system, or of the source of a bound one.
fn horizontal(text: &str) -> &str {
    let is_wrapped = ["COMPD_CS", "COMPOUNDCRS"].iter().any(|word| text.starts_with(word));
    let first = ["PROJCS", "PROJCRS", "GEOGCS", "GEOGCRS", "GEODCRS"]
        .iter()
        .filter_map(|word| text.find(&format!("{word}[")))
        .min();
    let start = first.filter(|_| is_wrapped).unwrap_or(0);
    // ESRI writes a vertical system after the horizontal one.
    let end = nodes(&text[start..])
        .find(|node| node.0 == 0 && node.1.is_empty())
        .map_or(text.len(), |node| start + node.2);
    &text[start..end]
}

/// Each bracket with its depth and the offset of the byte after it. An opening bracket also has its
/// keyword.
fn nodes(text: &str) -> impl Iterator<Item = (usize, &str, usize)> {
    let (mut depth, mut is_quoted, mut word) = (0usize, false, 0);
    text.bytes().enumerate().filter_map(move |(at, byte)| {
        is_quoted ^= byte == b'"';
        let start =
            if b"[(,])".contains(&byte) { std::mem::replace(&mut word, at + 1) } else { word };
        match byte {
            _ if is_quoted => None,
            b'[' | b'(' => {
                depth += 1;
                Some((depth - 1, text[start..at].trim(), at + 1))
            }
            b']' | b')' => {
                depth = depth.saturating_sub(1);
                Some((depth, "", at + 1))
            }
            _ => None,
        }
    })
}

/// The arguments of each node of this `depth` that has one of the `keywords`, up to its first
/// bracket.
fn arguments<'a>(
    text: &'a str,
    depth: usize,
    keywords: &[&str],
) -> impl Iterator<Item = Vec<&'a str>> {
    let wanted = nodes(text).filter(move |node| {
        node.0 == depth && keywords.iter().any(|word| node.1.eq_ignore_ascii_case(word))
    });
    wanted.map(|(.., at)| {
        text[at..]
            .split([']', '['])
            .next()
            .unwrap_or("")
            .split(',')
            .map(|word| word.trim().trim_matches('"'))
            .collect()
    })
}

/// The PROJ string for the text's own definition.
fn definition(text: &str) -> Option<String> {
    // GDAL adds this where the rest of the text cannot say what is meant, as for Web Mercator.
    if let Some((_, rest)) = text.split_once("EXTENSION[\"PROJ4\",") {
        return rest.split('"').nth(1).map(String::from);
    }
    let mut definition = proj4wkt::wkt_to_projstring(text).ok()?;
    // GDAL and ESRI give the meridians of Paris in degrees, also where the unit is the grad.
    let meridian = (1..3).find_map(|depth| arguments(text, depth, &["PRIMEM"]).next());
    if let Some([_, degrees, ..]) = meridian.as_deref()
        && degrees.starts_with("2.337")
    {
        let others = definition.split(' ').filter(|term| !term.starts_with("+pm="));
        definition = format!("{} +pm={degrees}", others.collect::<Vec<_>>().join(" "));
    }
    if definition.starts_with("+proj=longlat") {
        let units = arguments(text, 1, &["UNIT", "ANGLEUNIT"])
            .chain(arguments(text, 2, &["ANGLEUNIT"]).skip(usize::from(text.contains("PRIMEM"))));
        let degrees = units
            .filter_map(|unit| unit.get(1)?.parse::<f64>().ok())
            .next()
            .map_or(1.0, f64::to_degrees);
        if (degrees - 1.0).abs() > 1e-9 {
            definition += &format!(" +to_degree={degrees}");
        }
    } else if !definition.contains("+axis") {
        // Files have the easting first whatever the order here, but keep these directions.
        let directions: String =
            arguments(text, 1, &["AXIS"]).filter_map(|axis| axis.get(1)?.chars().next()).collect();
        if let turned @ ("ws" | "sw" | "wn" | "nw" | "es") = &*directions.to_ascii_lowercase() {
            definition += &format!(" +axis={turned}u");
        }
    }
    Some(definition)
}

pub(super) fn parse(whole: &str) -> Result<Crs, String> {
    let name = whole
        .split('"')
        .nth(1)
        .unwrap_or(whole)
        .chars()
        .take(80)
        .collect::<String>()
        .escape_debug()
        .to_string();
    if nodes(whole).any(|node| node.0 >= DEEPEST) || whole.matches(['[', '(']).count() > MOST {
        return Err(name);
    }
    let text = horizontal(whole);
    let own_name = text.split('"').nth(1).unwrap_or("");
    let is_registry =
        |id: &Vec<&str>| id.len() > 1 && ["EPSG", "ESRI"].contains(&&*id[0].to_ascii_uppercase());
    let code = arguments(text, 1, &["AUTHORITY", "ID"])
        .find(is_registry)
        .and_then(|id| id[1].parse().ok());
    let listed = code.or_else(|| registry::by_name(|known| known.eq_ignore_ascii_case(own_name)));
    let entry = listed.and_then(registry::by_code);
    let listed = listed.and_then(|code| Crs::from_code(code).ok());
    let listed = listed.map(|crs| Crs { name: name.clone(), ..crs });
    let Some(mut definition) = definition(text) else { return listed.ok_or(name) };
    // The first version of the text cannot say that a sphere stands in for the ellipsoid.
    if entry.is_some_and(|entry| entry.contains("+R_A")) && text.starts_with("PROJCS") {
        definition += " +R_A";
    }
    let mut own = Crs::from_proj(name, &definition);
    // ESRI's text cannot say that the axes point south and west.
    if let (Some(listed), Ok(own), false) =
        (&listed, &mut own, text.contains("AXIS[") || definition.contains("+axis"))
        && !own.is_angular
    {
        own.axes = listed.axes;
    }
    match (listed, own) {
        (Some(listed), Ok(own)) if !agree(&listed, &own, &definition) => Ok(own),
        // The registry knows the datum shift, which most texts leave out.
        (Some(listed), _) => Ok(listed),
        (None, own) => own,
    }
}

/// Whether two systems agree, up to a datum shift, at a place near the origin of the `definition`.
/// They may not, if someone has edited the text and left its code.
fn agree(listed: &Crs, own: &Crs, definition: &str) -> bool {
    let term = |key: &str| {
        split(definition).find(|term| term.0 == key).and_then(|term| term.1.parse::<f64>().ok())
    };
    let near = |key| (term(key).unwrap_or(0.0) + 1e5) / term("to_meter").unwrap_or(1.0);
    let place = if own.is_angular() { [30.0, 40.0] } else { ["x_0", "y_0"].map(near) };
    match [listed, own].map(|crs| crs.to_degrees(place).map(nearish::internal::unit_vector)) {
        [Some(a), Some(b)] => {
            (0..3).all(|axis| (a[axis] - b[axis]).abs() < 3.0 / nearish::internal::EARTH_RADIUS)
        }
        [_, own] => own.is_none(),
    }
}
