//! Turns the rows of any table into points.

use nearish::internal::checkpoint;

use super::columns::{Column, Header};
use super::coordinates::Coordinates;
use super::rows::Rows;
use super::{Cells, Request, Table, Weight, degrees, wanted};
use crate::crs::{Crs, Stated};
use crate::people::Shares;
use crate::plausibility::{self, Evidence, OtherColumn, Reading};
use crate::{Dataset, Error, Ids, Kind, Notes, Options, Result, SpaceName};

/// The most distinct values of a column that the check of plausibility is shown.
const MOST_VALUES: usize = 60;

/// Which columns are the coordinates, and what they mean.
struct Setting<'a> {
    header: &'a Header,
    options: &'a Options,
    found: Coordinates,
    crs: Option<Crs>,
    /// Whether the coordinates are those of the file's geometries.
    is_geometry: bool,
}

impl<'a> Setting<'a> {
    /// The setting for the columns that were `found` in the file `name`, which has `stated` its
    /// coordinate system.
    fn new(
        name: &str,
        header: &'a Header,
        found: Coordinates,
        stated: Stated,
        options: &'a Options,
        notes: &mut Notes,
    ) -> Result<Self> {
        let dimension = found.columns.len();
        let is_geometry = header.fixed.as_ref().is_some_and(|(fixed, _)| *fixed == found.columns);
        let crs = Crs::choose(name, stated.filter(|_| is_geometry), options, notes)?;
        if dimension != 2 && (crs.is_some() || (dimension == 1 && options.bbox.is_some())) {
            return Err(Error::usage(format!(
                "--crs and --bbox need two coordinates, and {name} has {dimension}"
            )));
        }
        Ok(Self { header, options, found, crs, is_geometry })
    }

    fn dimension(&self) -> usize {
        self.found.columns.len()
    }

    /// The space of the points, unless it is the default for their coordinate system.
    fn space(&self) -> Option<SpaceName> {
        self.options.space.or(Some(self.found.space).filter(|_| self.crs.is_none()))
    }

    /// Whether the names of the columns or the options say that the coordinates are degrees.
    fn says_sphere(&self) -> bool {
        self.found.space == SpaceName::Sphere || self.options.space == Some(SpaceName::Sphere)
    }

    fn is_geographic(&self) -> bool {
        self.crs.is_some() || self.says_sphere()
    }

    /// The request for the coordinates, for the columns of the `wanted` values, and for any `ids`.
    fn request(&self, wanted: &[Weight], ids: Option<usize>) -> Request {
        let is_angular = self.crs.as_ref().map_or(self.says_sphere(), Crs::is_angular);
        let are_small = is_angular || self.options.space == Some(SpaceName::Hyperbolic);
        let others = wanted.iter().flat_map(|weight| &weight.columns);
        Request {
            numbers: self.found.columns.iter().chain(others).copied().collect(),
            text: ids,
            small: if are_small { self.dimension() } else { 0 },
            is_angular,
        }
    }

    /// The options that read only x and y, if z was found by its name and all its `numbers` are
    /// missing. Each row has `stride` numbers.
    fn without_empty_z(
        &self,
        numbers: &[f64],
        stride: usize,
        notes: &mut Notes,
    ) -> Option<Options> {
        let (&[x, y, z], None) = (&self.found.columns[..], &self.options.columns) else {
            return None;
        };
        let is_empty = !numbers.is_empty() && numbers.chunks(stride).all(|row| row[2].is_nan());
        is_empty.then(|| {
            notes.note(format!("{} is empty, so the points lie in a plane", self.header.label(z)));
            let columns = Some(vec![self.header.argument(x), self.header.argument(y)]);
            Options { columns, ..self.options.clone() }
        })
    }

    /// Leaves out the `rows` that the options exclude. Their values may show that the names of the
    /// coordinates are misleading, which changes this setting.
    fn choose_rows(&mut self, rows: &mut Rows, notes: &mut Notes) -> Result<()> {
        rows.drop_marked(&self.options.nodata, self.dimension(), notes);
        rows.close_gaps(self.options, notes)?;
        if self.found.space == SpaceName::Sphere && !self.is_geometry {
            degrees::reconcile(self.header, &mut self.found, rows, &mut self.crs, notes);
        }
        let cut = |bbox: &Vec<f64>| rows.cut(bbox, self.crs.as_ref(), self.is_geographic());
        self.options.bbox.as_ref().map_or(Ok(()), cut)
    }

