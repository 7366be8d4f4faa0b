//! Writes a table to Parquet, a row group at a time.

use std::sync::Arc;

use parquet::basic::Compression;
use parquet::data_type::{ByteArray, ByteArrayType, DataType, DoubleType, Int64Type};
use parquet::errors::ParquetError;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::{SerializedColumnWriter, SerializedFileWriter};
use parquet::schema::types::Type;

use crate::{Error, Ids, Output, Result, Series};

/// A row group is closed once it has this many rows.
const GROUP: usize = 1 << 20;

/// Some values of one column.
pub(super) enum Column {
    Whole(Vec<i64>),
    Real(Vec<f64>),
    Text(Vec<ByteArray>),
}

impl Column {
    /// The names of some points, or their numbers if they have no names.
    pub(super) fn of_points(ids: Option<&Ids>, numbers: impl Iterator<Item: Into<u64>>) -> Self {
        let numbers = numbers.map(Into::<u64>::into);
        match (ids, ids.and_then(Ids::rows)) {
            (_, Some(rows)) => {
                Self::Whole(numbers.map(|number| rows[number as usize].into()).collect())
            }
            (Some(ids), _) => {
                Self::Text(numbers.map(|number| ids.get(number as usize).into()).collect())
            }
            (None, _) => Self::Whole(numbers.map(|number| number as i64).collect()),
        }
    }

    fn field(&self, name: &str) -> Result<Arc<Type>, ParquetError> {
        use parquet::basic::{ConvertedType, Repetition, Type as Physical};
        let (physical, converted) = match self {
            Self::Whole(_) => (Physical::INT64, ConvertedType::NONE),
            Self::Real(_) => (Physical::DOUBLE, ConvertedType::NONE),
            Self::Text(_) => (Physical::BYTE_ARRAY, ConvertedType::UTF8),
        };
        let field = Type::primitive_type_builder(name, physical).with_converted_type(converted);
        Ok(Arc::new(field.with_repetition(Repetition::REQUIRED).build()?))
    }

    /// Moves the values of a `piece` of the same type to its end.
    fn extend(&mut self, piece: Self) {
        match (self, piece) {
            (Self::Whole(values), Self::Whole(more)) => values.extend(more),
            (Self::Real(values), Self::Real(more)) => values.extend(more),
            (Self::Text(values), Self::Text(more)) => values.extend(more),
            _ => unreachable!("all pieces of a column have one type"),
        }
    }

    /// Writes its values, and empties it.
    fn drain_into(&mut self, writer: &mut SerializedColumnWriter) -> Result<(), ParquetError> {
        fn drain<T: DataType>(
            values: &mut Vec<T::T>,
            writer: &mut SerializedColumnWriter,
        ) -> Result<(), ParquetError> {
            writer.typed::<T>().write_batch(values, None, None).map(|_| values.clear())
        }
        match self {
            Self::Whole(values) => drain::<Int64Type>(values, writer),
            Self::Real(values) => drain::<DoubleType>(values, writer),
            Self::Text(values) => drain::<ByteArrayType>(values, writer),
        }
    }

    fn len(&self) -> usize {
        match self {
            Self::Whole(values) => values.len(),
            Self::Real(values) => values.len(),
            Self::Text(values) => values.len(),
        }
    }
}

/// Collects the bytes of a row group in memory, so that only the output can fail to take them.
pub(super) struct ParquetFile<'a> {
    output: &'a mut Output,
    writer: SerializedFileWriter<Vec<u8>>,
    /// The rows of the present group. Their memory is used again for the next.
    columns: Vec<Column>,
}

fn failed(error: ParquetError) -> Error {
    Error::data("writing Parquet", error)
}

impl<'a> ParquetFile<'a> {
    /// A table whose columns have these `names`, and the types of `example`.
    pub(super) fn new(output: &'a mut Output, names: &[&str], example: &[Column]) -> Result<Self> {
        let fields = example.iter().zip(names).map(|(column, name)| column.field(name));
        let fields = fields.collect::<Result<_, _>>().map_err(failed)?;
        let schema =
            Type::group_type_builder("schema").with_fields(fields).build().map_err(failed)?;
        let properties = WriterProperties::builder()
            .set_compression(Compression::SNAPPY)
            .set_dictionary_enabled(false);
        let writer =
            SerializedFileWriter::new(Vec::new(), Arc::new(schema), Arc::new(properties.build()));
        Ok(Self { output, writer: writer.map_err(failed)?, columns: Vec::new() })
    }

    fn rows(&self) -> usize {
        self.columns.first().map_or(0, Column::len)
    }

    pub(super) fn append(&mut self, piece: Vec<Column>) -> Result<()> {
        match self.columns.is_empty() {
            true => self.columns = piece,
            false => self.columns.iter_mut().zip(piece).for_each(|(all, more)| all.extend(more)),
        }
        if self.rows() < GROUP {
            return Ok(());
        }
        self.close_group().map_err(failed)?;
        self.output.write_packed(&std::mem::take(self.writer.inner_mut()))
    }

    fn close_group(&mut self) -> Result<(), ParquetError> {
        let mut group = self.writer.next_row_group()?;
        for column in &mut self.columns {
            let mut writer = group.next_column()?.expect("the schema has every column");
            column.drain_into(&mut writer)?;
            writer.close()?;
        }
        group.close().map(drop)
    }

    pub(super) fn finish(mut self) -> Result<()> {
        if self.rows() > 0 {
            self.close_group().map_err(failed)?;
        }
        self.output.write_packed(&self.writer.into_inner().map_err(failed)?)
    }
}

/// Writes some named `columns`, of which there must be at least one. A missing text becomes empty.
pub fn write_columns(output: &mut Output, columns: Vec<(String, Series)>) -> Result<()> {
    let (names, series): (Vec<String>, Vec<Series>) = columns.into_iter().unzip();
    let column = |series| match series {
        Series::Real(all) => Column::Real(all),
        Series::Bytes(all) => {
            Column::Text(all.into_iter().map(|text| text.unwrap_or_default().into()).collect())
        }
    };
    let columns: Vec<Column> = series.into_iter().map(column).collect();
    let names: Vec<&str> = names.iter().map(String::as_str).collect();
    let mut file = ParquetFile::new(output, &names, &columns)?;
    file.append(columns).and_then(|()| file.finish())
}
