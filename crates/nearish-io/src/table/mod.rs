//! Tables of points, in whatever format they come.

mod angle;
mod columns;
mod coordinates;
mod dbase;
mod degrees;
mod delimited;
mod excel;
mod frame;
mod geojson;
mod geopackage;
mod hidden_degrees;
mod kept;
mod layer;
mod layout;
mod npy;
mod number;
pub(crate) mod outline;
mod packed;
mod parquet;
mod parts;
mod plain;
mod points;
mod records;
mod rows;
mod sample;
mod shapefile;
mod side;
mod time;
mod typed;
mod wanted;
mod weight;

use self::columns::Header;
use self::delimited::Delimited;
pub use self::frame::{Frame, Series, read_frame, read_hidden_frame};
pub use self::kept::Kept;
pub(crate) use self::number::is_missing;
pub(crate) use self::side::SideTable;
pub(crate) use self::time::iso_date;
use self::typed::{Typed, TypedTable};
pub use self::weight::Weight;
use crate::crs::{Crs, Stated};
use crate::input::Input;
use crate::signature::Format;
use crate::{Dataset, HiddenDegrees, Ids, Notes, Options, Result};

/// What to do about a row of totals.
const TOTALS: &str = "this looks like a row of totals; delete it";

/// The columns to read, by number from 0.
struct Request {
    numbers: Vec<usize>,
    text: Option<usize>,
    /// How many of the first numeric columns hold angles or radii, which are never in the
    /// thousands.
    small: usize,
    /// Whether the first two are longitude and latitude.
    is_angular: bool,
}

impl Request {
    /// A request for some columns of plain `numbers`, and perhaps one of `text`.
    fn plain(numbers: Vec<usize>, text: Option<usize>) -> Self {
        Self { numbers, text, small: 0, is_angular: false }
    }

    /// 0 if the numbers in this `slot` are longitudes, and 1 if they are latitudes.
    fn angle(&self, slot: usize) -> Option<usize> {
        (self.is_angular && slot < 2).then_some(slot)
    }
}

#[derive(Default)]
struct Cells {
    /// The requested numbers, row after row. A missing one is NaN.
    numbers: Vec<f64>,
    ids: Ids,
}

trait Table {
    fn header(&self) -> &Header;

    fn cells(&mut self, request: &Request, notes: &mut Notes) -> Result<Cells>;

    /// One `column` as text.
    fn texts(&mut self, column: usize, notes: &mut Notes) -> Result<Ids> {
        Ok(self.cells(&Request::plain(Vec::new(), Some(column)), notes)?.ids)
    }

    /// How a user finds data row `row`, which counts from 0.
    fn locate(&self, row: usize) -> String;

    /// Whether `row` is labeled as the sum of the others.
    fn is_total(&self, _row: usize) -> bool {
        false
    }
}

/// The table in a file, and the coordinate system of its geometries.
fn open(input: &mut Input, options: &Options) -> Result<(Box<dyn Table>, Stated)> {
    fn boxed((layer, stated): (impl Typed + 'static, Stated)) -> (Box<dyn Typed>, Stated) {
        (Box::new(layer), stated)
    }
    let name = &input.name.clone();
    let (typed, stated) = match input.format {
        Format::Npy => boxed((npy::Npy::open(name, input.bytes()?)?, None)),
        Format::Parquet | Format::Parts => parts::open(input)?,
        Format::GeoJson => boxed(geojson::open(name, input.bytes()?, input.takes_lines)?),
        Format::GeoPackage => geopackage::open(input)?,
        Format::Shapefile => boxed((shapefile::open(input, options)?, Crs::beside(input)?)),
        Format::Excel => {
            return Ok((Box::new(excel::open(input, options)?), None));
        }
        _ => {
            return Ok((
                Box::new(Delimited::open(name, input.bytes()?, false, options, &mut input.notes)?),
                None,
            ));
        }
    };
    Ok((Box::new(TypedTable(name.clone(), typed)), stated))
}

pub(crate) fn read(input: &mut Input, options: &Options) -> Result<Dataset> {
    let (mut table, stated) = open(input, options)?;
    packed::read(&input.name, &mut *table, stated, options, std::mem::take(&mut input.notes))
}

pub(crate) fn read_hidden(input: &mut Input, options: &Options) -> Result<HiddenDegrees> {
    let (mut table, _) =
        open(input, &Options { columns: Some(vec!["kappa".into()]), ..options.clone() })?;
    hidden_degrees::read(&input.name, &mut *table, options, std::mem::take(&mut input.notes))
}

/// Reads `bytes` as the attributes of a shapefile, and counts their values.
pub(crate) fn count_attributes(bytes: &[u8]) -> Result<usize> {
    let (table, mut count) = (dbase::Dbase::parse("input", bytes.to_vec(), None)?, 0);
    (0..table.header().columns.len())
        .try_for_each(|column| table.each(column, &mut |_| count += 1))
        .map(|()| count)
}