    fn evidence<'b>(
        &'b self,
        coordinates: &'b [f64],
        others: &'b [OtherColumn],
        locate: &'b dyn Fn(usize) -> String,
    ) -> Evidence<'b> {
        let Self { header, options, found, crs, .. } = self;
        Evidence {
            coordinates,
            names: found.columns.iter().map(|column| &*header.columns[*column].name).collect(),
            others,
            reading: match crs {
                Some(crs) => Reading::System(crs),
                None if self.is_geographic() => Reading::Degrees,
                None if self.space() == Some(SpaceName::Hyperbolic) => Reading::Polar,
                None => Reading::Lengths,
            },
            is_confirmed: crs.is_none()
                && options.space.is_some()
                && (!self.is_geographic() || options.space == Some(found.space)),
            is_scaled: options.scale.is_some(),
            locate,
        }
    }

    /// The points at these `coordinates`. `fault` makes the error about one of them, from its
    /// number, the problem and a hint.
    fn dataset(
        &self,
        mut coordinates: Vec<f64>,
        fault: &dyn Fn(usize, &str, Option<String>) -> Error,
        notes: Notes,
    ) -> Result<Dataset> {
        if let Some(crs) = self.crs.as_ref().filter(|crs| !crs.is_degrees())
            && let Err(point) = degrees::to_degrees(&mut coordinates, crs)
        {
            checkpoint()?;
            return Err(fault(point, &format!("its coordinates are outside {}", crs.name), None));
        }
        let hint = self.hint_for_bad_points(&coordinates);
        let options = Options { space: self.space(), ..self.options.clone() };
        let dataset =
            Dataset::new(coordinates, self.dimension(), self.is_geographic(), &options, notes);
        dataset.map_err(|error| match &error.kind {
            Kind::Library(nearish::Error::Point { row, problem, .. }) => fault(*row, problem, hint),
            _ => error,
        })
    }

    /// What to do about some `coordinates`, if any is off the Earth or infinite.
    fn hint_for_bad_points(&self, coordinates: &[f64]) -> Option<String> {
        let are_degrees = self.is_geographic() && self.dimension() == 2;
        let off = are_degrees
            .then(|| degrees::hint_if_off_the_earth(coordinates, self.header, &self.found));
        off.flatten().or_else(|| {
            let is_infinite = coordinates.iter().any(|x| x.is_infinite());
            is_infinite.then(|| "correct it, or empty its cell and pass --skip-incomplete".into())
        })
    }
}

/// Reads the `table` of the file `name`, which has `stated` its coordinate system.
pub(super) fn read(
    name: &str,
    table: &mut dyn Table,
    stated: Stated,
    options: &Options,
    mut notes: Notes,
) -> Result<Dataset> {
    options.refuse_raster_options(name, "a table")?;
    let header = table.header().clone();
    let text = options.id_column.as_ref().map(|column| header.find(name, column)).transpose()?;
    let wanted = wanted::find(name, table, options, &mut notes)?;
    let taken: Vec<usize> = wanted.iter().filter_map(Weight::only_column).chain(text).collect();
    let found = header.coordinates(name, options, &taken, &mut notes)?;
    wanted::note_numbered_weights(&wanted, &found.columns, &header, options, &mut notes);
    let mut setting = Setting::new(name, &header, found, stated, options, &mut notes)?;
    let dimension = setting.dimension();

    let request = setting.request(&wanted, text);
    let Cells { numbers, ids } = table.cells(&request, &mut notes)?;
    if let Some(planar) = setting.without_empty_z(&numbers, request.numbers.len(), &mut notes) {
        return read(name, table, None, &planar, notes);
    }
    let others = other_columns(table, &request)?;
    let mut rows = Rows::new(name, table, &request, numbers);
    setting.choose_rows(&mut rows, &mut notes)?;
    let mut weights = rows.weights(&wanted, dimension)?;
    let mut coordinates = rows.take_coordinates(dimension);
    let locate = |row| rows.place(row);
    plausibility::check(name, &setting.evidence(&coordinates, &others, &locate), &mut notes)?;

    let mut ids = text.map(|_| rows.kept_ids(ids));
    let counts = options.count_column.as_ref().and_then(|_| weights.pop());
    let shares =
        counts.map(|counts| Shares::new(name, counts.iter().copied(), options)).transpose()?;
    if let Some(shares) = &shares {
        let sides = options.cell_size.as_deref();
        coordinates = shares.around(&coordinates, dimension, sides, request.is_angular)?;
        ids = ids.map(|of_rows| shares.ids(&of_rows)).transpose()?;
        weights = weights.iter().map(|of_rows| shares.values(of_rows)).collect();
    } else if ids.is_none() {
        ids = rows.numbers_as_ids();
    }

    let fault = |point: usize, problem: &str, hint| {
        let row = shares.as_ref().and_then(|shares| shares.places(point).next());
        rows.fault(row.unwrap_or(point), problem, hint)
    };
    let dataset = setting.dataset(coordinates, &fault, notes)?;
    let first_kept = options.weight_columns.len();
    let kept = weights.drain(first_kept..).zip(&wanted[first_kept..]);
    let kept = kept.map(|(values, column)| wanted::kept_values(values, column)).collect();
    Ok(Dataset { ids, weights, kept, columns: header.listed(), ..dataset })
}

/// The columns of a `table` that are not in the `request`.
fn other_columns(table: &mut dyn Table, request: &Request) -> Result<Vec<OtherColumn>> {
    let columns = table.header().columns.clone().into_iter().enumerate();
    let others = columns.filter(|(column, _)| !request.numbers.contains(column));
    let describe = |(column, Column { name, .. })| {
        let is_needed = plausibility::needs_values(&name);
        let texts = is_needed.then(|| table.texts(column, &mut Notes::default()).ok()).flatten();
        checkpoint()?;
        Ok(OtherColumn { name, values: texts.as_ref().map(first_values).unwrap_or_default() })
    };
    others.map(describe).collect()
}

/// The first distinct `texts` that are not empty, in alphabetical order.
fn first_values(texts: &Ids) -> Vec<String> {
    let mut values: Vec<String> = Vec::new();
    for text in texts.iter().filter(|text| !text.is_empty()) {
        if values.len() == MOST_VALUES {
            break;
        } else if let Err(place) = values.binary_search_by(|known| known.as_str().cmp(text)) {
            values.insert(place, text.to_owned());
        }
    }
    values
}
