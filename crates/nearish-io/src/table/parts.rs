//! Parquet as one file or as a folder of parts, with or without geometries.

use std::path::{Path, PathBuf};

use percent_encoding::percent_decode_str;

use super::columns::Header;
use super::layer::{Fault, Features, Layer};
use super::parquet::Parquet;
use super::typed::{Typed, Value, Visit};
use crate::crs::{Crs, Stated};
use crate::input::Input;
use crate::signature::Format;
use crate::{Error, Guard, Result, SpaceName};

/// The deepest that a folder of parts is searched.
const DEEPEST: usize = 8;

/// What Hive calls a key that has no value.
const NO_VALUE: &str = "__HIVE_DEFAULT_PARTITION__";
/// The folders that mark tables whose files include deleted rows, and those tables' formats.
const LOGS: [(&str, &str); 2] = [("_delta_log", "Delta"), (".hoodie", "Hudi")];

/// Files with the same columns, one after another. Folders named `key=value` add a column each.
struct Parts {
    header: Header,
    parts: Vec<Part>,
}

struct Part {
    file: Parquet,
    /// Where each column of the whole table comes from.
    origins: Vec<Origin>,
}

enum Origin {
    /// The file's own column of this number.
    Column(usize),
    /// The name of a folder, which gives all rows this value or none.
    Key(Option<String>),
}

/// The keys and values in the names of the folders from `top` down to the file at `path`.
fn keys(top: &Path, path: &Path) -> Vec<(String, Option<String>)> {
    let within = path.parent().and_then(|parent| parent.strip_prefix(top).ok());
    let decoded = |text: &str| percent_decode_str(text).decode_utf8_lossy().into_owned();
    let pairs = within.into_iter().flatten().filter_map(|name| name.to_str()?.split_once('='));
    pairs.map(|(key, value)| (decoded(key), (value != NO_VALUE).then(|| decoded(value)))).collect()
}

/// A name in pieces that sort as people would sort them: part.2 before part.10.
fn natural(path: &Path) -> Vec<(usize, Vec<u8>)> {
    let pieces = path
        .as_os_str()
        .as_encoded_bytes()
        .chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    pieces
        .map(|piece| {
            (if piece[0].is_ascii_digit() { piece.len() } else { usize::MAX }, piece.to_vec())
        })
        .collect()
}

/// Adds the files under `folder`. Names that begin with `_` or `.` are no data.
fn collect(folder: &Path, depth: usize, files: &mut Vec<PathBuf>) -> Result<()> {
    let failed = |error| Error::io(folder.display(), &error);
    for entry in std::fs::read_dir(folder).map_err(failed)? {
        let entry = entry.map_err(failed)?;
        match entry.file_name().as_encoded_bytes() {
            [b'_' | b'.', ..] => {}
            _ if !entry.path().is_dir() => files.push(entry.path()),
            _ if depth < DEEPEST => collect(&entry.path(), depth + 1, files)?,
            _ => {
                return Err(Error::data(
                    folder.display(),
                    "its folders are nested too deep for a table in parts",
                ));
            }
        }
    }
    Ok(())
}

impl Parts {
    /// The table whose first part is this `file`, in folders with these `keys`.
    fn beginning_with(file: Parquet, keys: &[(String, Option<String>)]) -> Self {
        let mut header = file.header().clone();
        let mut origins: Vec<Origin> = (0..header.columns.len()).map(Origin::Column).collect();
        for (key, value) in keys {
            if !header.listed().contains(key) {
                header.columns.extend(Header::new([(key.clone(), false)]).columns);
                origins.push(Origin::Key(value.clone()));
            }
        }
        Self { header, parts: vec![Part { file, origins }] }
    }

    /// Adds another part. Returns false if its columns are not the same. Their order may differ.
    fn add(&mut self, file: Parquet, keys: &[(String, Option<String>)]) -> Result<bool> {
        let Self { header, mut parts } = Self::beginning_with(file, keys);
        let Part { file, origins } = parts.remove(0);
        let mut own: Vec<(String, Origin)> = header.listed().into_iter().zip(origins).collect();
        let take =
            |name: &String| Some(own.remove(own.iter().position(|(known, _)| known == name)?).1);
        let origins: Option<Vec<Origin>> = self.header.listed().iter().map(take).collect();
        let is_same = own.is_empty() && file.geometry()? == self.parts[0].file.geometry()?;
        Ok(origins
            .filter(|_| is_same)
            .map(|origins| self.parts.push(Part { file, origins }))
            .is_some())
    }

