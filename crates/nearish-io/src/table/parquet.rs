//! Parquet tables.

use bytes::Bytes;
use nearish::internal::{checkpoint, ensure_memory};
use parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;
use parquet::errors::ParquetError;
use parquet::file::reader::{FileReader, SerializedFileReader};

use super::columns::Header;
use super::time::{MICROSECONDS, MILLISECONDS, NANOSECONDS};
use super::typed::{Typed, Value, Visit};
use crate::Result;
use crate::error::decoding;

pub(super) struct Parquet {
    name: String,
    header: Header,
    file: SerializedFileReader<Bytes>,
}

/// The geometries of a GeoParquet file.
#[derive(Clone, PartialEq)]
pub(super) struct Geometry {
    pub(super) column: String,
    /// `WKB`, or the kind of shape whose coordinates have columns of their own.
    pub(super) encoding: String,
    /// The text of the coordinate system, which is empty for none.
    pub(super) crs: String,
}

/// The ticks in a day, if a column holds dates or times.
fn ticks(logical: Option<&LogicalType>, converted: ConvertedType) -> Option<i128> {
    match (logical, converted) {
        (_, ConvertedType::DATE) => Some(1),
        (_, ConvertedType::TIMESTAMP_MILLIS) => Some(MILLISECONDS),
        (_, ConvertedType::TIMESTAMP_MICROS) => Some(MICROSECONDS),
        (Some(LogicalType::Timestamp(time)), _) if time.unit == TimeUnit::NANOS => {
            Some(NANOSECONDS)
        }
        _ => None,
    }
}

impl Parquet {
    pub(super) fn open(name: &str, bytes: Vec<u8>) -> Result<Self> {
        let file = decoding(name, "Parquet", || SerializedFileReader::new(Bytes::from(bytes)))?;
        let columns =
            file.metadata().file_metadata().schema_descr().columns().iter().map(|column| {
                let (logical, converted) = (column.logical_type_ref(), column.converted_type());
                let is_plain = matches!(
                    column.physical_type(),
                    Type::INT32 | Type::INT64 | Type::FLOAT | Type::DOUBLE
                );
                let is_number = is_plain
                    || converted == ConvertedType::DECIMAL
                    || logical == Some(&LogicalType::Float16);
                (column.path().string(), is_number && ticks(logical, converted).is_none())
            });
        Ok(Self { name: name.to_owned(), header: Header::of_pandas(columns), file })
    }

    /// The geometries that the metadata of GeoParquet names, or else the type of a column.
    pub(super) fn geometry(&self) -> Result<Option<Geometry>> {
        let about = self.file.metadata().file_metadata();
        let metadata = |key: &str| {
            about.key_value_metadata()?.iter().find(|pair| pair.key == key)?.value.as_deref()
        };
        if let Some(text) = metadata("geo") {
            let geo: serde_json::Value =
                decoding(&self.name, "GeoParquet", || serde_json::from_str(text))?;
            let column = geo["primary_column"].as_str().unwrap_or("geometry");
            let crs = match geo["columns"][column].get("crs") {
                None => "CRS84".to_owned(),
                Some(serde_json::Value::Null) => String::new(),
                Some(crs) => crs.as_str().map_or_else(|| crs.to_string(), String::from),
            };
            let encoding = geo["columns"][column]["encoding"].as_str().unwrap_or("WKB").to_owned();
            return Ok(Some(Geometry { column: column.to_owned(), encoding, crs }));
        }
        Ok(about.schema_descr().columns().iter().find_map(|column| {
            let crs = match column.logical_type_ref()? {
                LogicalType::Geometry(shape) => shape.crs.as_deref(),
                LogicalType::Geography(shape) => shape.crs.as_deref(),
                _ => return None,
            };
            let crs = crs.map_or("CRS84", |crs| {
                crs.strip_prefix("projjson:").and_then(metadata).unwrap_or(crs)
            });
            Some(Geometry {
                column: column.path().string(),
                encoding: "WKB".into(),
                crs: crs.replace("srid:", "EPSG:"),
            })
        }))
    }

    /// The list of numbers in each row of a repeated `column`.
    pub(super) fn lists(&self, column: usize) -> Result<Vec<Vec<f64>>> {
        let present =
            self.file.metadata().file_metadata().schema_descr().column(column).max_def_level();
        let mut lists: Vec<Vec<f64>> = Vec::new();
        for group in 0..self.file.num_row_groups() {
            decoding(&self.name, "Parquet", || {
                let ColumnReader::DoubleColumnReader(mut reader) =
                    self.file.get_row_group(group)?.get_column_reader(column)?
                else {
                    return Err(ParquetError::General("its coordinates are not doubles".into()));
                };
                let (mut definitions, mut repetitions, mut values) =
                    (Vec::new(), Vec::new(), Vec::new());
                while reader
                    .read_records(
                        1 << 16,
                        Some(&mut definitions),
                        Some(&mut repetitions),
                        &mut values,
                    )?
                    .0
                    > 0
                {
                    let needed = 64 * (lists.len() + definitions.len()) as u64;
                    ensure_memory(|| "its points".into(), needed)
                        .map_err(|error| ParquetError::General(error.to_string()))?;
                }
                let mut values = values.into_iter();
                for (definition, repetition) in definitions.into_iter().zip(repetitions) {
                    if repetition == 0 {
                        lists.push(Vec::new());
                    }
                    if let (Some(list), true) = (lists.last_mut(), definition == present) {
                        list.extend(values.next());
                    }
                }
                Ok(())
            })?;
        }
        Ok(lists)
    }
}

