//! Layers of points, as a GIS has them: a geometry for each feature, and a table of attributes.

use super::columns::Header;
use super::typed::{Typed, Value, Visit};
use crate::{Error, Result, SpaceName};

/// The deepest that collections may be nested.
const DEEPEST: u32 = 8;

/// The points of some features.
#[derive(Default)]
pub(super) struct Features {
    takes_lines: bool,
    /// The coordinates are NaN for a feature without a location. z is NaN if the point has none.
    points: Vec<[f64; 3]>,
    /// The number of points of each feature and all before it.
    ends: Vec<usize>,
}

/// Where a reader puts the points of one geometry.
pub(super) struct Vertices<'a> {
    pub(super) points: &'a mut Vec<[f64; 3]>,
    /// Whether lines and polygons are wanted. Each line or ring then ends with a point of NaN.
    pub(super) takes_lines: bool,
}

impl Vertices<'_> {
    pub(super) fn push(&mut self, point: [f64; 3]) {
        self.points.push(point);
    }

    pub(super) fn end_line(&mut self) {
        self.push([f64::NAN; 3]);
    }
}

/// Why a geometry cannot be read.
pub(super) enum Fault {
    Damaged,
    /// It is of this kind.
    NoPoint(String),
}

impl Features {
    pub(super) fn new(takes_lines: bool) -> Self {
        Self { takes_lines, ..Self::default() }
    }

    /// Adds a feature, whose points `read` appends. A feature without points becomes a row with
    /// missing coordinates.
    pub(super) fn add(
        &mut self,
        file: &str,
        read: impl FnOnce(&mut Vertices) -> Result<(), Fault>,
    ) -> Result<()> {
        let (before, place) =
            (self.points.len(), || format!("{file}, feature {} (from 0)", self.ends.len()));
        match read(&mut Vertices { points: &mut self.points, takes_lines: self.takes_lines }) {
            Err(Fault::Damaged) => {
                return Err(Error::data(place(), "its geometry is damaged or cut off"));
            }
            Err(Fault::NoPoint(kind)) => {
                return Err(Error::data(place(), format!("it is a {kind}, and only points are read"))
                    .hint("make points of lines or polygons: geopandas.read_file(FILE).pipe(lambda all: all.set_geometry(all.centroid)).to_file('points.gpkg')"));
            }
            Ok(()) if self.points.len() == before => self.points.push([f64::NAN; 3]),
            Ok(()) => {}
        }
        self.skip();
        if self.ends.len().is_multiple_of(1 << 16) {
            nearish::internal::checkpoint()?;
            nearish::internal::ensure_memory(
                || format!("reading {file}"),
                96 * self.points.len() as u64,
            )?;
        }
        Ok(())
    }

    /// Adds a feature that has been deleted, and so makes no row.
    pub(super) fn skip(&mut self) {
        self.ends.push(self.points.len());
    }

    pub(super) fn len(&self) -> usize {
        self.ends.len()
    }

    /// Adds a feature whose geometry is well-known binary, or missing.
    pub(super) fn add_wkb(&mut self, file: &str, value: Value) -> Result<()> {
        self.add(file, |points| match value {
            Value::Bytes(mut bytes) => wkb(&mut bytes, points, 0),
            Value::Missing => Ok(()),
            _ => Err(Fault::Damaged),
        })
    }

    /// The features in a `column` of well-known binary. `bare` takes off what comes before that.
    pub(super) fn with_wkb(
        self,
        file: &str,
        table: &dyn Typed,
        column: usize,
        bare: fn(Value) -> Value,
    ) -> Result<Self> {
        let (mut features, mut outcome) = (self, Ok(()));
        table.each(column, &mut |value| {
            if outcome.is_ok() {
                outcome = features.add_wkb(file, bare(value));
            }
        })?;
        outcome.map(|()| features)
    }
}

/// The next `N` bytes, with the lowest first.
fn take<const N: usize>(bytes: &mut &[u8], is_little: bool) -> Result<[u8; N], Fault> {
    let mut word = *bytes.first_chunk::<N>().ok_or(Fault::Damaged)?;
    *bytes = &bytes[N..];
    if !is_little {
        word.reverse();
    }
    Ok(word)
}

/// The points of one geometry in well-known binary, and the code of its system if it states one.
pub(super) fn wkb_points(mut bytes: &[u8]) -> Option<(Vec<[f64; 3]>, Option<u32>)> {
    let is_little = *bytes.first()? == 1;
    let word = |at: usize| take(&mut bytes.get(at..)?, is_little).ok().map(u32::from_le_bytes);
    let code = word(5).filter(|_| word(1).is_some_and(|kind| kind >> 29 & 1 == 1));
    let mut points = Vec::new();
    wkb(&mut bytes, &mut Vertices { points: &mut points, takes_lines: false }, 0)
        .ok()
        .map(|()| (points, code))
}

