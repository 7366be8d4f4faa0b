//! Tables that have a whole point in each cell of one column: as well-known text, as well-known
//! binary in hexadecimal, or as a list of numbers.

use super::columns::Header;
use super::layer::wkb_points;
use super::number::is_missing;
use super::{Cells, Request, Table};
use crate::crs::{Crs, Stated};
use crate::error::quoted;
use crate::names::{self, Axis};
use crate::{Dataset, Error, Notes, Options, Result, SpaceName};

/// The point in one cell.
struct Packed {
    coordinates: Vec<f64>,
    /// Whether it is a geometry, whose first coordinate always points east.
    is_geometry: bool,
    /// The EPSG code that the geometry states.
    code: Option<u32>,
}

impl Packed {
    fn parse(text: &str) -> Option<Self> {
        Self::of_wkt(text).or_else(|| Self::of_hex(text)).or_else(|| {
            let coordinates = numbers(text).filter(|all| matches!(all.len(), 2 | 3))?;
            Some(Self { coordinates, is_geometry: false, code: None })
        })
    }

    fn of_wkt(text: &str) -> Option<Self> {
        let text = text.trim().to_ascii_uppercase();
        let (code, shape) = match text.strip_prefix("SRID=").and_then(|rest| rest.split_once(';')) {
            Some((code, shape)) => (Some(code.parse().ok()?), shape),
            None => (None, &*text),
        };
        let list = shape.trim().strip_prefix("POINT")?.trim_start_matches([' ', 'Z', 'M']);
        let coordinates =
            if list == "EMPTY" { vec![f64::NAN; 2] } else { numbers(list)?.get(..2)?.to_vec() };
        Some(Self { coordinates, is_geometry: true, code })
    }

    fn of_hex(text: &str) -> Option<Self> {
        let digits = text.trim().trim_start_matches("\\x").as_bytes().chunks(2);
        let byte = |pair: &[u8]| u8::from_str_radix(str::from_utf8(pair).ok()?, 16).ok();
        let (points, code) = wkb_points(&digits.map(byte).collect::<Option<Vec<u8>>>()?)?;
        let [[x, y, _]] = points[..] else { return None };
        Some(Self { coordinates: vec![x, y], is_geometry: true, code })
    }
}

/// Whether `text` is a whole point.
pub(super) fn is_point(text: &str) -> bool {
    Packed::parse(text).is_some()
}

/// The numbers in a list such as `(1.5, 2)` or `[1.5 2]`.
fn numbers(text: &str) -> Option<Vec<f64>> {
    let list = text.trim().trim_start_matches(['(', '[', '{']).trim_end_matches([')', ']', '}']);
    // With blanks or semicolons between the numbers, a comma within one comes before decimals.
    let words: Vec<&str> = list
        .split([' ', ';'])
        .map(|word| word.trim_end_matches(','))
        .filter(|word| !word.is_empty())
        .collect();
    match words[..] {
        [only] => only.split(',').map(|word| word.parse().ok()).collect(),
        _ => words.iter().map(|word| word.replace(',', ".").parse().ok()).collect(),
    }
}

/// A table with further columns for the coordinates that one of its columns holds.
struct Unpacked<'a> {
    table: &'a mut dyn Table,
    header: Header,
    coordinates: Vec<f64>,
    dimension: usize,
}

impl Table for Unpacked<'_> {
    fn header(&self) -> &Header {
        &self.header
    }

    fn cells(&mut self, request: &Request, notes: &mut Notes) -> Result<Cells> {
        let own = self.table.header().columns.len();
        let inner: Vec<usize> =
            request.numbers.iter().copied().filter(|column| *column < own).collect();
        let text = request.text.filter(|column| *column < own);
        let Cells { numbers, ids } = self.table.cells(&Request::plain(inner, text), notes)?;
        let mut numbers = numbers.into_iter();
        let mut all = Vec::new();
        for point in self.coordinates.chunks(self.dimension) {
            all.extend(request.numbers.iter().filter_map(|column| match column.checked_sub(own) {
                Some(axis) => Some(point[axis]),
                None => numbers.next(),
            }));
        }
        Ok(Cells { numbers: all, ids })
    }

    fn locate(&self, row: usize) -> String {
        self.table.locate(row)
    }
}

/// The columns that may hold whole points: the one that `--columns` names, or else those with a
/// fitting name, if no other columns are named like coordinates.
fn candidates(file: &str, header: &Header, options: &Options) -> Vec<usize> {
    let columns = match options.columns.as_deref() {
        Some([only]) => header.find(file, only).into_iter().collect(),
        None if header.fixed.is_none() && !header.names_coordinates() => {
            header.matching(names::is_whole_point)
        }
        _ => Vec::new(),
    };
    columns.into_iter().filter(|column| !header.columns[*column].numeric).collect()
}

/// Reads the points of a `table`, whether they are packed or have a column for each coordinate.
pub(super) fn read(
    file: &str,
    table: &mut dyn Table,
    stated: Stated,
    options: &Options,
    mut notes: Notes,
) -> Result<Dataset> {
    for column in candidates(file, table.header(), options) {
        let texts = table.texts(column, &mut Notes::default())?;
        let is_gap = |text: &str| is_missing(text.trim().as_bytes());
        let Some(first) = texts.iter().find(|text| !is_gap(text)).and_then(Packed::parse) else {
            continue;
        };
        let mut header = table.header().clone();
        let name = header.argument(column);
        let dimension = first.coordinates.len();
        let mut coordinates = Vec::new();
        for (row, text) in texts.iter().enumerate() {
            match Packed::parse(text) {
                Some(point) if point.coordinates.len() == dimension && point.code == first.code => {
                    coordinates.extend(point.coordinates);
                }
                _ if is_gap(text) => coordinates.extend([f64::NAN].repeat(dimension)),
                _ => {
                    let problem = format!(
                        "column {name} holds {}, which is not a point like its first",
                        quoted(text)
                    );
                    return Err(Error::data(format!("{file}, {}", table.locate(row)), problem));
                }
            }
        }
        let order = names::order_of_degrees(&name).filter(|_| !first.is_geometry && dimension == 2);
        let mut columns: Vec<usize> = (header.columns.len()..).take(dimension).collect();
        if order == Some([Axis::Latitude, Axis::Longitude]) {
            columns.reverse();
        } else if order.is_none() && !first.is_geometry {
            let text = format!(
                "column {name} is read with x or the longitude first; for degrees with the latitude first, rename it lat_lon"
            );
            let has_doubt = options.space == Some(SpaceName::Sphere) || options.crs.is_some();
            if has_doubt { notes.warn(text) } else { notes.note(text) }
        }
        let added = (1..=dimension).map(|number| (format!("{name}.{number}"), true));
        header.columns.extend(Header::new(added).columns);
        header.fixed =
            Some((columns, if order.is_some() { SpaceName::Sphere } else { SpaceName::Euclidean }));
        let unpacked = &mut Unpacked { table, header, coordinates, dimension };
        let stated = first.code.filter(|code| *code > 0).map(Crs::from_code);
        return super::points::read(
            file,
            unpacked,
            stated,
            &Options { columns: None, ..options.clone() },
            notes,
        );
    }
    super::points::read(file, table, stated, options, notes)
}
