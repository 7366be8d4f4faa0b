//! Opens a file or standard input, undoes gzip and UTF-16, and tells the format by its content.

use std::fs::File;
use std::io::{Cursor, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};
use nearish::internal::{advised, checkpoint, ensure_memory};
use rayon::prelude::*;

use crate::words::{starts_like_ascii_grid, without_bom};
use crate::{Error, Notes, Result};

/// The number of bytes by which the format is told.
const HEAD: u64 = 4096;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    GeoTiff,
    AsciiGrid,
    Delimited,
    Excel,
    Npy,
    Parquet,
    GeoJson,
}

pub(crate) trait ReadSeek: Read + Seek + Send {}
impl<T: Read + Seek + Send> ReadSeek for T {}

pub(crate) struct Input {
    /// What messages call it.
    pub(crate) name: String,
    pub(crate) path: Option<PathBuf>,
    pub(crate) format: Format,
    /// The length of the content, if it is a regular file that needs no decoding.
    pub(crate) length: Option<u64>,
    pub(crate) notes: Notes,
    reader: Box<dyn Read + Send>,
}

impl Input {
    /// Opens `path`, or standard input for `-`.
    pub(crate) fn open(path: &Path) -> Result<Self> {
        if path == Path::new("-") {
            return Self::new("standard input".into(), Box::new(std::io::stdin()), None);
        }
        let name = path.display().to_string();
        let opened = File::open(path).and_then(|file| Ok((file.metadata()?, file)));
        let (metadata, file) = opened.map_err(|error| {
            let kinds = "a table, a raster, - for standard input, or germany, france or usa";
            Error::io(&name, &error).hint(format!("give {kinds}"))
        })?;
        let length = metadata.is_file().then_some(metadata.len());
        Ok(Self { path: Some(path.to_owned()), ..Self::new(name, Box::new(file), length)? })
    }

    pub(crate) fn from_bytes(name: &str, bytes: Vec<u8>) -> Result<Self> {
        let length = bytes.len() as u64;
        Self::new(name.into(), Box::new(Cursor::new(bytes)), Some(length))
    }

