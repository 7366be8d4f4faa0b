//! ZIP archives, in which shapefiles and workbooks come.

use std::io::{Cursor, Read};

use bytes::Bytes;
use nearish::internal::ensure_memory;
use zip::ZipArchive;

use crate::error::decoding;
use crate::{Error, Notes, Options, Result, grouped};

/// The extensions of members that may hold the data, in groups from the most preferred to the
/// least.
const DATA: [&[&str]; 3] = [
    &["shp", "gpkg", "geojson", "tif", "tiff", "asc", "parquet"],
    &["csv", "tsv"],
    &["txt", "npy", "json"],
];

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

    pub(crate) fn bytes(&self) -> &[u8] {
        &self.bytes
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

    /// The member that holds the data.
    pub(crate) fn choose(&self, options: &Options, notes: &mut Notes) -> Result<String> {
        let with = |extensions: &[&str]| -> Vec<String> {
            let is_data = |member: &&String| {
                let extension = member
                    .rsplit_once('.')
                    .map_or(String::new(), |(_, extension)| extension.to_lowercase());
                extensions.contains(&&*extension)
                    && !member.starts_with("__MACOSX")
                    && !member.contains("/._")
            };
            self.members.iter().filter(is_data).cloned().collect()
        };
        let likeliest =
            DATA.iter().map(|extensions| with(extensions)).find(|found| !found.is_empty());
        let layers = if options.layer.is_some() {
            with(&DATA.concat())
        } else {
            likeliest.unwrap_or_default()
        };
        if layers.is_empty() {
            return Err(Error::data(
                &self.name,
                "this ZIP archive holds no table, shapefile or raster",
            )
            .hint("unpack it, and name one of its files"));
        }
        options.layer_among(&self.name, &layers, notes).map(|number| layers[number].clone())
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
