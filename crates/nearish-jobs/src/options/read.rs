//! The options that say how to read a point set.

use clap::Args;
use nearish_io::{Options, Result};

use super::{Numbers, count};

pub(crate) const POINTS: &str = "A table, a layer of points, a raster, - for standard input, or one \
    of the built-in populations germany, france, usa and uniform";

/// How to read any table.
#[derive(Args, Clone)]
pub(crate) struct TableOptions {
    /// A column that names the points, in place of their row numbers
    #[arg(long, value_name = "COLUMN")]
    id_column: Option<String>,
    /// The layer of a GeoPackage, the sheet of a workbook, or the file in a ZIP archive
    #[arg(long, value_name = "NAME")]
    layer: Option<String>,
    /// point or comma: the mark before a table's decimals [default: guessed from its numbers]
    #[arg(long, value_name = "MARK")]
    decimal: Option<String>,
    /// The code page of a table that is not Unicode [default: windows-1252]
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
}

impl TableOptions {
    /// Adds these options to the `others`.
    pub(crate) fn for_reader(&self, others: Options) -> Result<Options> {
        let Self { id_column, layer, decimal, encoding } = self.clone();
        let decimal = decimal.as_deref().map(str::parse).transpose()?;
        Ok(Options { id_column, layer, decimal, encoding, ..others })
    }
}

/// How to read a point set.
#[derive(Args, Clone)]
pub struct ReadOptions {
    /// euclidean, torus, sphere or hyperbolic [default: by the columns' names]
    #[arg(long)]
    space: Option<String>,
    /// The lengths after which the torus repeats. inf leaves an axis open
    #[arg(long, value_name = "LX[,LY[,LZ]]", allow_hyphen_values = true)]
    period: Option<Numbers>,
    /// The coordinates' columns, by name or by number from 1. The longitude comes first
    #[arg(long, value_name = "A[,B[,C]]", value_delimiter = ',')]
    columns: Option<Vec<String>>,
    /// Multiply the coordinates by these factors, for data in voxels or in mixed units
    #[arg(long, value_name = "SX,SY[,SZ]", allow_hyphen_values = true)]
    scale: Option<Numbers>,
    #[command(flatten)]
    table: TableOptions,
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
    /// A further value that marks a raster's empty cells, or the rows of a table to leave out. The
    /// word negative marks all counts below 0. The flag may be repeated
    #[arg(long, value_name = "VALUE", value_delimiter = ',', allow_hyphen_values = true)]
    nodata: Vec<String>,
    /// Keep only the cells or rows in this box. It is in degrees, or in the file's own coordinates
    /// if their system is unknown
    #[arg(long, value_name = "WEST,SOUTH,EAST,NORTH", allow_hyphen_values = true)]
    bbox: Option<Numbers>,
    /// The coordinate system: a code such as EPSG:3035, a PROJ string or well-known text
    #[arg(long)]
    crs: Option<String>,
}

impl ReadOptions {
    /// These options, in the form that the readers take.
    pub fn for_reader(&self) -> Result<Options> {
        let numbers = |given: &Option<Numbers>| given.clone().map(|numbers| numbers.0);
        self.table.for_reader(Options {
            space: self.space.as_deref().map(str::parse).transpose()?,
            period: numbers(&self.period),
            columns: self.columns.clone(),
            count_column: self.count_column.clone(),
            fraction: self.fraction,
            total: self.total,
            box_sides: numbers(&self.box_sides),
            density: self.density,
            band: self.band,
            nodata: self.nodata.iter().map(|text| text.parse()).collect::<Result<_>>()?,
            skip_incomplete: self.skip_incomplete,
            cell_size: numbers(&self.cell_size),
            bbox: numbers(&self.bbox),
            scale: numbers(&self.scale),
            crs: self.crs.clone(),
            ..Options::default()
        })
    }
}
