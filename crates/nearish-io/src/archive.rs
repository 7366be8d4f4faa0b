//! ZIP archives, in which shapefiles and workbooks come.

use std::io::{Cursor, Read};

use bytes::Bytes;
use nearish::internal::ensure_memory;
use zip::ZipArchive;

use crate::error::decoding;
use crate::layers::{choose_layer, find_layer};
use crate::{Error, Notes, Result, grouped, names};

/// The extensions of members that may hold the data, in groups from the most preferred to the
/// least.
const DATA: [&[&str]; 3] = [
    &["shp", "gpkg", "geojson", "tif", "tiff", "asc", "parquet"],
    &["csv", "tsv", "xlsx"],
    &["txt", "npy", "json"],
];
/// The extensions of members whose first lines name their columns.
const TEXT: [&str; 3] = ["csv", "tsv", "txt"];

/// The extension of a `member` in lower case, apart from `.gz`.
fn extension(member: &str) -> String {
    let name = member.to_lowercase();
    let name = name.strip_suffix(".gz").unwrap_or(&name);
    name.rsplit_once('.').map_or(String::new(), |(_, extension)| extension.to_owned())
}

pub(crate) struct Archive {
    name: String,
    bytes: Bytes,
    zip: ZipArchive<Cursor<Bytes>>,
    members: Vec<String>,
}

impl Archive {
    pub(crate) fn open(name: &str, bytes: Vec<u8>) -> Result<Self> {
        let bytes = Bytes::from(bytes);
        let zip = decoding(name, "a ZIP archive", || ZipArchive::new(Cursor::new(bytes.clone())))?;
        let members = zip.file_names().flatten().map(String::from).collect();
        Ok(Self { name: name.to_owned(), bytes, zip, members })
    }

    pub(crate) fn bytes(&self) -> Bytes {
        self.bytes.clone()
    }

    pub(crate) fn has(&self, member: &str) -> bool {
        self.members.iter().any(|known| known == member)
    }

    /// Whether it is an Excel workbook. If so, its members are checked to be as large as they say.
    pub(crate) fn is_workbook(&self) -> Result<bool> {
        if self.has("content.xml") && self.has("mimetype") {
            return Err(Error::data(&self.name, "this file is an OpenDocument sheet")
                .hint("save it as .xlsx or CSV"));
        }
        let is_workbook = self.has("[Content_Types].xml") || self.has("xl/workbook.xml");
        for member in self.members.iter().filter(|_| is_workbook) {
            self.unpack(member, &mut std::io::sink())?;
        }
        Ok(is_workbook)
    }

    /// The member that holds the data. If `layer` names it, that is taken out of `layer`. Otherwise
    /// it is left to name a layer within the member.
    pub(crate) fn choose(&self, layer: &mut Option<String>, notes: &mut Notes) -> Result<String> {
        let with = |extensions: &[&str]| -> Vec<String> {
            let is_data = |member: &&String| {
                extensions.contains(&&*extension(member))
                    && !member.starts_with("__MACOSX")
                    && !member.contains("/._")
            };
            self.members.iter().filter(is_data).cloned().collect()
        };
        let all = with(&DATA.concat());
        if all.is_empty() {
            return Err(Error::data(
                &self.name,
                "this ZIP archive holds no table, shapefile or raster",
            )
            .hint("unpack it, and name one of its files"));
        }
        if let Some(wanted) = layer.as_deref() {
            if let (None, [only]) = (find_layer(&all, wanted), &with(&["gpkg", "xlsx"])[..]) {
                return Ok(only.clone());
            }
            let number = choose_layer(&self.name, &all, layer.take().as_deref(), notes)?;
            return Ok(all[number].clone());
        }
        // A table that names its coordinates comes before one that does not, such as a list of
        // fields.
        let named =
            with(&TEXT).into_iter().take(100).filter(|member| self.names_coordinates(member));
        let mut groups = [with(DATA[0]), named.collect(), with(DATA[1]), with(DATA[2])].into_iter();
        let likeliest = groups.find(|found| !found.is_empty()).unwrap_or_default();
        let chosen = likeliest[choose_layer(&self.name, &likeliest, None, notes)?].clone();
        if likeliest.len() == 1
            && with(&[DATA[0], DATA[1]].concat()).iter().any(|other| *other != chosen)
        {
            notes.note(format!(
                "{chosen:?} is read, among the files {all:?} (--layer chooses another)"
            ));
        }
        Ok(chosen)
    }

    /// Whether one of the first lines of a text `member` has the names of two coordinates.
    fn names_coordinates(&self, member: &str) -> bool {
        let mut zip = self.zip.clone();
        let Ok(mut file) = zip.by_name(member) else { return false };
        let mut head = Vec::new();
        _ = match member.to_lowercase().ends_with(".gz") {
            true => flate2::read::GzDecoder::new(file).take(4096).read_to_end(&mut head),
            false => file.by_ref().take(4096).read_to_end(&mut head),
        };
        String::from_utf8_lossy(&head).lines().take(10).any(names::is_line_with_axes)
    }

    pub(crate) fn read(&self, member: &str) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.unpack(member, &mut bytes).map(|()| bytes)
    }

    /// Unpacks a member, up to its stated size. It fails if that size does not fit in memory.
    fn unpack(&self, member: &str, into: &mut impl std::io::Write) -> Result<()> {
        let (place, mut zip) =
            (format!("{} in {}", member.escape_debug(), self.name), self.zip.clone());
        let file = decoding(&place, "a member of a ZIP archive", || zip.by_name(member))?;
        let promised = file.size();
        ensure_memory(|| format!("unpacking {place}"), promised.saturating_mul(3))?;
        let copy = || std::io::copy(&mut file.take(promised.saturating_add(1)), into);
        match decoding(&place, "a member of a ZIP archive", copy)? == promised {
            true => Ok(()),
            false => Err(Error::data(
                place,
                format!("it does not unpack to the {} bytes that it promises", grouped(promised)),
            )),
        }
    }
}
