//! Flags that several commands share.

use std::path::PathBuf;

use clap::Args;
use nearish::{Kernel, Method};
use nearish_io::{Options, Result};
use nearish_jobs::{Sampling, linked};

pub(crate) const POINTS: &str = "A table, a layer of points, a raster, - for standard input, or germany, france, usa or uniform";
pub(crate) const METHODS: &str =
    "auto, quadtree, baseline or pairwise. It changes speed, never the distribution";
pub(crate) const KERNEL: &str = "A formula in the distance d and the number of points n, such as 'exp(-d/2)'. \
    It may use the offsets dx, dy and dz. \
    Shorthands: step(radius), exponential(scale), gaussian(sigma), power(scale, exponent), fermi(radius, T)";

/// Numbers with commas between them.
#[derive(Clone, Debug)]
pub(crate) struct Numbers(pub(crate) Vec<f64>);

impl std::str::FromStr for Numbers {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let number =
            |part: &str| part.trim().parse().map_err(|_| format!("{part:?} is not a number"));
        text.split(',').map(number).collect::<Result<_, _>>().map(Self)
    }
}

/// A whole number, which may also be written like `1e6` or `1_000_000`.
pub(crate) fn count<T: TryFrom<u64>>(text: &str) -> Result<T, String> {
    let digits = text.replace('_', "");
    let rounded =
        digits.parse::<f64>().ok().filter(|x| x.fract() == 0.0 && (0.0..1e18).contains(x));
    let whole = digits.parse::<u64>().ok().or(rounded.map(|x| x as u64));
    T::try_from(whole.ok_or("it must be a whole number, 0 or more")?)
        .map_err(|_| "it is too large".to_owned())
}

/// How to read any table.
#[derive(Args)]
pub(crate) struct TableFlags {
    /// A column that names the points, in place of their row numbers
    #[arg(long, value_name = "COLUMN")]
    id_column: Option<String>,
    /// The layer of a GeoPackage, the sheet of a workbook, or the file in a ZIP archive
    #[arg(long, value_name = "NAME")]
    layer: Option<String>,
    /// point or comma: the mark before a table's decimals [default: by its numbers]
    #[arg(long, value_name = "MARK")]
    decimal: Option<String>,
    /// The code page of a table that is not Unicode [default: windows-1252]
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
}

impl TableFlags {
    /// These flags, with the `others`.
    pub(crate) fn options(self, others: Options) -> Result<Options> {
        let Self { id_column, layer, decimal, encoding } = self;
        let decimal = decimal.as_deref().map(str::parse).transpose()?;
        Ok(Options { id_column, layer, decimal, encoding, ..others })
    }
}

/// How to read a point set.
#[derive(Args)]
pub(crate) struct ReadFlags {
    /// euclidean, torus, sphere or hyperbolic [default: by the columns' names]
    #[arg(long)]
    space: Option<String>,
    /// The lengths after which the torus repeats. inf leaves an axis open
    #[arg(long, value_name = "LX[,LY[,LZ]]", allow_hyphen_values = true)]
    period: Option<Numbers>,
    /// The coordinates' columns, by name or by number from 1. The longitude comes first
    #[arg(long, value_name = "A[,B[,C]]", value_delimiter = ',')]
    columns: Option<Vec<String>>,
    #[command(flatten)]
    table: TableFlags,
    /// A column that says how many people each row stands for
    #[arg(long, value_name = "COLUMN")]
    count_column: Option<String>,
    /// Scatter the people of each row over a cell of this size around it, in the table's own unit
    #[arg(long, value_name = "DX[,DY]", allow_hyphen_values = true)]
    cell_size: Option<Numbers>,
    /// Leave out rows that lack a coordinate or a weight. The others keep their row numbers
    #[arg(long)]
    skip_incomplete: bool,
    /// Scale the head count by this factor [default: 1, or 0.05 for a built-in population]
    #[arg(long, value_name = "F", allow_hyphen_values = true)]
    fraction: Option<f64>,
    /// Scale the head count to this many people
    #[arg(long, value_name = "N", value_parser = count::<u64>)]
    total: Option<u64>,
    /// The sides of the box that the population uniform fills [default: 1,1]
    #[arg(long = "box", value_name = "LX[,LY[,LZ]]", allow_hyphen_values = true)]
    box_sides: Option<Numbers>,
    /// The raster's cells hold people per km²
    #[arg(long)]
    density: bool,
    /// The raster's band, from 1
    #[arg(long, value_name = "N")]
    band: Option<u32>,
    /// A further value that marks a raster's empty cells, or negative for all below 0. It may be
    /// repeated
    #[arg(long, value_name = "VALUE", value_delimiter = ',', allow_hyphen_values = true)]
    nodata: Vec<String>,
    /// Keep the cells or rows in this box, in degrees unless their coordinate system is unknown
    #[arg(long, value_name = "WEST,SOUTH,EAST,NORTH", allow_hyphen_values = true)]
    bbox: Option<Numbers>,
    /// The coordinate system: a code such as EPSG:3035, a PROJ string or well-known text
    #[arg(long)]
    crs: Option<String>,
}

