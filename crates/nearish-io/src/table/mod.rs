//! Tables of points, in whatever format they come.

mod angle;
mod code_page;
mod columns;
mod coordinates;
mod dbase;
mod delimited;
mod excel;
mod frame;
mod geojson;
mod geopackage;
mod hidden_degrees;
mod layer;
mod layout;
mod names;
mod npy;
mod number;
mod parquet;
mod parts;
mod plain;
mod records;
mod rows;
mod sample;
mod shapefile;
mod suspicion;
mod time;
mod typed;
mod weight;

use self::columns::Header;
use self::delimited::Delimited;
pub use self::frame::{Frame, Series, read_frame, read_hidden_frame};
use self::typed::{Typed, TypedTable};
pub use self::weight::Weight;
use crate::crs::{Crs, Stated};
use crate::input::Input;
use crate::signature::Format;
use crate::{Dataset, Error, HiddenDegrees, Ids, Notes, Options, Result};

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

    /// How a user finds data row `row`, which counts from 0.
    fn locate(&self, row: usize) -> String;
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
        Format::GeoJson => boxed(geojson::open(name, input.bytes()?)?),
        Format::GeoPackage => boxed(geopackage::open(input, options)?),
        Format::Shapefile => boxed((shapefile::open(input, options)?, Crs::beside(input)?)),
        Format::Excel => {
            return Ok((
                Box::new(excel::open(name, input.bytes()?, options, &mut input.notes)?),
                None,
            ));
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
    rows::read(&input.name, &mut *table, stated, options, std::mem::take(&mut input.notes))
}

pub(crate) fn read_hidden(input: &mut Input, options: &Options) -> Result<HiddenDegrees> {
    let options = &Options { columns: Some(vec!["kappa".into()]), ..options.clone() };
    let (mut table, _) = open(input, options)?;
    hidden_degrees::read(&input.name, &mut *table, options, std::mem::take(&mut input.notes))
}

/// Reads `bytes` as the attributes of a shapefile, and counts their values.
pub(crate) fn count_attributes(bytes: &[u8]) -> Result<usize> {
    let (table, mut count) = (dbase::Dbase::parse("input", bytes.to_vec(), None)?, 0);
    (0..table.header().columns.len())
        .try_for_each(|column| table.each(column, &mut |_| count += 1))
        .map(|()| count)
}

/// Calls `visit` with the text and the number of each row, from the columns of these `names`. The
/// numbers are 0 if their column is missing. A problem that `visit` returns is given its place.
pub(crate) fn read_list(
    input: &mut Input,
    names: [&str; 2],
    options: &Options,
    mut visit: impl FnMut(&str, f64) -> Result<(), String>,
) -> Result<()> {
    let options = Options {
        columns: Some(vec![names[0].into()]),
        encoding: options.encoding.clone(),
        ..Options::default()
    };
    let (mut table, _) = open(input, &options)?;
    let (header, name) = (table.header().clone(), &input.name);
    let (text, number) = (header.find(name, names[0])?, header.find(name, names[1]).ok());
    if number.is_none() && header.columns.len() > 1 {
        input.notes.warn(format!(
            "it has no column {}, so that is 0 in every row; {}",
            names[1],
            header.summary()
        ));
    }
    let request = Request {
        numbers: number.into_iter().collect(),
        text: Some(text),
        small: 0,
        is_angular: false,
    };
    let Cells { numbers, ids } = table.cells(&request, &mut input.notes)?;
    ids.iter().enumerate().try_for_each(|(row, id)| {
        visit(id, numbers.get(row).copied().unwrap_or(0.0))
            .map_err(|problem| Error::data(format!("{name}, {}", table.locate(row)), problem))
    })
}