    fn in_folder(folder: &Path, guard: &Guard) -> Result<Self> {
        if let Some((_, format)) = LOGS.iter().find(|(log, _)| folder.join(log).is_dir()) {
            let problem =
                format!("it is a {format} table, whose files may hold rows that were deleted");
            return Err(Error::data(folder.display(), problem).hint("export it as plain Parquet"));
        }
        let mut files = Vec::new();
        collect(folder, 0, &mut files)?;
        files.sort_by_cached_key(|path| natural(path));
        files.iter().try_for_each(|path| guard.read(path))?;
        let advice = "a folder is read as the parts of one Parquet table; name one of its files";
        let (mut table, mut bytes) = (None::<Self>, 0);
        for path in files {
            let input = path.is_file().then(|| Input::open(&path, guard)).transpose()?;
            let mut input = input
                .filter(|input| input.format == Format::Parquet)
                .ok_or_else(|| Error::data(path.display(), "it is no Parquet file").hint(advice))?;
            bytes += input.length.unwrap_or(0);
            nearish::internal::ensure_memory(
                || format!("reading {}", folder.display()),
                2 * bytes,
            )?;
            let file = Parquet::open(&input.name.clone(), input.bytes()?)?;
            let Some(table) = &mut table else {
                table = Some(Self::beginning_with(file, &keys(folder, &path)));
                continue;
            };
            if !table.add(file, &keys(folder, &path))? {
                let problem = "its columns or its coordinate system differ from the first part's";
                return Err(Error::data(path.display(), problem).hint(advice));
            }
        }
        table.ok_or_else(|| Error::data(folder.display(), "this folder is empty").hint(advice))
    }

    /// The multipoints whose x and y are lists in these `columns`.
    fn multipoints(&self, name: &str, columns: [usize; 2]) -> Result<Features> {
        let mut features = Features::default();
        for Part { file, origins } in &self.parts {
            let [xs, ys] = columns.map(|column| match origins[column] {
                Origin::Column(own) => file.lists(own),
                Origin::Key(_) => Ok(Vec::new()),
            });
            for (xs, ys) in xs?.into_iter().zip(ys?) {
                features.add(name, |points| {
                    points.points.extend(xs.into_iter().zip(ys).map(|(x, y)| [x, y, f64::NAN]));
                    Ok(())
                })?;
            }
        }
        Ok(features)
    }
}

impl Typed for Parts {
    fn header(&self) -> &Header {
        &self.header
    }

    fn rows(&self) -> usize {
        self.parts.iter().fold(0, |sum, part| sum.saturating_add(part.file.rows()))
    }

    fn each(&self, column: usize, visit: &mut Visit) -> Result<()> {
        self.parts.iter().try_for_each(|Part { file, origins }| match &origins[column] {
            Origin::Column(own) => file.each(*own, visit),
            Origin::Key(value) => {
                let value =
                    value.as_ref().map_or(Value::Missing, |text| Value::Bytes(text.as_bytes()));
                file.each(0, &mut |_| visit(value))
            }
        })
    }
}

pub(super) fn open(input: &mut Input) -> Result<(Box<dyn Typed>, Stated)> {
    let name = input.name.clone();
    let parts = match input.path.as_deref().filter(|_| input.format == Format::Parts) {
        Some(folder) => Parts::in_folder(folder, &input.guard)?,
        None => Parts::beginning_with(Parquet::open(&name, input.bytes()?)?, &[]),
    };
    let Some(geometry) = parts.parts[0].file.geometry()? else {
        return Ok((Box::new(parts), None));
    };
    let find = |ending: &str| parts.header.find(&name, &format!("{}{ending}", geometry.column));
    let (stated, mut features) = (Crs::stated(&geometry.crs), Features::default());
    match &*geometry.encoding {
        "WKB" => {
            features = Features::default().with_wkb(&name, &parts, find("")?, |value| value)?
        }
        "point" => {
            let fixed = Some((vec![find(".x")?, find(".y")?], SpaceName::Euclidean));
            return Ok((
                Box::new(Parts { header: Header { fixed, ..parts.header.clone() }, ..parts }),
                stated,
            ));
        }
        "multipoint" => {
            let inner = |axis: &str| {
                let is_axis = |own: &str| {
                    own.starts_with(&format!("{}.", geometry.column)) && own.ends_with(axis)
                };
                parts.header.matching(is_axis).first().copied().map_or_else(|| find(axis), Ok)
            };
            features = parts.multipoints(&name, [inner(".x")?, inner(".y")?])?;
        }
        other => features.add(&name, |_| Err(Fault::NoPoint(format!("{other:?} in GeoArrow"))))?,
    }
    Ok((
        Box::new(Layer::new(&name, features, Some(Box::new(parts)), SpaceName::Euclidean)?),
        stated,
    ))
}
