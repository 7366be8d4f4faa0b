//! The coordinate system that a GeoTIFF's keys describe, after OGC 19-008r4.

use crate::crs::{Crs, Stated, registry, split};

const USER_DEFINED: u16 = 32767;
/// The prime meridians with the codes from 8901 on.
const MERIDIANS: &str =
    "greenwich lisbon paris bogota madrid rome bern jakarta ferro brussels stockholm athens oslo";

/// The key directory, and the two tags that its entries point into.
pub(super) struct GeoKeys {
    pub(super) directory: Vec<u16>,
    pub(super) doubles: Vec<f64>,
    pub(super) text: String,
}

impl GeoKeys {
    /// Where a key's value is, its length, and the value or its offset.
    fn entry(&self, key: u16) -> Option<[u16; 3]> {
        let entries = self.directory.get(4..)?.as_chunks::<4>().0;
        entries.iter().find(|entry| entry[0] == key).map(|entry| [entry[1], entry[2], entry[3]])
    }

    fn short(&self, key: u16) -> Option<u16> {
        self.entry(key).filter(|[tag, ..]| *tag == 0).map(|[.., value]| value)
    }

    fn code(&self, key: u16) -> Option<u32> {
        self.short(key).filter(|code| (1..USER_DEFINED).contains(code)).map(u32::from)
    }

    fn double(&self, keys: &[u16]) -> Option<f64> {
        let [.., offset] = keys.iter().find_map(|key| self.entry(*key))?;
        self.doubles.get(usize::from(offset)).copied()
    }

    fn citations(&self) -> impl Iterator<Item = &str> {
        [3073, 1026, 2049].into_iter().filter_map(|key| {
            let [_, length, offset] = self.entry(key)?.map(usize::from);
            Some(self.text.get(offset..self.text.len().min(offset + length))?.trim_end_matches('|'))
        })
    }

    /// Whether coordinates name the centers of cells, not their corners.
    pub(super) fn pixel_is_point(&self) -> bool {
        self.short(1025) == Some(2)
    }

    /// The system, if the keys name one.
    pub(super) fn crs(&self) -> Stated {
        let is_geographic =
            match (self.short(1024), self.short(3072).or(self.short(3074)).or(self.short(3075))) {
                (Some(2), _) => true,
                (None, None) => self.code(2048).map(|_| true)?,
                _ => false,
            };
        let code = if is_geographic {
            self.code(2048)
        } else {
            self.short(3072).filter(|code| *code != USER_DEFINED).map(u32::from)
        };
        let citation = self.citations().next().unwrap_or("without a name").chars().take(80);
        let name = code.map_or_else(
            || citation.collect::<String>().escape_debug().to_string(),
            registry::name,
        );
        let by_text = || {
            self.citations()
                .find_map(|citation| citation.split_once("ESRI PE String = "))
                .and_then(|(_, text)| Crs::parse(text).ok())
        };
        let by_keys = |definition: Option<String>| Crs::from_proj(name.clone(), &definition?).ok();
        let found = match (is_geographic, code) {
            (true, _) => by_keys(self.geographic()),
            // Keys that spell a projection out take precedence over its code, as in GDAL.
            (false, Some(code)) => by_keys(self.projected().filter(|_| self.short(3075).is_some()))
                .or_else(|| by_keys(self.with_unit(code)))
                .or_else(by_text),
            (false, None) => by_text().or_else(|| by_keys(self.projected())),
        };
        Some(found.ok_or(name))
    }

    /// The degrees in the angular unit, unless that is unknown.
    fn degrees(&self) -> Option<f64> {
        let of_code = || {
            split(registry::by_code(self.code(2048)?)?)
                .find(|term| term.0 == "to_degree")?
                .1
                .parse()
                .ok()
        };
        match self.short(2054) {
            None => of_code().or(Some(1.0)),
            Some(9102 | 9108 | 9122) => Some(1.0),
            Some(9101) => Some(1f64.to_degrees()),
            Some(9103) => Some(1.0 / 60.0),
            Some(9104) => Some(1.0 / 3600.0),
            Some(9105 | 9106) => Some(0.9),
            Some(_) => self
                .double(&[2055])
                .map(f64::to_degrees)
                .map(|unit| if (unit - 1.0).abs() < 1e-9 { 1.0 } else { unit }),
        }
    }

    /// The meters in the linear unit, unless that is unknown.
    fn meters(&self) -> Option<f64> {
        match self.short(3076) {
            None | Some(9001) => Some(1.0),
            Some(9002) => Some(0.3048),
            Some(9003) => Some(1200.0 / 3937.0),
            Some(9030) => Some(1852.0),
            Some(9036) => Some(1000.0),
            Some(9093) => Some(1609.344),
            Some(9096) => Some(0.9144),
            Some(_) => self.double(&[3077]),
        }
    }

