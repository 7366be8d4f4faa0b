//! Turns the rows of any table into points.

use std::collections::BTreeSet;

use nearish::internal::{PIECE, checkpoint, try_map};

use super::columns::{Column, Header};
use super::coordinates::Coordinates;
use super::{Cells, Request, TOTALS, Table, Weight};
use crate::crs::{Crs, Stated};
use crate::people::Shares;
use crate::plausibility::{self, Evidence, OtherColumn, Reading};
use crate::write::{Categories, Values};
use crate::{Dataset, Error, Ids, Kind, Nodata, Notes, Options, Result, SpaceName, grouped, names};

/// The numbers of a table: in each row the coordinates, and then the columns of each weight.
struct Rows<'a> {
    name: &'a str,
    table: &'a dyn Table,
    request: &'a Request,
    numbers: Vec<f64>,
    /// The row of the table that each one is, if some have been left out.
    kept: Option<Vec<u32>>,
}

impl Rows<'_> {
    fn iter(&self) -> std::slice::ChunksExact<'_, f64> {
        self.numbers.chunks_exact(self.request.numbers.len())
    }

    fn origin(&self, row: usize) -> usize {
        self.kept.as_ref().map_or(row, |kept| kept[row] as usize)
    }

    fn locate(&self, row: usize) -> String {
        format!("{}, {}", self.name, self.table.locate(self.origin(row)))
    }

    /// An error about one `row`. The `hint` gives way to a likelier cause, if the table knows one.
    fn fault(&self, row: usize, problem: &str, hint: Option<String>) -> Error {
        let error = Error::data(self.locate(row), problem);
        let hint = if self.table.is_total(self.origin(row)) { Some(TOTALS.into()) } else { hint };
        hint.into_iter().fold(error, Error::hint)
    }

    /// Leaves out the rows that have one of the marks for `nodata`. A negative number marks only a
    /// weight or a count, which follow so many `coordinates`.
    fn drop_marked(&mut self, nodata: &[Nodata], coordinates: usize, notes: &mut Notes) {
        let is_marked = |row: &[f64], mark: &Nodata| match mark {
            Nodata::Value(value) => row.contains(value),
            Nodata::Negative => row[coordinates..].iter().any(|weight| *weight < 0.0),
        };
        if !nodata.is_empty() {
            let all = grouped(self.iter().len());
            let left_out =
                grouped(self.retain(|row| !nodata.iter().any(|mark| is_marked(row, mark))));
            notes.note(format!(
                "{left_out} of its {all} rows have a value of --nodata, and are left out"
            ));
        }
    }

    /// Keeps the rows that are `wanted`, and returns how many others there were.
    fn retain(&mut self, wanted: impl Fn(&[f64]) -> bool) -> usize {
        let (stride, before) = (self.request.numbers.len(), self.iter().len());
        let rows: Vec<usize> = (0..before)
            .zip(self.iter())
            .filter(|(_, row)| wanted(row))
            .map(|(number, _)| number)
            .collect();
        if rows.len() < before {
            self.kept = Some(rows.iter().map(|&row| self.origin(row) as u32).collect());
            rows.iter().enumerate().for_each(|(to, from)| {
                self.numbers.copy_within(from * stride..(from + 1) * stride, to * stride)
            });
            self.numbers.truncate(rows.len() * stride);
        }
        before - rows.len()
    }

    /// Refuses a row that lacks a number, or leaves all such rows out.
    fn close_gaps(&mut self, options: &Options, notes: &mut Notes) -> Result<()> {
        let Some(gap) = self.numbers.iter().position(|x| x.is_nan()) else {
            return Ok(());
        };
        let columns = &self.request.numbers;
        if !options.skip_incomplete {
            let problem =
                format!("{} is empty", self.table.header().label(columns[gap % columns.len()]));
            let hint = "fill it in, or pass --skip-incomplete to leave out such rows";
            return Err(self.fault(gap / columns.len(), &problem, Some(hint.into())));
        }
        let all = grouped(self.iter().len());
        let left_out = grouped(self.retain(|row| !row.iter().any(|x| x.is_nan())));
        notes.note(format!(
            "{left_out} of its {all} rows lack a coordinate or a weight, and are left out"
        ));
        Ok(())
    }

    /// Keeps the rows in a box, which is in degrees if the points are `geographic`.
    fn cut(&mut self, bbox: &[f64], crs: Option<&Crs>, geographic: bool) -> Result<()> {
        let &[west, south, east, north] = bbox else { return Ok(()) };
        let width = if geographic && east < west { east + 360.0 - west } else { east - west };
        self.retain(|row| {
            // A point that is off the Earth stays, to be reported.
            crs.map_or(Some([row[0], row[1]]), |crs| crs.to_degrees([row[0], row[1]])).is_none_or(
                |[x, y]| {
                    let across = if geographic { (x - west).rem_euclid(360.0) } else { x - west };
                    (0.0..=width).contains(&across) && (south..=north).contains(&y)
                },
            )
        });
        match self.numbers.is_empty() {
            true => Err(Error::data(self.name, "--bbox holds none of its points")
                .hint("`nearish info` shows its bounds")),
            false => Ok(()),
        }
    }

    /// The values of each of the `weights`, whose columns follow so many `coordinates`.
    fn weights(&self, weights: &[Weight], coordinates: usize) -> Result<Vec<Vec<f64>>> {
        let (numbers, stride, mut first) = (&self.numbers, self.request.numbers.len(), coordinates);
        let kept = &self.kept;
        let values = |weight: &Weight| {
            let start = first;
            first += weight.columns.len();
            weight.values(
                self.iter().len(),
                |row, slot| numbers[row * stride + start + slot],
                |row| kept.as_ref().map_or(row, |kept| kept[row] as usize),
                |row| self.locate(row),
            )
        };
        weights.iter().map(values).collect()
    }
}

