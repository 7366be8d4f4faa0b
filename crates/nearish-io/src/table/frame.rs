//! Tables that are in memory already, such as Python's data frames.

use std::sync::Arc;

use super::columns::Header;
use super::layer::{Features, Layer};
use super::typed::{Typed, TypedTable, Value, Visit};
use crate::crs::Crs;
use crate::{Dataset, HiddenDegrees, Notes, Options, Result, SpaceName};

/// What errors call a frame.
const NAME: &str = "the table";

/// The values of one column.
#[derive(Clone, Debug)]
pub enum Series {
    /// Numbers, of which a missing one is NaN.
    Real(Vec<f64>),
    /// Text or well-known binary, unless it is missing.
    Bytes(Vec<Option<Vec<u8>>>),
}

impl Series {
    fn each(&self, visit: &mut Visit) {
        match self {
            Self::Real(all) => all.iter().for_each(|number| visit(Value::Real(*number))),
            Self::Bytes(all) => all
                .iter()
                .for_each(|bytes| visit(bytes.as_deref().map_or(Value::Missing, Value::Bytes))),
        }
    }

    /// The number of its values.
    pub fn rows(&self) -> usize {
        match self {
            Self::Real(all) => all.len(),
            Self::Bytes(all) => all.len(),
        }
    }
}

/// A table whose columns are all in memory.
pub(super) struct Loaded(Header, Arc<[(String, Series)]>);

impl Loaded {
    pub(super) fn new(columns: Arc<[(String, Series)]>) -> Self {
        let kinds =
            columns.iter().map(|(name, all)| (name.clone(), matches!(all, Series::Real(_))));
        Self(Header::new(kinds), columns)
    }
}

impl Typed for Loaded {
    fn header(&self) -> &Header {
        &self.0
    }

    fn rows(&self) -> usize {
        self.1.first().map_or(0, |(_, values)| values.rows())
    }

    fn each(&self, column: usize, visit: &mut Visit) -> Result<()> {
        self.1[column].1.each(visit);
        Ok(())
    }
}

/// A table whose columns are fetched as they are needed.
pub struct Frame<'a> {
    /// The name of each column, and whether it holds numbers.
    pub columns: Vec<(String, bool)>,
    /// The number of rows.
    pub rows: usize,
    /// The column that holds geometries, and the text of their coordinate system, which may be
    /// empty.
    pub geometry: Option<(usize, String)>,
    /// Gives a column by its number, and as text if it is asked to.
    pub fetch: &'a (dyn Fn(usize, bool) -> Result<Series> + Sync),
}

struct Fetched<'a> {
    header: Header,
    frame: &'a Frame<'a>,
    /// The column of the ids, whose numbers must keep every digit.
    ids: Option<usize>,
}

impl Typed for Fetched<'_> {
    fn header(&self) -> &Header {
        &self.header
    }

    fn rows(&self) -> usize {
        self.frame.rows
    }

    fn each(&self, column: usize, visit: &mut Visit) -> Result<()> {
        (self.frame.fetch)(column, self.ids == Some(column))?.each(visit);
        Ok(())
    }
}

impl<'a> Fetched<'a> {
    fn new(frame: &'a Frame, options: &Options) -> Box<Self> {
        let header = Header { is_frame: true, ..Header::of_pandas(frame.columns.iter().cloned()) };
        let ids = options.id_column.as_ref().and_then(|name| header.find(NAME, name).ok());
        Box::new(Self { header, frame, ids })
    }
}

/// Reads a `frame` of hidden degrees.
pub fn read_hidden_frame(frame: &Frame, options: &Options) -> Result<HiddenDegrees> {
    let table = &mut TypedTable(NAME.to_owned(), Fetched::new(frame, options));
    super::hidden_degrees::read(NAME, table, options, Notes::default())
}

/// Reads a `frame` as a file with the same columns would be read.
pub fn read_frame(frame: &Frame, options: &Options) -> Result<Dataset> {
    options.check()?;
    let fetched = Fetched::new(frame, options);
    let (typed, stated): (Box<dyn Typed>, _) = match &frame.geometry {
        Some((column, crs)) => {
            let features = Features::default().with_wkb(NAME, &*fetched, *column, |value| value)?;
            (
                Box::new(Layer::new(NAME, features, Some(fetched), SpaceName::Euclidean)?),
                Crs::stated(crs),
            )
        }
        None => (fetched, None),
    };
    super::packed::read(
        NAME,
        &mut TypedTable(NAME.to_owned(), typed),
        stated,
        options,
        Notes::default(),
    )
}