    /// The terms for the datum and the prime meridian.
    fn datum(&self) -> Option<String> {
        // Most datums have a geographic system whose code is 2000 less.
        let by_code = self.code(2048).or_else(|| {
            self.code(2050).filter(|code| (6001..7000).contains(code)).map(|code| code - 2000)
        });
        let mut terms = match (
            by_code.and_then(registry::datum),
            self.double(&[2057]),
            self.double(&[2058]),
            self.double(&[2059]),
        ) {
            (Some(terms), ..) => terms,
            (_, Some(a), Some(b), _) => format!(" +a={a} +b={b}"),
            (_, Some(a), _, Some(rf)) if rf > 0.0 => format!(" +a={a} +rf={rf}"),
            (_, Some(a), ..) => format!(" +R={a}"),
            _ if by_code.is_none() && matches!(self.code(2056), None | Some(7030 | 7019)) => {
                " +ellps=WGS84".to_owned()
            }
            _ => return None,
        };
        if let (false, Some([_, count, offset])) = (terms.contains("+towgs84"), self.entry(2062)) {
            let shift = self.doubles.get(offset.into()..)?.get(..count.into())?;
            terms += &format!(
                " +towgs84={}",
                shift.iter().map(f64::to_string).collect::<Vec<_>>().join(",")
            );
        }
        let named = |code: u32| {
            MERIDIANS.split(' ').nth(code.checked_sub(8901)? as usize).map(String::from)
        };
        let meridian = match (self.double(&[2061]), self.code(2051)) {
            _ if terms.contains("+pm") => return Some(terms),
            (Some(longitude), _) => (longitude * self.degrees()?).to_string(),
            (None, Some(code)) => named(code)?,
            (None, None) => return Some(terms),
        };
        Some(format!("{terms} +pm={meridian}"))
    }

    fn geographic(&self) -> Option<String> {
        Some(format!("+proj=longlat{} +to_degree={}", self.datum()?, self.degrees()?))
    }

    /// The system of a `code`, in the unit that the keys give.
    fn with_unit(&self, code: u32) -> Option<String> {
        let definition = registry::by_code(code)?;
        Some(match self.short(3076) {
            // A rare unit that only the registry knows is assumed to be the unit of the system's
            // own code.
            Some(..USER_DEFINED) if self.meters().is_none() && definition.contains("+to_meter") => {
                definition.to_owned()
            }
            Some(_) => format!("+init=epsg:{code} +to_meter={}", self.meters()?),
            None => definition.to_owned(),
        })
    }

    /// A user-defined projection.
    fn projected(&self) -> Option<String> {
        let (meters, datum) = (self.meters()?, self.datum()?);
        if let Some(code @ (16001..=16060 | 16101..=16160)) = self.code(3074) {
            return Some(format!(
                "+proj=utm +zone={}{} +to_meter={meters}{datum}",
                code % 100,
                if code > 16100 { " +south" } else { "" }
            ));
        }
        let lat = self.double(&[3081, 3085, 3089]).unwrap_or(0.0);
        let mut lon = self.double(&[3080, 3084, 3088]).unwrap_or(0.0);
        let (scale, first) = (self.double(&[3092, 3093]).unwrap_or(1.0), self.double(&[3078]));
        let parallels =
            || Some(format!("+lat_0={lat} +lat_1={} +lat_2={}", first?, self.double(&[3079])?));
        let oblique = || {
            Some(format!(
                "omerc +lat_0={lat} +lonc={lon} +k={scale} +alpha={} +gamma={}",
                self.double(&[3094])?,
                self.double(&[3096, 3094])?
            ))
        };
        let projection = match self.short(3075)? {
            1 => format!("tmerc +lat_0={lat} +k={scale}"),
            3 => format!("{} +no_uoff", oblique()?),
            7 => first
                .or((lat != 0.0).then_some(lat))
                .map_or(format!("merc +k={scale}"), |true_at| format!("merc +lat_ts={true_at}")),
            8 => format!("lcc {}", parallels()?),
            9 => format!("lcc +lat_0={lat} +lat_1={lat} +k_0={scale}"),
            10 => format!("laea +lat_0={lat}"),
            11 => format!("aea {}", parallels()?),
            12 => format!("aeqd +lat_0={lat}"),
            13 => format!("eqdc {}", parallels()?),
            14 => format!("stere +lat_0={lat} +k={scale}"),
            15 => {
                lon = self.double(&[3095]).unwrap_or(lon);
                format!("stere +lat_0={} +lat_ts={lat} +k={scale}", 90f64.copysign(lat))
            }
            16 => format!("sterea +lat_0={lat} +k={scale}"),
            17 => format!("eqc +lat_0={lat} +lat_ts={}", first.unwrap_or(0.0)),
            18 => format!("cass +lat_0={lat}"),
            21 => format!("ortho +lat_0={lat}"),
            22 => format!("poly +lat_0={lat}"),
            23 => "robin".to_owned(),
            24 => "sinu".to_owned(),
            27 => format!("tmerc +lat_0={lat} +k={scale} +axis=wsu"),
            28 => format!("cea +lat_ts={}", first.unwrap_or(0.0)),
            9815 => oblique()?,
            _ => return None,
        };
        let [x, y] = [[3082, 3086, 3090], [3083, 3087, 3091]]
            .map(|keys| meters * self.double(&keys).unwrap_or(0.0));
        // Writers disagree on the unit of these angles where it is not the degree.
        (self.degrees()? == 1.0).then(|| {
            format!("+proj={projection} +lon_0={lon} +x_0={x} +y_0={y} +to_meter={meters}{datum}")
        })
    }
}