/// The weights that the options ask for, then the columns that they keep, and last the head count.
fn wanted_weights(name: &str, header: &Header, options: &Options) -> Result<Vec<Weight>> {
    if options.count_column.is_none() && (options.fraction.is_some() || options.total.is_some()) {
        let error =
            Error::usage(format!("{name} has a point in each row, and no head count to scale"));
        return Err(error
            .hint("--fraction and --total are for rasters, and for tables with --count-column"));
    }
    let counts = options
        .count_column
        .iter()
        .map(|column| Ok(Weight::column(header, header.find(name, column)?)));
    options
        .weight_columns
        .iter()
        .map(|text| Weight::new(name, header, text, &options.parameter_names))
        .chain(options.kept_columns.iter().map(|kept| kept.in_table(name, header, options)))
        .chain(counts)
        .collect()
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
    if let Some(both) =
        header.listed().into_iter().find(|own| options.parameter_names.contains(own))
    {
        return Err(Error::usage(format!("the parameter {both} is named like a column of {name}"))
            .hint("give the parameter another name"));
    }
    let mut wanted = wanted_weights(name, &header, options)?;
    for weight in &mut wanted {
        let request = |column| Request::plain(Vec::new(), Some(column));
        let texts =
            |column| Ok(Categories::of(&table.cells(&request(column), &mut Notes::default())?.ids));
        weight.read_texts(texts, &mut notes)?;
    }
    let taken: Vec<usize> = wanted.iter().filter_map(Weight::only_column).chain(text).collect();
    let mut found = header.coordinates(name, options, &taken, &mut notes)?;
    for (text, weight) in options.weight_columns.iter().zip(&wanted) {
        let is_named =
            |column: &usize| !["", text.trim()].contains(&&*header.columns[*column].name);
        if let Some(column) =
            weight.only_column().filter(|own| is_named(own) && text.trim().parse::<usize>().is_ok())
        {
            let say = if found.columns.contains(&column) { Notes::warn } else { Notes::note };
            let (label, text) = (header.label(column), text.trim());
            say(&mut notes, format!("the weight {text} is no constant, but the number of {label}"));
        }
    }
    let dimension = found.columns.len();
    let is_geometry = header.fixed.as_ref().is_some_and(|(fixed, _)| *fixed == found.columns);
    let mut crs = Crs::choose(name, stated.filter(|_| is_geometry), options, &mut notes)?;
    if dimension != 2 && (crs.is_some() || (dimension == 1 && options.bbox.is_some())) {
        return Err(Error::usage(format!(
            "--crs and --bbox need two coordinates, and {name} has {dimension}"
        )));
    }
    let is_angular = crs.as_ref().map_or(
        found.space == SpaceName::Sphere || options.space == Some(SpaceName::Sphere),
        Crs::is_angular,
    );
    let request = Request {
        numbers: found
            .columns
            .iter()
            .chain(wanted.iter().flat_map(|weight| &weight.columns))
            .copied()
            .collect(),
        text,
        small: if is_angular || options.space == Some(SpaceName::Hyperbolic) {
            dimension
        } else {
            0
        },
        is_angular,
    };
    let Cells { numbers, ids } = table.cells(&request, &mut notes)?;
    let row_count = numbers.len() / request.numbers.len();
    let mut heights = numbers.iter().skip(2).step_by(request.numbers.len());
    if dimension == 3 && options.columns.is_none() && row_count > 0 && heights.all(|z| z.is_nan()) {
        notes.note(format!(
            "{} is empty, so the points lie in a plane",
            header.label(found.columns[2])
        ));
        let columns =
            Some(found.columns[..2].iter().map(|column| header.argument(*column)).collect());
        return read(name, table, None, &Options { columns, ..options.clone() }, notes);
    }
    let others = other_columns(table, &request)?;
    let mut rows = Rows { name, table, request: &request, numbers, kept: None };
    rows.drop_marked(&options.nodata, dimension, &mut notes);
    rows.close_gaps(options, &mut notes)?;

    if found.space == SpaceName::Sphere && !is_geometry {
        reconcile(&header, &mut found, &rows, &mut crs, &mut notes);
    }
    let space = options.space.or(Some(found.space).filter(|_| crs.is_none()));
    let geographic =
        crs.is_some() || found.space == SpaceName::Sphere || space == Some(SpaceName::Sphere);
    if let Some(bbox) = &options.bbox {
        rows.cut(bbox, crs.as_ref(), geographic)?;
    }
    let mut weights = rows.weights(&wanted, dimension)?;
    let mut coordinates = match wanted.is_empty() {
        true => std::mem::take(&mut rows.numbers),
        false => rows.iter().flat_map(|row| &row[..dimension]).copied().collect(),
    };
    let evidence = Evidence {
        coordinates: &coordinates,
        names: found.columns.iter().map(|column| &*header.columns[*column].name).collect(),
        others: &others,
        reading: match &crs {
            Some(crs) => Reading::System(crs),
            None if geographic => Reading::Degrees,
            None if space == Some(SpaceName::Hyperbolic) => Reading::Polar,
            None => Reading::Lengths,
        },
        is_confirmed: crs.is_none()
            && options.space.is_some()
            && (!geographic || options.space == Some(found.space)),
        is_scaled: options.scale.is_some(),
        locate: &|row| rows.table.locate(rows.origin(row)),
    };
    plausibility::check(name, &evidence, &mut notes)?;
    let mut ids = match (text, &rows.kept) {
        (Some(_), Some(kept)) => Some(kept.iter().map(|&row| ids.get(row as usize)).collect()),
        (Some(_), None) => Some(ids),
        (None, kept) => kept
            .clone()
            .filter(|_| options.count_column.is_none())
            .map(|kept| Ids::of_rows(kept, row_count)),
    };
    let counts = options.count_column.as_ref().and_then(|_| weights.pop());
    let shares =
        counts.map(|counts| Shares::new(name, counts.iter().copied(), options)).transpose()?;
    if let Some(shares) = &shares {
        coordinates =
            shares.around(&coordinates, dimension, options.cell_size.as_deref(), is_angular)?;
        if let Some(of_rows) = ids.take() {
            let of_people = ids.insert(Ids::default());
            shares.places(0).try_for_each(|row| of_people.try_push(of_rows.get(row)))?;
        }
        weights = weights
            .iter()
            .map(|column| shares.places(0).map(|row| column[row]).collect())
            .collect();
    }
    let row_of = |point: usize| {
        shares.as_ref().and_then(|shares| shares.places(point).next()).unwrap_or(point)
    };
    if let Some(crs) = crs.filter(|crs| !crs.is_degrees()) {
        to_degrees(&mut coordinates, &crs).map_err(|point| {
            checkpoint().map_or_else(Error::from, |()| {
                rows.fault(
                    row_of(point),
                    &format!("its coordinates are outside {}", crs.name),
                    None,
                )
            })
        })?;
    }
    // Degrees that are out of range are explained by the first such point.
    let is_off = |point: &&[f64]| point[0].abs() > 360.0 || point[1].abs() > 90.0;
    let off_the_earth = (geographic && dimension == 2).then(|| coordinates.chunks(2).find(is_off));
    let hint = off_the_earth.flatten().map(|point| explain_degrees(point, &header, &found));
    let is_infinite = hint.is_none() && coordinates.iter().any(|x| x.is_infinite());
    let hint = hint
        .or(is_infinite.then(|| "correct it, or empty its cell and pass --skip-incomplete".into()));
    let dataset = Dataset::new(
        coordinates,
        dimension,
        geographic,
        &Options { space, ..options.clone() },
        notes,
    );
    let dataset = dataset.map_err(|error| match &error.kind {
        Kind::Library(nearish::Error::Point { row, problem, .. }) => {
            rows.fault(row_of(*row), problem, hint)
        }
        _ => error,
    })?;
    let first_kept = options.weight_columns.len();
    let kept =
        weights.drain(first_kept..).zip(&wanted[first_kept..]).map(|(values, weight)| match weight
            .levels
            .clone()
        {
            Some(levels) => Values::Name(Categories {
                levels,
                codes: values.iter().map(|code| *code as u32).collect(),
            }),
            None => Values::Real(values),
        });
    let kept = kept.collect();
    Ok(Dataset { ids, weights, kept, columns: header.listed(), ..dataset })
}

