//! Writes a table to Parquet, a row group at a time.

use std::sync::Arc;

use parquet::basic::Compression;
use parquet::data_type::{ByteArray, ByteArrayType, DoubleType, Int64Type};
use parquet::errors::ParquetError;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::types::Type;

use crate::{Error, Ids, Output, Result};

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
    pieces: Vec<Vec<Column>>,
    rows: usize,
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
        Ok(Self { output, writer: writer.map_err(failed)?, pieces: Vec::new(), rows: 0 })
    }

    pub(super) fn append(&mut self, piece: Vec<Column>) -> Result<()> {
        self.rows += piece[0].len();
        self.pieces.push(piece);
        if self.rows < GROUP {
            return Ok(());
        }
        self.close_group().map_err(failed)?;
        self.output.write_packed(&std::mem::take(self.writer.inner_mut()))
    }

    fn close_group(&mut self) -> Result<(), ParquetError> {
        let (mut group, mut number) = (self.writer.next_row_group()?, 0);
        while let Some(mut column) = group.next_column()? {
            for piece in &self.pieces {
                match &piece[number] {
                    Column::Whole(values) => {
                        column.typed::<Int64Type>().write_batch(values, None, None)
                    }
                    Column::Real(values) => {
                        column.typed::<DoubleType>().write_batch(values, None, None)
                    }
                    Column::Text(values) => {
                        column.typed::<ByteArrayType>().write_batch(values, None, None)
                    }
                }?;
            }
            column.close()?;
            number += 1;
        }
        group.close()?;
        self.pieces.clear();
        self.rows = 0;
        Ok(())
    }

    pub(super) fn finish(mut self) -> Result<()> {
        if self.rows > 0 {
            self.close_group().map_err(failed)?;
        }
        self.output.write_packed(&self.writer.into_inner().map_err(failed)?)
    }
}
