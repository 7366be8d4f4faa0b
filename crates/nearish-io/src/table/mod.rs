//! Tables of points, in whatever format they come.

mod columns;
mod delimited;
mod excel;
mod geojson;
mod layout;
mod npy;
mod number;
mod parquet;
mod plain;
mod records;
mod weight;

use nearish::Points;

use self::columns::{Coordinates, Header};
use self::delimited::Delimited;
pub use self::weight::Weight;
use crate::crs::Crs;
use crate::input::{Format, Input};
use crate::people::Shares;
use crate::{Dataset, Error, Notes, Options, Result, SpaceName};

/// A name for each point.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Ids {
    text: String,
    ends: Vec<usize>,
}

impl<S: AsRef<str>> FromIterator<S> for Ids {
    fn from_iter<I: IntoIterator<Item = S>>(names: I) -> Self {
        let mut ids = Self::default();
        names.into_iter().for_each(|name| ids.push(name.as_ref()));
        ids
    }
}

impl Ids {
    fn push(&mut self, id: &str) {
        self.text.push_str(id);
        self.ends.push(self.text.len());
    }

    /// The name of point `number`.
    pub fn get(&self, number: usize) -> &str {
        &self.text[number.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[number]]
    }

    /// Every name in turn.
    pub fn iter(&self) -> impl Iterator<Item = &str> {
        (0..self.ends.len()).map(|number| self.get(number))
    }
}

/// The columns to read, by number from 0.
struct Request {
    numbers: Vec<usize>,
    text: Option<usize>,
    /// How many of the first numeric columns hold angles or radii, which are never in the thousands.
    small: usize,
}

#[derive(Default)]
struct Cells {
    /// The requested numbers, row after row.
    numbers: Vec<f64>,
    ids: Ids,
}

trait Table {
    fn header(&self) -> &Header;

    fn cells(&mut self, request: &Request, notes: &mut Notes) -> Result<Cells>;

    /// How a user finds data row `row`, which counts from 0.
    fn locate(&self, row: usize) -> String {
        format!("row {row} (from 0)")
    }
}

/// The coordinate columns among those with these `names`, and the space that they suggest, if the
/// names are known ones.
pub fn coordinate_columns(
    names: Vec<String>,
    space: Option<SpaceName>,
) -> Result<Option<(Vec<usize>, SpaceName)>> {
    let header = Header::new(names.into_iter().map(|name| (name, true)));
    let found = header.by_name("the table", &Options { space, ..Options::default() })?;
    Ok(found.map(|Coordinates { columns, space }| (columns, space)))
}

/// A GeoJSON file may name the `crs`.
fn open(input: &mut Input, options: &Options, crs: &mut Option<Crs>) -> Result<Box<dyn Table>> {
    let (bytes, name, notes) = (input.bytes()?, &input.name, &mut input.notes);
    Ok(match input.format {
        Format::Excel => Box::new(excel::open(name, bytes, options, notes)?),
        Format::GeoJson => Box::new(geojson::open(name, &bytes, crs)?),
        Format::Npy => Box::new(npy::Npy::open(name, bytes)?),
        Format::Parquet => Box::new(parquet::Parquet::open(name, bytes)?),
        _ => Box::new(Delimited::open(name, bytes, false, options, notes)?),
    })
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
    let mut table = open(input, &options, &mut None)?;
    let (header, name) = (table.header().clone(), &input.name);
    let (text, number) = (header.find(name, names[0])?, header.find(name, names[1]).ok());
    if number.is_none() && header.columns.len() > 1 {
        input.notes.warn(format!(
            "it has no column {}, so that is 0 in every row; {}",
            names[1],
            header.summary()
        ));
    }
    let request = Request { numbers: number.into_iter().collect(), text: Some(text), small: 0 };
    let Cells { numbers, ids } = table.cells(&request, &mut input.notes)?;
    ids.iter().enumerate().try_for_each(|(row, id)| {
        visit(id, numbers.get(row).copied().unwrap_or(0.0))
            .map_err(|problem| Error::data(format!("{name}, {}", table.locate(row)), problem))
    })
}