    fn new(name: String, reader: Box<dyn Read + Send>, length: Option<u64>) -> Result<Self> {
        let (format, notes) = (Format::Delimited, Notes::default());
        let mut input = Self { name, path: None, format, length, notes, reader };
        if input.peek()?.starts_with(&[0x1f, 0x8b]) {
            input.decode("gzip", |reader| Box::new(flate2::read::MultiGzDecoder::new(reader)));
        }
        let mut head = input.peek()?;
        input.format = match head[..] {
            [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => Format::GeoTiff,
            [b'P', b'K', 3, 4, ..] => Format::Excel,
            [b'P', b'A', b'R', b'1', ..] => Format::Parquet,
            [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => Format::Npy,
            _ => {
                if let Some(encoding) = utf16(&head) {
                    let mut decoder = encoding_rs_io::DecodeReaderBytesBuilder::new();
                    decoder.encoding(Some(encoding));
                    input.decode(encoding.name(), |reader| Box::new(decoder.build(reader)));
                    head = input.peek()?;
                }
                input.text_format(&head)?
            }
        };
        Ok(input)
    }

    fn decode(
        &mut self,
        what: &str,
        wrap: impl FnOnce(Box<dyn Read + Send>) -> Box<dyn Read + Send>,
    ) {
        self.reader = wrap(std::mem::replace(&mut self.reader, Box::new(std::io::empty())));
        self.length = None;
        self.notes.guess(format!("decoded from {what}"));
    }

    fn peek(&mut self) -> Result<Vec<u8>> {
        let mut head = Vec::new();
        let read = self.reader.by_ref().take(HEAD).read_to_end(&mut head);
        read.map_err(|error| Error::io(&self.name, &error))?;
        let rest = std::mem::replace(&mut self.reader, Box::new(std::io::empty()));
        self.reader = Box::new(Cursor::new(head.clone()).chain(rest));
        Ok(head)
    }

    fn text_format(&self, head: &[u8]) -> Result<Format> {
        let unsupported = match head {
            [0xd0, 0xcf, 0x11, 0xe0, ..] => Some("an old Excel workbook; save it as .xlsx or CSV"),
            [0, 0, 0x27, 0x0a, ..] => Some("a shapefile; save its points as GeoJSON or CSV"),
            [0x89, b'H', b'D', b'F', ..] | [b'C', b'D', b'F', 1 | 2 | 5, ..] => {
                Some("NetCDF or HDF5; convert it to GeoTIFF")
            }
            _ if head.contains(&0) => {
                Some("in no format that nearish reads: it has a NUL byte, so it is not text")
            }
            _ => None,
        };
        if let Some(what) = unsupported {
            return Err(Error::data(&self.name, format!("this file is {what}")));
        }
        let text = without_bom(head).trim_ascii_start();
        Ok(match text.first() {
            Some(b'{') => Format::GeoJson,
            _ if starts_like_ascii_grid(text) => Format::AsciiGrid,
            _ => Format::Delimited,
        })
    }

    pub(crate) fn reader(&mut self) -> &mut (dyn Read + Send) {
        &mut self.reader
    }

    /// All of the content, unless it would not fit in memory.
    pub(crate) fn bytes(&mut self) -> Result<Vec<u8>> {
        // A plain file is read in pieces, on all threads. A stream is read in steps.
        const PIECE: u64 = 1 << 22;
        const STEP: u64 = 1 << 26;
        let fits = |bytes: u64| ensure_memory(|| format!("reading {}", self.name), 2 * bytes);
        fits(self.length.unwrap_or(0))?;
        if let (Some(path), Some(length @ PIECE..)) = (&self.path, self.length) {
            let mut bytes = advised(vec![0; length as usize]);
            bytes.par_chunks_mut(PIECE as usize).enumerate().try_for_each(|(number, piece)| {
                checkpoint()?;
                let read = File::open(path).and_then(|mut file| {
                    file.seek(SeekFrom::Start(number as u64 * PIECE))?;
                    file.read_exact(piece)
                });
                read.map_err(|error| Error::io(&self.name, &error))
            })?;
            return Ok(bytes);
        }
        let mut bytes = advised(Vec::with_capacity(self.length.map_or(0, |l| l as usize + 1)));
        loop {
            let read = self.reader.by_ref().take(STEP).read_to_end(&mut bytes);
            if (read.map_err(|error| Error::io(&self.name, &error))? as u64) < STEP {
                return Ok(bytes);
            }
            checkpoint().and(fits(bytes.len() as u64))?;
        }
    }

    /// The content for random access, and its length. A plain file stays on disk.
    pub(crate) fn seekable(&mut self) -> Result<(Box<dyn ReadSeek>, u64)> {
        if let (Some(path), Some(length)) = (&self.path, self.length) {
            let file = File::open(path).map_err(|error| Error::io(&self.name, &error))?;
            return Ok((Box::new(std::io::BufReader::new(file)), length));
        }
        let bytes = self.bytes()?;
        let length = bytes.len() as u64;
        Ok((Box::new(Cursor::new(bytes)), length))
    }
}

/// UTF-16, by its byte-order mark, or by a zero in most of every other byte.
fn utf16(head: &[u8]) -> Option<&'static Encoding> {
    let zeros = |first: usize| head.iter().skip(first).step_by(2).filter(|b| **b == 0).count();
    let (even, odd, half) = (zeros(0), zeros(1), head.len() / 4);
    match head {
        [0xff, 0xfe, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] => Some(UTF_16BE),
        _ if odd > half && even * 10 < odd => Some(UTF_16LE),
        _ if even > half && odd * 10 < even => Some(UTF_16BE),
        _ => None,
    }
}
