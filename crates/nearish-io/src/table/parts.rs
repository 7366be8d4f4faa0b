//! Parquet as one file or as a folder of parts, with or without geometries.

use std::path::{Path, PathBuf};

use super::columns::Header;
use super::layer::{Fault, Features, Layer};
use super::parquet::Parquet;
use super::typed::{Typed, Value, Visit};
use crate::crs::{Crs, Stated};
use crate::input::Input;
use crate::signature::Format;
use crate::{Error, Result, SpaceName};

/// The deepest that a folder of parts is searched.
const DEEPEST: usize = 8;

/// Files with the same columns, one after another. Folders named `key=value` add a column each.
struct Parts {
    header: Header,
    parts: Vec<(Parquet, Vec<String>)>,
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
    fn in_folder(folder: &Path) -> Result<Self> {
        let (mut files, mut parts, mut header, mut bytes) =
            (Vec::new(), Vec::<(Parquet, _)>::new(), None, 0);
        collect(folder, 0, &mut files)?;
        files.sort_by_cached_key(|path| natural(path));
        let advice = "a folder is read as the parts of one Parquet table; name one of its files";
        for path in files {
            let input = path
                .is_file()
                .then(|| Input::open(&path))
                .transpose()?
                .filter(|input| input.format == Format::Parquet);
            let mut input = input
                .ok_or_else(|| Error::data(path.display(), "it is no Parquet file").hint(advice))?;
            bytes += input.length.unwrap_or(0);
            nearish::internal::ensure_memory(
                || format!("reading {}", folder.display()),
                2 * bytes,
            )?;
            let part = Parquet::open(&input.name.clone(), input.bytes()?)?;
            let within = path
                .parent()
                .and_then(|parent| parent.strip_prefix(folder).ok())
                .unwrap_or(Path::new(""));
            let pairs = within.iter().filter_map(|name| name.to_str()?.split_once('='));
            let (keys, values): (Vec<_>, Vec<_>) =
                pairs.map(|(key, value)| ((key.to_owned(), false), value.to_owned())).unzip();
            let mut own = part.header().clone();
            own.columns.extend(Header::new(keys).columns);
            let is_same = header.get_or_insert_with(|| own.clone()).listed() == own.listed();
            if !is_same
                || parts.first().map_or(Ok(false), |(first, _)| {
                    Ok::<_, Error>(first.geometry()? != part.geometry()?)
                })?
            {
                return Err(Error::data(
                    path.display(),
                    "its columns or its coordinate system differ from the first part's",
                )
                .hint(advice));
            }
            parts.push((part, values));
        }
        Ok(Self {
            header: header.ok_or_else(|| {
                Error::data(folder.display(), "this folder is empty").hint(advice)
            })?,
            parts,
        })
    }
}

impl Typed for Parts {
    fn header(&self) -> &Header {
        &self.header
    }

    fn rows(&self) -> usize {
        self.parts.iter().fold(0, |sum, (part, _)| sum.saturating_add(part.rows()))
    }

    fn each(&self, column: usize, visit: &mut Visit) -> Result<()> {
        self.parts.iter().try_for_each(|(part, values)| {
            match column.checked_sub(part.header().columns.len()) {
                Some(key) => part.each(0, &mut |_| visit(Value::Bytes(values[key].as_bytes()))),
                None => part.each(column, visit),
            }
        })
    }
}

pub(super) fn open(input: &mut Input) -> Result<(Box<dyn Typed>, Stated)> {
    let name = input.name.clone();
    let parts = match input.path.as_deref().filter(|_| input.format == Format::Parts) {
        Some(folder) => Parts::in_folder(folder)?,
        None => Parquet::open(&name, input.bytes()?)
            .map(|only| Parts { header: only.header().clone(), parts: vec![(only, Vec::new())] })?,
    };
    let Some(geometry) = parts.parts[0].0.geometry()? else { return Ok((Box::new(parts), None)) };
    let find = |ending: &str| parts.header.find(&name, &format!("{}{ending}", geometry.column));
    let (stated, mut features) = (Crs::stated(&geometry.crs), Features::default());
    match &*geometry.encoding {
        "WKB" => features = Features::of_wkb(&name, &parts, find("")?, |value| value)?,
        "point" => {
            let fixed = Some((vec![find(".x")?, find(".y")?], SpaceName::Euclidean));
            return Ok((
                Box::new(Parts { header: Header { fixed, ..parts.header.clone() }, ..parts }),
                stated,
            ));
        }
        other => features.add(&name, |_| Err(Fault::NoPoint(format!("{other:?} in GeoArrow"))))?,
    }
    Ok((
        Box::new(Layer::new(&name, features, Some(Box::new(parts)), SpaceName::Euclidean)?),
        stated,
    ))
}
