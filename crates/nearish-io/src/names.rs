//! What the name of a column says about it.

/// What a coordinate can be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Axis {
    Longitude,
    Latitude,
    X,
    Y,
    Z,
    Radius,
    Angle,
}

use Axis::{Latitude, Longitude, X, Y, Z};

/// The names that identify an axis by themselves.
const EXACT: [(Axis, &str); 7] = [
    (Longitude, "lon longitude lng long decimallongitude"),
    (Latitude, "lat latitude decimallatitude"),
    (X, "x easting"),
    (Y, "y northing"),
    (Z, "z"),
    (Axis::Radius, "r inf.hyp.rad."),
    (Axis::Angle, "phi theta inf.theta"),
];
/// The words that identify an axis within a longer name, if another column has the word for the
/// other axis. Longer words come first.
const WORDS: [(Axis, &str); 5] = [
    (
        Longitude,
        "longitudine longitudes longitude longtitude longitud längengrad laengengrad lengtegraad longs lons long lng lon",
    ),
    (Latitude, "latitudine latitudes latitude lattitude latitud breitengrad breedtegraad lats lat"),
    (X, "eastings easting rechtswert east x"),
    (Y, "northings northing hochwert north y"),
    (Z, "z"),
];
/// The words that may be joined to x, y and z without a separator.
const GLUE: &str =
    "coord coords coordinate koord pos position loc utm point center centre centroid um mm km";
/// Words that make a column describe a coordinate, as its error does, and not be the coordinate.
const ABOUT: &str = "err error sd std min max dir ref hem hemisphere vel velocity speed acc accuracy uncertainty size width delta step res";
/// Words for columns that are never coordinates.
const OTHERS: &str = "id fid gid uid objectid index idx row no nr number code count counts n weight weights w pop population \
    size herd cases total value year";
/// The spellings of each unit of length, with its symbol first.
const UNITS: [&str; 8] = [
    "µm um μm micron microns",
    "nm",
    "mm",
    "cm",
    "m meter meters metre metres",
    "km",
    "ft feet",
    "px pixel pixels",
];

fn is_among(word: &str, list: &str) -> bool {
    list.split_whitespace().any(|known| known == word)
}

/// A name in lower case, without a unit in brackets.
pub(crate) fn plain(name: &str) -> String {
    let name = name.split(['(', '[']).next().unwrap_or(name);
    name.trim_matches(|c: char| c.is_whitespace() || "'\u{feff}\u{200b}:*".contains(c))
        .to_lowercase()
}

/// The words of a name in lower case. They end at signs, at digits, and where the case rises.
fn words(name: &str) -> Vec<String> {
    let (mut text, mut previous) = (String::new(), ' ');
    for c in name.chars().take(200) {
        if (previous.is_lowercase() && c.is_uppercase()) || previous.is_numeric() != c.is_numeric()
        {
            text.push(' ');
        }
        text.extend(if c.is_alphanumeric() { c } else { ' ' }.to_lowercase());
        previous = c;
    }
    text.split_whitespace().map(String::from).collect()
}

pub(crate) fn exact(name: &str) -> Option<Axis> {
    let name = plain(name);
    EXACT.iter().find(|(_, names)| is_among(&name, names)).map(|(axis, _)| *axis)
}

/// A name that holds the word for an axis.
#[derive(Clone, Debug)]
pub(crate) struct Similar {
    pub(crate) axis: Axis,
    /// The rest of the name, which its counterpart should share.
    pub(crate) stem: String,
    /// Whether the word stands apart, as in `lat_dd`, and not as in `INTPTLAT` or `flat`.
    pub(crate) is_apart: bool,
}