/// The columns of a `table` that are not in the `request`.
fn other_columns(table: &mut dyn Table, request: &Request) -> Result<Vec<OtherColumn>> {
    let columns = table.header().columns.clone().into_iter().enumerate();
    let others = columns.filter(|(column, _)| !request.numbers.contains(column));
    let describe = |(column, Column { name, .. })| {
        let mut values = BTreeSet::new();
        if plausibility::needs_values(&name) {
            let texts =
                table.cells(&Request::plain(Vec::new(), Some(column)), &mut Notes::default());
            for text in
                texts.iter().flat_map(|cells| cells.ids.iter()).filter(|text| !text.is_empty())
            {
                if values.len() < 60 && !values.contains(text) {
                    values.insert(text.to_owned());
                }
            }
        }
        checkpoint()?;
        Ok(OtherColumn { name, values: values.into_iter().collect() })
    };
    others.map(describe).collect()
}

/// The likely reason why a `point` in the columns that were `found` is not in degrees.
fn explain_degrees(point: &[f64], header: &Header, found: &Coordinates) -> String {
    let [first, second] = [0, 1].map(|slot| header.argument(found.columns[slot]));
    if point[0].abs() <= 90.0 && point[1].abs() <= 360.0 {
        format!("if the columns are swapped, pass --columns {second},{first}")
    } else if point.iter().any(|x| x.abs() > 360.0 && x.fract() == 0.0) {
        "a spreadsheet may have dropped the decimal point, so import the column there as text. If these are projected coordinates, name their system with --crs".into()
    } else {
        "if these are projected coordinates, name their system with --crs. If the row holds totals, delete it".into()
    }
}

