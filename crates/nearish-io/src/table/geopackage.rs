//! A layer of a GeoPackage, which is an SQLite database.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rusqlite::config::DbConfig;
use rusqlite::limits::Limit;
use rusqlite::types::ValueRef;
use rusqlite::{Connection, OpenFlags};
use tempfile::TempDir;

use super::columns::Header;
use super::layer::{Features, Layer};
use super::typed::{Typed, Value, Visit};
use crate::crs::{Crs, Stated};
use crate::error::decoding;
use crate::input::Input;
use crate::layers::choose_layer;
use crate::{Error, Result, SpaceName};

/// SQLite reports its progress after this many of its instructions.
const STRIDE: u64 = 1000;

/// The attributes of one layer.
struct Attributes {
    name: String,
    header: Header,
    database: Connection,
    /// The layer's name, quoted for SQL.
    table: String,
    /// What follows it in a query, so that all columns come in one order.
    order: String,
    rows: usize,
    /// How many times the present query has reported progress. It is limited, because a view could
    /// run for ever.
    spent: Arc<AtomicU64>,
    /// The copy that SQLite reads, if the input is no plain file.
    _copy: Option<TempDir>,
}

/// A name that SQL takes as nothing but a name.
fn identifier(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

/// A geometry without the header that a GeoPackage puts before its well-known binary.
fn bare(value: Value) -> Value {
    match value {
        Value::Bytes([b'G', b'P', _, flags, ..]) if flags & 0x10 != 0 => Value::Missing,
        Value::Bytes(blob @ [b'G', b'P', _, flags, ..]) => {
            let envelope = [0, 32, 48, 48, 64].get(usize::from(flags >> 1 & 7));
            Value::Bytes(envelope.and_then(|length| blob.get(8 + length..)).unwrap_or_default())
        }
        other => other,
    }
}

/// The path of a database that SQLite can open. If `input` is no plain file, that is a copy in a
/// folder of its own. The latest changes may be in a log beside the database, so that goes with it.
fn as_file(input: &mut Input) -> Result<(PathBuf, Option<TempDir>)> {
    let log = input.beside(&["+-wal"])?;
    input.beside(&["+-shm"])?;
    if let (Some(path), Some(_)) = (&input.path, input.length) {
        return Ok((path.clone(), None));
    }
    let files =
        [("copy", Some(input.bytes()?)), ("copy-wal", log.map(|mut log| log.bytes()).transpose()?)];
    let failed = |error| Error::io(format!("a temporary copy of {}", input.name), &error);
    let folder = TempDir::new().map_err(failed)?;
    for (name, bytes) in files {
        bytes
            .map_or(Ok(()), |bytes| std::fs::write(folder.path().join(name), bytes))
            .map_err(failed)?;
    }
    Ok((folder.path().join("copy"), Some(folder)))
}

pub(super) fn open(input: &mut Input) -> Result<(Box<dyn Typed>, Stated)> {
    let (name, spent) = (input.name.clone(), Arc::new(AtomicU64::new(0)));
    let (path, copy) = as_file(input)?;
    let database = decoding(&name, "a GeoPackage", || connect(&path, &spent))?;
    let layers = layers(&database).map_err(|error| {
        Error::data(&name, format!("this SQLite file is damaged, or is no GeoPackage with points: {error}"))
            .hint("convert a table with ogr2ogr points.gpkg FILE, or a raster with gdal_translate FILE people.tif")
    })?;
    // If the file has layers of points, layers of other shapes are not considered.
    let may_be_points = |layer: &&[String; 4]| {
        (layer[2].contains("POINT") != input.takes_lines && !layer[2].is_empty())
            || layer[2].starts_with("GEOMETRY")
    };
    let has_points = layers.iter().any(|layer| may_be_points(&layer));
    let layers: Vec<&[String; 4]> = layers
        .iter()
        .filter(|layer| input.layer.is_some() || !has_points || may_be_points(layer))
        .collect();
    let names: Vec<String> = layers.iter().map(|layer| layer[0].clone()).collect();
    let [table, geometry, _, system] = layers
        .get(choose_layer(&name, &names, input.layer.as_deref(), &mut input.notes)?)
        .ok_or_else(|| {
            Error::data(&name, "it has no layer of points")
                .hint("convert a raster with gdal_translate FILE people.tif")
        })?;
    let mut attributes =
        decoding(&name, "a GeoPackage", || Attributes::of(&name, database, table, spent, copy))?;
    if geometry.is_empty() {
        let mut rows = 0;
        attributes.each(0, &mut |_| rows += 1)?;
        attributes.rows = rows;
        return Ok((Box::new(attributes), None));
    }
    let column = attributes.header.find(&name, geometry)?;
    let features = Features::new(input.takes_lines).with_wkb(&name, &attributes, column, bare)?;
    attributes.rows = features.len();
    Ok((
        Box::new(Layer::new(&name, features, Some(Box::new(attributes)), SpaceName::Euclidean)?),
        Crs::stated(system),
    ))
}

/// Opens a database that is not trusted, with limits in proportion to its size.
fn connect(path: &std::path::Path, spent: &Arc<AtomicU64>) -> rusqlite::Result<Connection> {
    // A path that begins with `file:` would be taken for an address.
    let path = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let mut database = Connection::open_with_flags(&path, OpenFlags::SQLITE_OPEN_READ_ONLY)?;
    database.set_db_config(DbConfig::SQLITE_DBCONFIG_DEFENSIVE, true)?;
    database.set_db_config(DbConfig::SQLITE_DBCONFIG_TRUSTED_SCHEMA, false)?;
    database.set_limit(Limit::SQLITE_LIMIT_LENGTH, 1 << 26)?;
    let log = [path.as_os_str(), "-wal".as_ref()].join("".as_ref());
    let bytes: u64 = [path.as_os_str(), &log]
        .iter()
        .filter_map(|file| std::fs::metadata(file).ok())
        .map(|about| about.len())
        .sum();
    let (spent, most) = (Arc::clone(spent), 1000 + 20 * bytes / STRIDE);
    database.progress_handler(STRIDE as i32, Some(move || spent.fetch_add(1, Relaxed) > most))?;
    Ok(database)
}

/// Each layer's name, its column of geometries, their type, and its coordinate system. Plain tables
/// come last, and have only a name.
fn layers(database: &Connection) -> rusqlite::Result<Vec<[String; 4]>> {
    let mut query = database
        .prepare("SELECT table_name FROM gpkg_contents WHERE data_type IN ('attributes', 'aspatial') LIMIT 10000");
    let tables = query.as_mut().map_or(Ok(Vec::new()), |query| {
        query
            .query_map([], |row| Ok([row.get(0)?, String::new(), String::new(), String::new()]))?
            .collect()
    })?;
    match layers_with_geometries(database) {
        Err(_) if !tables.is_empty() => Ok(tables),
        layers => Ok([layers?, tables].concat()),
    }
}

fn layers_with_geometries(database: &Connection) -> rusqlite::Result<Vec<[String; 4]>> {
    let mut query = database.prepare(
        "SELECT * FROM gpkg_geometry_columns AS layer LEFT JOIN gpkg_spatial_ref_sys AS system USING (srs_id) LIMIT 10000",
    )?;
    let rows = query.query_map([], |row| {
        let text = |column: &str| {
            row.get::<_, String>(column).ok().filter(|text| !text.eq_ignore_ascii_case("undefined"))
        };
        let code = text("organization").zip(row.get::<_, i64>("organization_coordsys_id").ok());
        let code = code
            .map(|(authority, code)| format!("{authority}:{code}"))
            .filter(|code| Crs::parse(code).is_ok());
        // The ids 0 and -1 stand for no system, whatever text they have.
        let system = code
            .or(text("definition_12_063"))
            .or(text("definition"))
            .filter(|_| row.get("srs_id").is_ok_and(|id: i64| id > 0));
        Ok([
            row.get("table_name")?,
            row.get("column_name")?,
            text("geometry_type_name").unwrap_or_default().to_uppercase(),
            system.unwrap_or_default(),
        ])
    })?;
    rows.collect()
}

impl Attributes {
    fn of(
        name: &str,
        database: Connection,
        table: &str,
        spent: Arc<AtomicU64>,
        copy: Option<TempDir>,
    ) -> rusqlite::Result<Self> {
        let columns: Vec<(String, String, u32)> = database
            .prepare("SELECT name, upper(type), pk FROM pragma_table_info(?1)")?
            .query_map([table], |row| row.try_into())?
            .collect::<rusqlite::Result<_>>()?;
        if columns.is_empty() {
            return Err(rusqlite::Error::QueryReturnedNoRows);
        }
        let key = columns.iter().find(|column| column.2 == 1).or(columns.first());
        let order =
            key.map_or(String::new(), |column| format!("ORDER BY {}", identifier(&column.0)));
        let is_numeric = |kind: &str| {
            kind.ends_with("INT") && !kind.ends_with("POINT")
                || ["INTEGER", "REAL", "DOUBLE", "FLOAT"].contains(&kind)
        };
        let header =
            Header::new(columns.iter().map(|(name, kind, _)| (name.clone(), is_numeric(kind))));
        Ok(Self {
            name: name.to_owned(),
            header,
            database,
            table: identifier(table),
            order,
            rows: 0,
            spent,
            _copy: copy,
        })
    }
}

impl Typed for Attributes {
    fn header(&self) -> &Header {
        &self.header
    }

    fn rows(&self) -> usize {
        self.rows
    }

    fn each(&self, column: usize, visit: &mut Visit) -> Result<()> {
        self.spent.store(0, Relaxed);
        let sql = format!(
            "SELECT {} FROM {} {}",
            identifier(&self.header.columns[column].name),
            self.table,
            self.order
        );
        decoding(&self.name, "a GeoPackage", || {
            let mut query = self.database.prepare(&sql)?;
            let mut rows = query.query([])?;
            while let Some(row) = rows.next()? {
                visit(match row.get_ref(0)? {
                    ValueRef::Null => Value::Missing,
                    ValueRef::Integer(number) => Value::Whole(number.into()),
                    ValueRef::Real(number) => Value::Real(number),
                    ValueRef::Text(bytes) | ValueRef::Blob(bytes) => Value::Bytes(bytes),
                });
            }
            Ok::<(), rusqlite::Error>(())
        })
    }
}