pub(crate) fn similar(name: &str) -> Option<Similar> {
    let words = words(name.split(['(', '[']).next().unwrap_or(name));
    if words.iter().any(|word| is_among(word, ABOUT)) {
        return None;
    }
    let found = |axis: Axis, at: usize, rest: &str| Similar {
        axis,
        stem: [&words[..at].concat(), rest, &words[at + 1..].concat()].concat(),
        is_apart: rest.is_empty(),
    };
    let apart = |axes: &[(Axis, &str)]| -> Vec<(Axis, usize)> {
        let at = |&(axis, list): &(Axis, &str)| {
            Some((axis, words.iter().position(|word| is_among(word, list))?))
        };
        axes.iter().filter_map(at).collect()
    };
    match (&apart(&WORDS[..2])[..], &apart(&WORDS[2..])[..]) {
        (&[(axis, at)], _) | ([], &[(axis, at)]) => return Some(found(axis, at, "")),
        ([], []) => {}
        _ => return None,
    }
    WORDS.iter().flat_map(|(axis, list)| list.split(' ').map(move |known| (*axis, known))).find_map(
        |(axis, known)| {
            words.iter().enumerate().find_map(|(at, word)| {
                let rest = word.strip_prefix(known).or(word.strip_suffix(known))?;
                (known.len() > 1 || is_among(rest, GLUE)).then(|| found(axis, at, rest))
            })
        },
    )
}

/// The axis that a name suggests, if any.
pub(crate) fn suggested(name: &str) -> Option<Axis> {
    exact(name).or(similar(name).map(|found| found.axis))
}

fn has_word(name: &str, list: &str) -> bool {
    words(name).iter().any(|word| is_among(word, list))
}

/// Whether a name is that of a count, a weight, an id or a row number.
pub(crate) fn is_no_coordinate(name: &str) -> bool {
    has_word(name, OTHERS)
}

pub(crate) fn has_length_unit(name: &str) -> bool {
    length_unit(name).is_some()
}

/// The unit of length in a name, by its symbol.
pub(crate) fn length_unit(name: &str) -> Option<&'static str> {
    let unit = UNITS.iter().find(|spellings| has_word(name, spellings))?;
    unit.split(' ').next()
}

/// Whether a name is a mere label, such as `a` or `V2`, and says nothing about its column.
pub(crate) fn is_bare_label(name: &str) -> bool {
    name.chars().count() == 1 || name.ends_with(|c: char| c.is_ascii_digit())
}

/// Whether a line of text has the names of two different coordinates among its fields.
pub(crate) fn is_line_with_axes(line: &str) -> bool {
    let fields = line.split([',', ';', '\t', '|', ' ']).map(|field| field.trim_matches('"'));
    let axes: Vec<Axis> = fields.filter_map(suggested).collect();
    let has = |pair: &[Axis; 2]| pair.iter().all(|axis| axes.contains(axis));
    [[Longitude, Latitude], [X, Y], [Axis::Radius, Axis::Angle]].iter().any(has)
}

/// The order of the degrees in a column that holds both, if its name says, as `lat_lon` does.
pub(crate) fn order_of_degrees(name: &str) -> Option<[Axis; 2]> {
    let name = words(name).concat();
    let (lat, lon) = (name.find("lat")?, name.find("lon").or(name.find("lng"))?);
    Some(if lat < lon { [Latitude, Longitude] } else { [Longitude, Latitude] })
}

/// Whether a name is that of a column with a whole point in each cell.
pub(crate) fn is_whole_point(name: &str) -> bool {
    let names = "wkt wkb geom geometry point coordinates coords location position xy xyz";
    let is_short = words(name).len() <= 3;
    is_short && (has_word(name, names) || order_of_degrees(name).is_some())
}

/// Whether a name is that of the minutes or the seconds of a longitude or a latitude.
pub(crate) fn is_minutes(name: &str) -> bool {
    has_word(name, "min mins minute minutes sec secs second seconds m s")
        && (has_word(name, WORDS[0].1) || has_word(name, WORDS[1].1))
}

pub(crate) fn is_zone(name: &str) -> bool {
    has_word(name, "zone utmzone huso fuso")
}

pub(crate) fn says_degrees(name: &str) -> bool {
    has_word(name, "deg degree degrees") || name.contains('°')
}

/// Whether a name says that its angles are not in degrees.
pub(crate) fn has_other_angles(name: &str) -> bool {
    has_word(name, "rad radian radians gon grads")
}

/// Whether a name is that of a column of N and S, or of E and W.
pub(crate) fn is_hemisphere(name: &str) -> bool {
    let is_of_degrees = has_word(name, WORDS[0].1) || has_word(name, WORDS[1].1);
    is_among(&words(name).concat(), "ns ew hemisphere")
        || (is_of_degrees && has_word(name, "dir ref hem hemisphere ns ew"))
}