impl ReadFlags {
    pub(crate) fn options(self) -> Result<Options> {
        self.table.options(Options {
            space: self.space.as_deref().map(str::parse).transpose()?,
            period: self.period.map(|numbers| numbers.0),
            columns: self.columns,
            count_column: self.count_column,
            fraction: self.fraction,
            total: self.total,
            box_sides: self.box_sides.map(|numbers| numbers.0),
            density: self.density,
            band: self.band,
            nodata: self.nodata.iter().map(|text| text.parse()).collect::<Result<_>>()?,
            skip_incomplete: self.skip_incomplete,
            cell_size: self.cell_size.map(|numbers| numbers.0),
            bbox: self.bbox.map(|numbers| numbers.0),
            crs: self.crs,
            ..Options::default()
        })
    }
}

/// The probability of a neighbor.
#[derive(Args)]
pub(crate) struct KernelFlags {
    #[arg(long, value_name = "K", allow_hyphen_values = true, help = KERNEL)]
    kernel: String,
    /// Weights a at the querying end: a column, or a formula of columns. The probability is min(1,
    /// a b K(d))
    #[arg(long, value_name = "COLUMN", allow_hyphen_values = true)]
    source_weight: Option<String>,
    /// Weights b at the other end, likewise
    #[arg(long, value_name = "COLUMN", allow_hyphen_values = true)]
    target_weight: Option<String>,
    /// The kernel is a rate: the probability is 1 - exp(-a b K(d))
    #[arg(long)]
    hazard: bool,
    /// The kernel gives odds: the probability is x/(1+x) for x = a b K(d)
    #[arg(long)]
    odds: bool,
    #[arg(long, default_value = "auto", help = METHODS)]
    method: Method,
}

impl KernelFlags {
    pub(crate) fn sampling(self) -> Result<Sampling> {
        let Self { kernel, source_weight, target_weight, hazard, odds, method } = self;
        let kernel = linked(Kernel::parse(&kernel)?, hazard, odds)?;
        Ok(Sampling { kernel, source_weight, target_weight, method })
    }
}

/// How to run.
#[derive(Args)]
pub(crate) struct RunFlags {
    /// The seed, which fixes every draw [default: one is drawn and printed]
    #[arg(long)]
    pub(crate) seed: Option<u64>,
    /// The number of threads, which never changes the result [default: all cores]
    #[arg(short = 'j', long, value_name = "N")]
    pub(crate) threads: Option<usize>,
    /// Print no progress, notes or summary
    #[arg(short, long)]
    pub(crate) quiet: bool,
    /// Write timings and counts of work to this file, as JSON
    #[arg(long, value_name = "FILE")]
    pub(crate) stats: Option<PathBuf>,
}
