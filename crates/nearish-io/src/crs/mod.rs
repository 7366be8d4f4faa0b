//! Coordinate reference systems, and the way from them to longitude and latitude.

mod arcinfo;
mod projjson;
pub(crate) mod registry;
mod wkt;

use proj4rs::Proj;
use proj4rs::adaptors::transform_xy;

use crate::error::quoted;
use crate::input::Input;
use crate::{Error, Notes, Options, Result, SpaceName};

/// The longest definition, in bytes.
const LONGEST: usize = 1 << 16;

/// The terms of a PROJ string that are supported, or that cannot move a point. Any other term is
/// refused.
const TERMS: &str = "proj ellps datum a b rf f es e R R_A towgs84 pm units to_meter x_0 y_0 lat_0 lon_0 lat_1 \
    lat_2 lon_1 lon_2 lat_ts k k_0 zone south alpha gamma lonc azi tilt h sweep no_uoff no_off no_rot czech \
    guam hyperbolic approx geoc over no_defs type wktext title vunits vto_meter geoidgrids geoid_crs";

/// The coordinate system that a file states, if any. The error is the name of a system that is not
/// known.
pub(crate) type Stated = Option<Result<Crs, String>>;

/// A system whose coordinates can be turned into degrees.
pub(crate) struct Crs {
    pub(crate) name: String,
    /// This system and plain WGS 84, to convert between. It is `None` if this system is WGS 84 in
    /// degrees.
    projection: Option<Box<[Proj; 2]>>,
    /// How far one unit of each coordinate goes east and north, in degrees or in the projection's
    /// units.
    axes: [[f64; 2]; 2],
    is_angular: bool,
    /// The west, south, east and north of the area that it is meant for, if it has a code.
    area: Option<[f64; 4]>,
}