impl Typed for Parquet {
    fn header(&self) -> &Header {
        &self.header
    }

    fn rows(&self) -> usize {
        self.file.metadata().file_metadata().num_rows() as usize
    }

    fn each(&self, column: usize, visit: &mut Visit) -> Result<()> {
        let about = self.file.metadata().file_metadata().schema_descr().column(column);
        let (present, converted) = (about.max_def_level(), about.converted_type());
        let scale = (converted == ConvertedType::DECIMAL)
            .then(|| libm::pow(10.0, about.type_scale().into()));
        let ticks = ticks(about.logical_type_ref(), converted);
        let whole = |digits: i128| match (scale, ticks) {
            (Some(scale), _) if scale != 1.0 => Value::Real(digits as f64 / scale),
            (_, Some(day)) => Value::Time(digits, day),
            _ => Value::Whole(digits),
        };
        let is_half = about.logical_type_ref() == Some(&LogicalType::Float16);
        let decimal = |bytes: &[u8]| {
            let sign = -i128::from(bytes.first().is_some_and(|first| *first >= 0x80));
            whole(bytes.iter().fold(sign, |digits, byte| digits << 8 | i128::from(*byte)))
        };
        let unsigned = matches!(converted, ConvertedType::UINT_32 | ConvertedType::UINT_64);
        for group in 0..self.file.num_row_groups() {
            checkpoint()?;
            decoding(&self.name, "Parquet", || {
                match self.file.get_row_group(group)?.get_column_reader(column)? {
                    _ if about.max_rep_level() > 0 => Err(ParquetError::General(format!(
                        "{} holds lists",
                        self.header.label(column)
                    ))),
                    ColumnReader::DoubleColumnReader(r) => {
                        drain(r, present, visit, |x| Value::Real(*x))
                    }
                    ColumnReader::FloatColumnReader(r) => {
                        drain(r, present, visit, |x| Value::Real((*x).into()))
                    }
                    ColumnReader::BoolColumnReader(r) => {
                        drain(r, present, visit, |x| Value::Whole((*x).into()))
                    }
                    ColumnReader::Int32ColumnReader(r) if unsigned => {
                        drain(r, present, visit, |x| whole((*x as u32).into()))
                    }
                    ColumnReader::Int64ColumnReader(r) if unsigned => {
                        drain(r, present, visit, |x| whole((*x as u64).into()))
                    }
                    ColumnReader::Int32ColumnReader(r) => {
                        drain(r, present, visit, |x| whole((*x).into()))
                    }
                    ColumnReader::Int64ColumnReader(r) => {
                        drain(r, present, visit, |x| whole((*x).into()))
                    }
                    ColumnReader::FixedLenByteArrayColumnReader(r) if scale.is_some() => {
                        drain(r, present, visit, |x| decimal(x.data()))
                    }
                    ColumnReader::ByteArrayColumnReader(r) if scale.is_some() => {
                        drain(r, present, visit, |x| decimal(x.data()))
                    }
                    ColumnReader::ByteArrayColumnReader(r) => {
                        drain(r, present, visit, |x| Value::Bytes(x.data()))
                    }
                    ColumnReader::FixedLenByteArrayColumnReader(r) => {
                        drain(r, present, visit, |x| match x.data() {
                            &[low, high] if is_half => {
                                Value::Real(half::f16::from_le_bytes([low, high]).into())
                            }
                            bytes => Value::Bytes(bytes),
                        })
                    }
                    ColumnReader::Int96ColumnReader(r) => {
                        drain(r, present, visit, |x| Value::Time(x.to_nanos().into(), NANOSECONDS))
                    }
                }
            })?;
        }
        Ok(())
    }
}

/// Reads one column of one row group. A value is there if its definition level is `present`.
fn drain<T: DataType>(
    mut reader: ColumnReaderImpl<T>,
    present: i16,
    visit: &mut Visit,
    convert: impl Fn(&T::T) -> Value,
) -> Result<(), ParquetError> {
    loop {
        let (mut levels, mut values) = (Vec::new(), Vec::new());
        let (rows, ..) = reader.read_records(1 << 16, Some(&mut levels), None, &mut values)?;
        if rows == 0 {
            return Ok(());
        }
        let mut values = values.iter();
        for row in 0..rows {
            let value =
                levels.get(row).is_none_or(|level| *level == present).then(|| values.next());
            visit(value.flatten().map_or(Value::Missing, &convert));
        }
    }
}
