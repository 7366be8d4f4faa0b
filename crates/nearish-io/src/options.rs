//! How a point set is to be read.

use std::str::FromStr;

use nearish::Space;

use crate::{Error, Projection, Result};

/// A space by name, before its period is known.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "the variants are those of `Space`")]
pub enum SpaceName {
    Euclidean,
    Torus,
    Sphere,
    Hyperbolic,
}

impl FromStr for SpaceName {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name {
            "euclidean" => Ok(Self::Euclidean),
            "torus" => Ok(Self::Torus),
            "sphere" => Ok(Self::Sphere),
            "hyperbolic" => Ok(Self::Hyperbolic),
            _ => Err(Error::usage(format!(
                "the space must be euclidean, torus, sphere or hyperbolic, not {name:?}"
            ))),
        }
    }
}

impl SpaceName {
    /// The space, with the period that the torus needs and no other space takes.
    pub fn with_period(self, period: Option<&[f64]>) -> Result<Space> {
        match (self, period) {
            (Self::Torus, Some(period)) => Ok(Space::Torus(period.to_vec())),
            (Self::Torus, None) => Err(Error::usage("the torus needs --period LX,LY[,LZ]")),
            (_, Some(_)) => Err(Error::usage("--period is for --space torus")),
            (Self::Euclidean, None) => Ok(Space::Euclidean),
            (Self::Sphere, None) => Ok(Space::Sphere),
            (Self::Hyperbolic, None) => Ok(Space::Hyperbolic),
        }
    }
}

/// The mark before a number's decimals. The other one may group thousands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Decimal {
    /// 1,234.5
    Point,
    /// 1.234,5
    Comma,
}

impl FromStr for Decimal {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name {
            "point" | "." => Ok(Self::Point),
            "comma" | "," => Ok(Self::Comma),
            _ => {
                Err(Error::usage(format!("the decimal mark must be point or comma, not {name:?}")))
            }
        }
    }
}

/// What the user has said about an input. Each field is the flag of the same name.
#[derive(Clone, Debug, Default)]
#[allow(missing_docs, reason = "`nearish info --help` describes the flags")]
pub struct Options {
    pub space: Option<SpaceName>,
    pub period: Option<Vec<f64>>,
    pub columns: Option<Vec<String>>,
    pub id_column: Option<String>,
    pub count_column: Option<String>,
    /// Weights to read as well, each a column or a formula of columns.
    pub weight_columns: Vec<String>,
    pub decimal: Option<Decimal>,
    pub encoding: Option<String>,
    pub fraction: Option<f64>,
    pub total: Option<u64>,
    pub density: bool,
    pub band: Option<u32>,
    pub nodata: Option<f64>,
    pub bbox: Option<Vec<f64>>,
    pub crs: Option<String>,
    /// The seed with which people are placed.
    pub seed: u64,
    /// The projection of another point set, which this one must share.
    pub projection: Option<Projection>,
}

impl Options {
    pub(crate) fn check(&self) -> Result<()> {
        let refuse = |message: &str| Err(Error::usage(message));
        if self.fraction.is_some() && self.total.is_some() {
            return refuse("--fraction and --total both set the head count; give one of them");
        }
        if self.fraction.is_some_and(|fraction| !(fraction > 0.0 && fraction.is_finite())) {
            return refuse("--fraction must be a positive number");
        }
        if self.columns.as_ref().is_some_and(|columns| !matches!(columns.len(), 2 | 3)) {
            return refuse("--columns takes two or three columns, such as --columns x,y");
        }
        match self.bbox.as_deref() {
            Some(&[west, south, east, north]) if south < north && (east - west).abs() > 0.0 => {}
            Some(_) => return refuse("--bbox takes WEST,SOUTH,EAST,NORTH, with SOUTH below NORTH"),
            None => {}
        }
        self.space.unwrap_or(SpaceName::Euclidean).with_period(self.period.as_deref()).map(drop)
    }

    /// Refuses the options that only a table has, for a source of another `kind`.
    pub(crate) fn refuse_table_options(&self, name: &str, kind: &str) -> Result<()> {
        let mut wanted = (self.id_column.iter().chain(&self.count_column))
            .chain(&self.weight_columns)
            .chain(self.columns.iter().flatten());
        wanted.next().map_or(Ok(()), |column| {
            Err(Error::usage(format!("{name} is {kind}, so it has no column {column:?}")))
        })
    }

    /// Refuses the options that only a raster has, for a source of another `kind`.
    pub(crate) fn refuse_raster_options(&self, name: &str, kind: &str) -> Result<()> {
        let flags = [
            (self.density, "--density"),
            (self.band.is_some(), "--band"),
            (self.nodata.is_some(), "--nodata"),
            (self.bbox.is_some(), "--bbox"),
        ];
        flags.iter().find(|(given, _)| *given).map_or(Ok(()), |(_, flag)| {
            Err(Error::usage(format!("{flag} is for rasters, and {name} is {kind}")))
        })
    }
}
