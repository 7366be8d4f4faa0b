//! The formats that are written, and their names.

use std::path::Path;

use crate::{Error, Result};

/// A format to write in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "`docs/outputs.md` describes them")]
pub enum Format {
    Edgelist,
    Csv,
    Metis,
    Mtx,
    Graphml,
    Hg,
    Npy,
    Parquet,
    Binary,
    Binary64,
}

/// Each format, its name, and its further extensions.
const FORMATS: [(Format, &str, &[&str]); 10] = [
    (Format::Edgelist, "edgelist", &["edges", "el"]),
    (Format::Csv, "csv", &[]),
    (Format::Metis, "metis", &["graph"]),
    (Format::Mtx, "mtx", &["mm"]),
    (Format::Graphml, "graphml", &[]),
    (Format::Hg, "hg", &[]),
    (Format::Npy, "npy", &[]),
    (Format::Parquet, "parquet", &["pq"]),
    (Format::Binary, "binary", &["bin"]),
    (Format::Binary64, "binary64", &["bin64"]),
];

/// Extensions of formats that are not written. Text under such a name would mislead.
const FOREIGN: [&str; 15] = [
    "xlsx", "xls", "json", "geojson", "gml", "npz", "tif", "tiff", "asc", "shp", "zip", "bz2",
    "xz", "zst", "png",
];

/// Says so if the extension of `path` is that of no format, and so has not chosen this `format`.
pub fn extension_warning(path: &Path, format: Format) -> Option<String> {
    let name = path.file_name()?.to_string_lossy().to_lowercase();
    let extension = name.strip_suffix(".gz").unwrap_or(&name).rsplit_once('.')?.1;
    let is_known =
        FORMATS.iter().any(|(_, name, more)| *name == extension || more.contains(&extension));
    // The number of a part, as in `edges.7`, names no format.
    let is_neutral = extension == "txt" || !extension.contains(char::is_alphabetic);
    (!is_known && !is_neutral).then(|| {
        format!(
            "nearish does not write the format .{extension}, so {} is in the format {}; --format chooses another",
            path.display(),
            format.name()
        )
    })
}

impl Format {
    /// Whether the nodes of a graph can only be numbers in it.
    pub fn numbers_nodes(self) -> bool {
        matches!(self, Self::Metis | Self::Mtx | Self::Npy | Self::Binary | Self::Binary64)
    }

    /// Refuses a format that has no room for the lengths of edges.
    pub fn check_distances(self) -> Result<()> {
        match self {
            Self::Edgelist | Self::Csv | Self::Mtx | Self::Graphml | Self::Parquet => Ok(()),
            _ => {
                Err(Error::usage(format!("the {} format has no room for --distances", self.name()))
                    .hint("use csv, parquet, graphml, edgelist or mtx"))
            }
        }
    }

    /// The formats for graphs. The first is the default, as in the next two lists.
    pub const GRAPH: &[Self] = &[
        Self::Edgelist,
        Self::Csv,
        Self::Metis,
        Self::Mtx,
        Self::Graphml,
        Self::Hg,
        Self::Npy,
        Self::Parquet,
        Self::Binary,
        Self::Binary64,
    ];
    /// The formats for points.
    pub const POINTS: &[Self] = &[Self::Csv, Self::Npy, Self::Parquet];
    /// The formats for neighborhoods.
    pub const NEIGHBORS: &[Self] = &[Self::Csv, Self::Parquet];

    /// The name that `--format` takes.
    pub fn name(self) -> &'static str {
        FORMATS[self as usize].1
    }

    /// The one of `allowed` that `flag` names, or else the extension of `path`.
    pub fn choose(allowed: &[Self], flag: Option<&str>, path: Option<&Path>) -> Result<Self> {
        let file =
            path.and_then(Path::file_name).unwrap_or_default().to_string_lossy().to_lowercase();
        let stem = file.strip_suffix(".gz").unwrap_or(&file);
        let wanted = flag.unwrap_or(stem.rsplit_once('.').map_or("", |(_, extension)| extension));
        let known =
            FORMATS.iter().find(|(_, name, more)| *name == wanted || more.contains(&wanted));
        match known {
            Some((Self::Parquet, ..)) if stem != file => {
                Err(Error::usage("Parquet is compressed already; leave out .gz"))
            }
            Some((format, ..)) if allowed.contains(format) => Ok(*format),
            None if flag.is_none() && !FOREIGN.contains(&wanted) => Ok(allowed[0]),
            _ => {
                let names: Vec<&str> = allowed.iter().map(|format| format.name()).collect();
                let error =
                    Error::usage(format!("this command cannot write the format {wanted:?}"));
                Err(error.hint(format!("--format takes {}", names.join(", "))))
            }
        }
    }
}