impl Crs {
    pub(crate) fn degrees(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            projection: None,
            axes: [[1.0, 0.0], [0.0, 1.0]],
            is_angular: true,
            area: None,
        }
    }

    /// The system that `--crs` names.
    pub(crate) fn from_flag(text: &str) -> Result<Self> {
        Self::parse(text).map_err(|name| {
            Error::usage(format!("--crs: the coordinate system {name} is unknown"))
                .hint("give a code such as EPSG:3035, a PROJ string, or the text of a .prj file")
        })
    }

    /// Reads the `text` in which a file states its system. GDAL writes the name "Undefined" for no
    /// system.
    pub(crate) fn stated(text: &str) -> Stated {
        let name = text.split('"').nth(1).unwrap_or(text).trim().to_ascii_lowercase();
        (!name.starts_with("undefined") && !text.trim().is_empty()).then(|| Self::parse(text))
    }

    /// The system in the .prj file beside an `input`.
    pub(crate) fn beside(input: &mut Input) -> Result<Stated> {
        let Some((name, text)) = input.text_beside(&[".prj"])? else { return Ok(None) };
        input.notes.guess(format!("the coordinate system is from {name}"));
        Ok(Self::stated(&text).map(|crs| crs.map_err(|system| format!("{system} in {name}"))))
    }

    /// The system to use: that of `--crs`, or else the one that `file` has `stated`. An unknown
    /// system is an error, unless the options ask for a flat space.
    pub(crate) fn choose(
        file: &str,
        stated: Stated,
        options: &Options,
        notes: &mut Notes,
    ) -> Result<Option<Self>> {
        match (&options.crs, stated) {
            (Some(text), _) => Self::from_flag(text).map(Some),
            (None, Some(Err(unknown)))
                if matches!(options.space, Some(SpaceName::Euclidean | SpaceName::Torus)) =>
            {
                notes.note(format!("distances are in the units of {unknown}"));
                Ok(None)
            }
            (None, stated) => stated.transpose().map_err(|unknown| {
                Error::data(file, format!("its coordinate system {unknown} is unknown"))
                    .hint("name it with --crs, or pass --space euclidean to keep its units")
            }),
        }
    }

    /// Reads a code, a PROJ string, well-known text, PROJJSON or an old .prj file. The error is the
    /// unknown system's name.
    pub(crate) fn parse(text: &str) -> Result<Self, String> {
        let (text, upper) = (text.trim(), text.trim().to_ascii_uppercase());
        if text.len() > LONGEST {
            return Err(quoted(text));
        } else if text.starts_with('{') {
            return projjson::parse(text);
        } else if text.starts_with('+') {
            return Self::from_proj(text.to_owned(), text);
        } else if upper.split_whitespace().next() == Some("PROJECTION") {
            return arcinfo::parse(&upper);
        } else if text.contains(['[', '(']) {
            return wkt::parse(text);
        } else if upper.ends_with("CRS84") || upper.ends_with("CRS:84") || upper == "WGS84" {
            return Ok(Self::degrees("EPSG:4326"));
        }
        // In a compound system, the first part is the horizontal one.
        let first = upper.split('+').next().unwrap_or(&upper);
        let first = first.split(',').find(|part| part.contains("EPSG")).unwrap_or(first);
        let (authority, code) = first.rsplit_once([':', '/', '#']).unwrap_or(("EPSG", first));
        match code.trim().parse() {
            Ok(code) if authority.contains("EPSG") || authority.contains("ESRI") => {
                Self::from_code(code)
            }
            _ => Err(quoted(text)),
        }
    }

    pub(crate) fn from_code(code: u32) -> Result<Self, String> {
        let name = registry::name(code);
        let definition = registry::by_code(code).ok_or_else(|| name.clone())?;
        Ok(Self { area: registry::area(code), ..Self::from_proj(name, definition)? })
    }

    pub(crate) fn from_proj(name: String, definition: &str) -> Result<Self, String> {
        let mut terms: Vec<(&str, &str)> = split(definition).collect();
        let take = |terms: &mut Vec<(&str, &str)>, key: &str| {
            let value = terms.iter().find(|term| term.0 == key).map(|term| term.1.to_owned());
            terms.retain(|term| term.0 != key);
            value
        };
        if let Some(code) = take(&mut terms, "init") {
            let code =
                code.split_once(':').and_then(|(_, code)| registry::by_code(code.parse().ok()?));
            // Terms that are given beside the code take precedence over the code's own.
            let has_unit = terms.iter().any(|term| matches!(term.0, "units" | "to_meter"));
            let is_replaced = |key: &str| {
                terms.iter().any(|term| term.0 == key)
                    || (has_unit && matches!(key, "units" | "to_meter"))
            };
            let others: Vec<_> =
                split(code.ok_or(&*name)?).filter(|term| !is_replaced(term.0)).collect();
            terms.extend(others);
        }
        // Datum shifts by grid are left out. They move a whole region alike, by 100 m or so.
        take(&mut terms, "nadgrids");
        let unit = take(&mut terms, "to_degree")
            .map_or(Ok(1.0), |unit| unit.parse())
            .map_err(|_| &*name)?;
        let axes =
            axes(take(&mut terms, "axis").as_deref().unwrap_or("enu"), unit).ok_or(&*name)?;
        if let Some((key, _)) =
            terms.iter().find(|term| !TERMS.split_whitespace().any(|known| known == term.0))
        {
            return Err(format!("{name}, with its term +{},", key.escape_debug()));
        }
        let is_shifted = terms.iter().any(|(key, value)| {
            *key == "towgs84" && value.split(',').any(|x| x.parse() != Ok(0.0))
        });
        // If a sphere is used in place of the ellipsoid, a datum shift would misread the latitudes,
        // and move points by 20 km.
        let is_stand_in = terms.iter().any(|term| term.0 == "R_A");
        let term = |&(key, value): &(&str, &str)| match (key, value) {
            ("towgs84", _) if is_stand_in => String::new(),
            ("datum", "NAD27") if is_stand_in => "+ellps=clrk66".to_owned(),
            ("datum", _) if is_stand_in => "+ellps=WGS84".to_owned(),
            ("datum", "NAD27") => "+ellps=clrk66 +towgs84=-8,160,176".to_owned(),
            (key, "") => format!("+{key}"),
            (key, value) => format!("+{key}={value}"),
        };
        let definition = terms.iter().map(term).collect::<Vec<_>>().join(" ");
        let [Ok(own), Ok(plain)] =
            [&definition, "+proj=longlat +datum=WGS84"].map(Proj::from_proj_string)
        else {
            return Err(name);
        };
        if own.is_geocent() || !own.has_inverse() {
            return Err(name);
        }
        let is_angular = own.is_latlong();
        let is_plain = is_angular
            && own.from_greenwich() == 0.0
            && !is_shifted
            && axes == Self::degrees("").axes;
        Ok(Self {
            name,
            projection: (!is_plain).then(|| Box::new([own, plain])),
            axes,
            is_angular,
            area: None,
        })
    }

    /// Whether its coordinates are longitude and latitude in degrees, as points on the sphere need
    /// them.
    pub(crate) fn is_degrees(&self) -> bool {
        self.projection.is_none()
    }

    /// Whether its coordinates are angles, of whatever unit, meridian and datum.
    pub(crate) fn is_angular(&self) -> bool {
        self.is_angular
    }

    pub(crate) fn has_area(&self) -> bool {
        self.area.is_some()
    }

    /// Whether a place is in the system's area of use, or near it. A country often uses one zone
    /// for land that lies in the next.
    pub(crate) fn is_used_near(&self, [lon, lat]: [f64; 2]) -> bool {
        self.area.is_none_or(|[west, south, east, north]| {
            let width = if east < west { east + 360.0 - west } else { east - west };
            let margin = (width / 2.0).max(7.0);
            (lon - west + margin).rem_euclid(360.0) <= width + 2.0 * margin
                && (south - 7.0..=north + 7.0).contains(&lat)
        })
    }

    /// Longitude and latitude of a point, unless it is off the Earth.
    #[inline]
    pub(crate) fn to_degrees(&self, point: [f64; 2]) -> Option<[f64; 2]> {
        self.projection.as_deref().map_or(Some(point), |both| self.transformed(point, both))
    }

    /// The same for a system that needs a projection. It is apart so that the usual case is inlined.
    fn transformed(&self, point: [f64; 2], [own, plain]: &[Proj; 2]) -> Option<[f64; 2]> {
        let along = [0, 1].map(|to| point[0] * self.axes[0][to] + point[1] * self.axes[1][to]);
        let [x, y] = if self.is_angular { along.map(f64::to_radians) } else { along };
        let (lon, lat) = transform_xy(own, plain, x, y).ok()?;
        let degrees = [lon.to_degrees(), lat.to_degrees()];
        (degrees[0].abs() <= 360.0 && degrees[1].abs() <= 90.0).then_some(degrees)
    }

    /// The system's coordinates for a longitude and latitude, if it covers them.
    pub(crate) fn project(&self, [lon, lat]: [f64; 2]) -> Option<[f64; 2]> {
        let Some([own, plain]) = self.projection.as_deref() else { return Some([lon, lat]) };
        let (x, y) = transform_xy(plain, own, lon.to_radians(), lat.to_radians()).ok()?;
        let [x, y] = if self.is_angular { [x, y].map(f64::to_degrees) } else { [x, y] };
        let point =
            self.axes.map(|[east, north]| (x * east + y * north) / (east * east + north * north));
        (x.is_finite() && y.is_finite()).then_some(point)
    }
}

/// The keys and values of a PROJ string.
pub(crate) fn split(definition: &str) -> impl Iterator<Item = (&str, &str)> + Clone {
    definition
        .split_whitespace()
        .map(|term| term.trim_start_matches('+'))
        .map(|term| term.split_once('=').unwrap_or((term, "")))
}

/// The directions that the letters of `+axis` stand for, each `unit` long.
fn axes(letters: &str, unit: f64) -> Option<[[f64; 2]; 2]> {
    let direction = |letter: Option<char>| match letter? {
        'e' => Some([unit, 0.0]),
        'w' => Some([-unit, 0.0]),
        'n' => Some([0.0, unit]),
        's' => Some([0.0, -unit]),
        _ => None,
    };
    let (first, second) = (direction(letters.chars().next())?, direction(letters.chars().nth(1))?);
    (unit.is_normal() && (first[0] == 0.0) != (second[0] == 0.0)).then_some([first, second])
}