/// Checks columns whose names say degrees against their values, and against a projected `crs`.
fn reconcile(
    header: &Header,
    found: &mut Coordinates,
    rows: &Rows,
    crs: &mut Option<Crs>,
    notes: &mut Notes,
) {
    let names = found.columns.iter().map(|&column| &*header.columns[column].name);
    let fit = || rows.iter().all(|row| row[..2].iter().all(|x| x.abs() <= 360.0));
    if crs.as_ref().is_some_and(|crs| !crs.is_angular()) && fit() {
        *crs = None;
        notes.warn("its columns are longitudes and latitudes already, so --crs is not applied to it; if they are projected, rename them x and y");
    } else if crs.is_none()
        && names.clone().all(|name| names::exact(name).is_none() && names::has_length_unit(name))
        && !fit()
    {
        found.space = SpaceName::Euclidean;
        notes.note(
            "by their unit and their values, its coordinates are no degrees: taken as a plane",
        );
    }
}

/// Turns `coordinates` into degrees. The error is the number of the first point that is off the
/// Earth, or at which the work was interrupted.
fn to_degrees(coordinates: &mut [f64], crs: &Crs) -> Result<(), usize> {
    let pieces = coordinates.as_chunks_mut().0.chunks_mut(PIECE).enumerate();
    let converted = try_map(pieces, |(piece, points)| {
        checkpoint().map_err(|_| piece * PIECE)?;
        points.iter_mut().enumerate().try_for_each(|(within, point)| {
            crs.to_degrees(*point).map(|degrees| *point = degrees).ok_or(piece * PIECE + within)
        })
    });
    converted.map(drop)
}