pub(crate) fn read(input: &mut Input, options: &Options) -> Result<Dataset> {
    options.refuse_raster_options(&input.name, "a table")?;
    let mut crs = options.crs.as_deref().map(Crs::from_flag).transpose()?;
    let mut table = open(input, options, &mut crs)?;
    let (name, mut notes) = (&input.name, std::mem::take(&mut input.notes));

    let header = table.header().clone();
    let find = |column: &String| header.find(name, column);
    let text = options.id_column.as_ref().map(find).transpose()?;
    let counts =
        options.count_column.iter().map(|column| Ok(Weight::column(&header, find(column)?)));
    let wanted = options.weight_columns.iter().map(|text| Weight::new(name, &header, text));
    let wanted: Vec<Weight> = wanted.chain(counts).collect::<Result<_>>()?;
    let extras: Vec<usize> = wanted.iter().flat_map(|weight| &weight.columns).copied().collect();
    let taken: Vec<usize> = extras.iter().copied().chain(text).collect();
    let Coordinates { columns, space } = header.coordinates(name, options, &taken, &mut notes)?;
    let options = &Options {
        space: options.space.or(Some(space).filter(|_| crs.is_none())),
        ..options.clone()
    };
    let geographic =
        crs.is_some() || space == SpaceName::Sphere || options.space == Some(SpaceName::Sphere);
    let in_degrees = geographic && crs.as_ref().is_none_or(Crs::is_degrees);
    let small =
        if in_degrees || options.space == Some(SpaceName::Hyperbolic) { columns.len() } else { 0 };
    let request = Request { numbers: [&columns[..], &extras].concat(), text, small };
    let Cells { numbers, ids } = table.cells(&request, &mut notes)?;

    let at = |row: usize| format!("{name}, {}", table.locate(row));
    let (dimension, stride) = (columns.len(), request.numbers.len());
    let (mut weights, mut first) = (Vec::new(), dimension);
    for weight in &wanted {
        let cell = |row: usize, slot: usize| numbers[row * stride + first + slot];
        weights.push(weight.values(numbers.len() / stride, cell, at)?);
        first += weight.columns.len();
    }
    let mut coordinates = match extras.is_empty() {
        true => numbers,
        false => numbers.chunks_exact(stride).flat_map(|row| &row[..dimension]).copied().collect(),
    };
    let mut projected = crs.filter(|crs| !crs.is_degrees() && dimension == 2);
    if space == SpaceName::Sphere
        && coordinates.iter().all(|x| x.abs() <= 360.0)
        && projected.take().is_some()
    {
        notes.warn(
            "its coordinates are longitudes and latitudes already, so no projection is undone",
        );
    }
    if let Some(crs) = projected {
        for (row, point) in coordinates.as_chunks_mut().0.iter_mut().enumerate() {
            nearish::internal::checkpoint()?;
            let outside = || Error::data(at(row), format!("{point:?} is outside {}", crs.name));
            *point = crs.to_degrees(*point).ok_or_else(outside)?;
        }
    }

    let located = |error: Error| match &error.kind {
        crate::Kind::Library(nearish::Error::Point { row, problem, .. })
            if problem.starts_with("latitude") =>
        {
            let swapped =
                format!("{},{}", header.argument(columns[1]), header.argument(columns[0]));
            Error::data(at(*row), problem)
                .hint(format!("if the columns are swapped, pass --columns {swapped}"))
        }
        crate::Kind::Library(nearish::Error::Point { row, problem, .. }) => {
            Error::data(at(*row), problem)
        }
        _ => error,
    };
    let dataset =
        Dataset::new(coordinates, dimension, geographic, options, notes).map_err(located)?;
    let counts = options.count_column.as_ref().and_then(|_| weights.pop());
    let dataset = Dataset { ids: text.map(|_| ids), weights, columns: header.listed(), ..dataset };
    match counts {
        Some(counts) => multiply(name, dataset, &counts, options),
        None if options.fraction.is_some() || options.total.is_some() => {
            let error =
                Error::usage(format!("{name} has a point in each row, and no head count to scale"));
            Err(error
                .hint("--fraction and --total are for rasters, and for tables with --count-column"))
        }
        None => Ok(dataset),
    }
}

/// Makes each row into as many points as it counts.
fn multiply(name: &str, rows: Dataset, counts: &[f64], options: &Options) -> Result<Dataset> {
    let shares = Shares::new(name, counts.iter().copied(), options)?;
    let Dataset { points, ids, weights, .. } = &rows;
    let coordinates = shares.places(0).flat_map(|row| points.point(row)).copied().collect();
    Ok(Dataset {
        points: Points::from_flat(points.space().clone(), points.dimension(), coordinates)?,
        ids: ids.as_ref().map(|ids| shares.places(0).map(|row| ids.get(row)).collect()),
        weights: weights
            .iter()
            .map(|column| shares.places(0).map(|row| column[row]).collect())
            .collect(),
        ..rows
    })
}