/// Reads one geometry in the dialect of ISO or of PostGIS.
fn wkb(bytes: &mut &[u8], points: &mut Vertices, depth: u32) -> Result<(), Fault> {
    let [order @ (0 | 1)] = take(bytes, true)? else { return Err(Fault::Damaged) };
    let whole = |bytes: &mut &[u8]| take(bytes, order == 1).map(u32::from_le_bytes);
    let word = whole(bytes)?;
    let (kind, extras) = ((word & 0xffff) % 1000, (word & 0xffff) / 1000);
    let (has_z, has_m) =
        (extras & 1 == 1 || word >> 31 == 1, extras & 2 == 2 || word >> 30 & 1 == 1);
    if word >> 29 & 1 == 1 {
        whole(bytes)?;
    }
    let vertex = |bytes: &mut &[u8], points: &mut Vertices| {
        let mut real = |is_there: bool| {
            if is_there { take(bytes, order == 1).map(f64::from_le_bytes) } else { Ok(f64::NAN) }
        };
        points.push([real(true)?, real(true)?, real(has_z)?]);
        real(has_m).map(drop)
    };
    let line = |bytes: &mut &[u8], points: &mut Vertices| {
        (0..whole(bytes)?).try_for_each(|_| vertex(bytes, points)).map(|()| points.end_line())
    };
    match kind {
        1 => vertex(bytes, points),
        2 if points.takes_lines => line(bytes, points),
        3 if points.takes_lines => (0..whole(bytes)?).try_for_each(|_| line(bytes, points)),
        4..=7 if depth < DEEPEST && (points.takes_lines || matches!(kind, 4 | 7)) => {
            (0..whole(bytes)?).try_for_each(|_| wkb(bytes, points, depth + 1))
        }
        2 | 5 | 8 | 9 | 11 => Err(Fault::NoPoint("line".into())),
        3 | 6 | 10 | 12 | 15..=17 => Err(Fault::NoPoint("polygon".into())),
        _ => Err(Fault::Damaged),
    }
}

/// A row for each point. The attributes of its feature follow its x and y, and any z comes last.
pub(super) struct Layer<'a> {
    header: Header,
    features: Features,
    attributes: Option<Box<dyn Typed + 'a>>,
}

impl<'a> Layer<'a> {
    /// Unless its file names a system, the layer lies in `space`.
    pub(super) fn new(
        file: &str,
        features: Features,
        attributes: Option<Box<dyn Typed + 'a>>,
        space: SpaceName,
    ) -> Result<Self> {
        if let Some(rows) =
            attributes.as_ref().map(|table| table.rows()).filter(|rows| *rows != features.len())
        {
            return Err(Error::data(
                file,
                format!("it has {} geometries, and attributes for {rows}", features.len()),
            ));
        }
        let names = if space == SpaceName::Sphere { ["lon", "lat"] } else { ["x", "y"] };
        let mut header = Header::new(names.iter().map(|name| (format!("geometry.{name}"), true)));
        header.columns.extend(attributes.iter().flat_map(|table| table.header().columns.clone()));
        if features.points.iter().any(|point| !point[2].is_nan()) {
            header.columns.extend(Header::new([("geometry.z".to_owned(), true)]).columns);
        }
        header.fixed = Some((vec![0, 1], space));
        Ok(Self { header, features, attributes })
    }

    /// Treats the coordinates as planar after all.
    pub(super) fn leave_the_sphere(&mut self) {
        self.header.fixed = Some((vec![0, 1], SpaceName::Euclidean));
    }
}

impl Typed for Layer<'_> {
    fn header(&self) -> &Header {
        &self.header
    }

    fn rows(&self) -> usize {
        self.features.points.len()
    }

    fn each(&self, column: usize, visit: &mut Visit) -> Result<()> {
        let attributes = self.attributes.as_ref();
        let Some(table) =
            attributes.filter(|table| (2..2 + table.header().columns.len()).contains(&column))
        else {
            self.features.points.iter().for_each(|point| visit(Value::Real(point[column.min(2)])));
            return Ok(());
        };
        let (mut ends, mut start) = (self.features.ends.iter(), 0);
        table.each(column - 2, &mut |value| {
            let end = ends.next().map_or(start + 1, |end| *end);
            (std::mem::replace(&mut start, end)..end).for_each(|_| visit(value));
        })
    }

    fn locate(&self, row: usize) -> String {
        format!("feature {} (from 0)", self.features.ends.partition_point(|end| *end <= row))
    }

    fn doubt(&self, column: usize) -> Option<String> {
        self.attributes.as_ref()?.doubt(column.checked_sub(2)?)
    }
}
