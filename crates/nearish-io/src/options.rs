//! How a point set is to be read.

use std::str::FromStr;

use nearish::Space;

use crate::code_page::CodePage;
use crate::{Error, Guard, Kept, Projection, Result};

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
            (Self::Torus, None) => Err(Error::usage("the torus needs --period LX[,LY[,LZ]]")),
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

/// What marks an empty cell of a raster or a table.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Nodata {
    /// This value.
    Value(f64),
    /// Any value below 0.
    Negative,
}

impl FromStr for Nodata {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.trim() {
            "negative" => Ok(Self::Negative),
            number => number.parse().map(Self::Value).map_err(|_| {
                Error::usage(format!("--nodata must be a number or negative, not {text:?}"))
            }),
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
    /// Further columns to keep.
    pub kept_columns: Vec<Kept>,
    /// The parameters that have values, which an error may suggest for an unknown name.
    pub parameter_names: Vec<String>,
    /// A line that has any of these names is a table's header.
    pub header_names: Vec<String>,
    pub decimal: Option<Decimal>,
    pub encoding: Option<String>,
    pub fraction: Option<f64>,
    pub total: Option<u64>,
    /// `--box`
    pub box_sides: Option<Vec<f64>>,
    pub density: bool,
    pub band: Option<u32>,
    pub nodata: Vec<Nodata>,
    pub layer: Option<String>,
    pub skip_incomplete: bool,
    pub cell_size: Option<Vec<f64>>,
    pub bbox: Option<Vec<f64>>,
    pub crs: Option<String>,
    pub scale: Option<Vec<f64>>,
    /// The files of the job, which the readers add to.
    pub guard: Guard,
    /// The seed with which people are placed.
    pub seed: u64,
    /// The projection of another point set, which this one must share.
    pub projection: Option<Projection>,
}

impl Options {
    pub(crate) fn check(&self) -> Result<()> {
        let refuse = |message: &str| Err(Error::usage(message));
        if self.box_sides.is_some() {
            return refuse("--box is for the population uniform; --bbox keeps a part of a file");
        }
        if self.fraction.is_some() && self.total.is_some() {
            return refuse("--fraction and --total both set the head count; give one of them");
        }
        if self.fraction.is_some_and(|fraction| !(fraction > 0.0 && fraction.is_finite())) {
            return refuse("--fraction must be a positive number");
        }
        if self.columns.as_ref().is_some_and(|columns| !matches!(columns.len(), 1..=3)) {
            return refuse("--columns takes one to three columns, such as --columns x,y");
        }
        if self.scale.iter().flatten().any(|factor| !(*factor > 0.0 && factor.is_finite())) {
            return refuse("--scale takes factors above 0, such as --scale 4,4,40");
        }
        match self.cell_size.as_deref() {
            Some(_) if self.count_column.is_none() => {
                return refuse(
                    "--cell-size scatters the people of --count-column, so it needs that",
                );
            }
            Some(sides)
                if sides.is_empty() || !sides.iter().all(|side| (0.0..1e150).contains(side)) =>
            {
                return refuse(
                    "--cell-size takes one length of 0 or more, or one for each coordinate",
                );
            }
            _ => {}
        }
        match self.bbox.as_deref() {
            Some(&[west, south, east, north]) if south < north && (east - west).abs() > 0.0 => {}
            Some(_) => return refuse("--bbox takes WEST,SOUTH,EAST,NORTH, with SOUTH below NORTH"),
            None => {}
        }
        self.space.unwrap_or(SpaceName::Euclidean).with_period(self.period.as_deref()).map(drop)
    }

    /// The code page of `--encoding`.
    pub(crate) fn code_page(&self) -> Result<Option<CodePage>> {
        let find = |label: &String| {
            let unknown = format!(
                "--encoding {label} is unknown; try windows-1250, cp850, shift_jis or macintosh"
            );
            CodePage::named(label).ok_or_else(|| Error::usage(unknown))
        };
        self.encoding.as_ref().map(find).transpose()
    }

    /// Refuses the options that only a table has, for a source of another `kind`.
    pub(crate) fn refuse_table_options(&self, name: &str, kind: &str) -> Result<()> {
        if self.skip_incomplete {
            return Err(Error::usage(format!(
                "--skip-incomplete is for tables, and {name} is {kind}"
            )));
        }
        let mut wanted = (self.id_column.iter().chain(&self.count_column))
            .chain(&self.weight_columns)
            .chain(self.kept_columns.iter().map(Kept::text))
            .chain(self.columns.iter().flatten());
        wanted.next().map_or(Ok(()), |column| {
            Err(Error::usage(format!("{name} is {kind}, so it has no column {column:?}")))
        })
    }

    /// Refuses the options that only files have, for a built-in population.
    pub(crate) fn refuse_file_options(&self, name: &str) -> Result<()> {
        self.refuse_table_options(name, "a built-in population")?;
        self.refuse_raster_options(name, "a built-in population")?;
        match self.crs.is_some()
            || self.bbox.is_some()
            || self.layer.is_some()
            || !self.nodata.is_empty()
        {
            true => Err(Error::usage(format!(
                "{name} is a built-in population, and takes no --crs, --bbox, --layer or --nodata"
            ))),
            false => Ok(()),
        }
    }

    /// Refuses the options that only a raster has, for a source of another `kind`.
    pub(crate) fn refuse_raster_options(&self, name: &str, kind: &str) -> Result<()> {
        let flags = [(self.density, "--density"), (self.band.is_some(), "--band")];
        flags.iter().find(|(given, _)| *given).map_or(Ok(()), |(_, flag)| {
            Err(Error::usage(format!("{flag} is for rasters, and {name} is {kind}")))
        })
    }
}
