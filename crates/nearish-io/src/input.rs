//! Opens a file or standard input, decodes gzip, ZIP and UTF-16, and detects the format from the
//! content.

use std::fs::File;
use std::io::{Cursor, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};
use nearish::internal::{advised, checkpoint, ensure_memory, try_map};

use crate::archive::Archive;
use crate::signature::{self, Format};
use crate::{Error, Guard, Notes, Options, Result};

/// The number of bytes from which the format is detected.
const HEAD: u64 = 4096;
/// The most bytes that are read of a side file with text, such as a .prj file.
const SIDE_TEXT: u64 = 1 << 24;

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
    /// The sheet or the layer to read, if one was named.
    pub(crate) layer: Option<String>,
    /// Whether lines and polygons are wanted, and not points.
    pub(crate) takes_lines: bool,
    pub(crate) guard: Guard,
    /// The archive that it is a member of, and its name there.
    member: Option<(Arc<Archive>, String)>,
    reader: Box<dyn Read + Send>,
}

impl Input {
    /// Opens the data at `path`. That may be a folder of Parquet files, or a member of a ZIP
    /// archive.
    pub(crate) fn open_data(path: &Path, options: &Options) -> Result<Self> {
        if path.is_dir() {
            let empty = Self::from_bytes(&path.display().to_string(), Vec::new())?;
            return Ok(Self {
                path: Some(path.to_owned()),
                format: Format::Parts,
                guard: options.guard.clone(),
                ..empty
            });
        }
        let kinds =
            "give a table, a raster, - for standard input, or germany, france, usa or uniform";
        let input = Self::open(path, &options.guard).map_err(|error| match error.kind {
            crate::Kind::Io(std::io::ErrorKind::NotFound) => error.hint(kinds),
            _ => error,
        });
        input?.unpacked(options)
    }

    /// If this input is a ZIP archive, returns the member with the data. Otherwise it returns the
    /// input itself.
    pub(crate) fn unpacked(mut self, options: &Options) -> Result<Self> {
        self.layer = options.layer.clone();
        let Some(archive) = self.archive()? else { return self.checked() };
        let name = archive.choose(&mut self.layer, &mut self.notes)?;
        let member = Self::from_bytes(&format!("{name} in {}", self.name), archive.read(&name)?)?;
        let Self { notes, layer, .. } = self;
        let mut member = Self { member: Some((Arc::new(archive), name)), notes, layer, ..member };
        member.archive()?;
        member.checked()
    }

    /// Opens this input if it is a ZIP archive. A workbook is one too, but only gets its format.
    fn archive(&mut self) -> Result<Option<Archive>> {
        if self.format != Format::Zip {
            return Ok(None);
        }
        let archive = Archive::open(&self.name.clone(), self.bytes()?)?;
        if !archive.is_workbook()? {
            return Ok(Some(archive));
        }
        self.format = Format::Excel;
        self.reader = Box::new(Cursor::new(archive.bytes()));
        Ok(None)
    }

    fn checked(self) -> Result<Self> {
        match self.format {
            Format::Foreign(what, advice) => {
                Err(Error::data(&self.name, format!("this file is {what}")).hint(advice))
            }
            Format::Zip => Err(Error::data(&self.name, "it is an archive within an archive")
                .hint("unpack it first")),
            Format::GeoPackage | Format::Excel => Ok(self),
            _ if self.layer.is_some() => Err(Error::usage(format!(
                "--layer is for a GeoPackage, a workbook or a ZIP archive, and {} is none",
                self.name
            ))),
            _ => Ok(self),
        }
    }

    /// The first side file that has one of the `endings`, in upper or lower case. An ending
    /// replaces the extension, unless it begins with `+`; then it is appended.
    pub(crate) fn beside(&self, endings: &[&str]) -> Result<Option<Self>> {
        let member = self.member.as_ref().map(|(_, name)| Path::new(name));
        let Some(path) = member.or(self.path.as_deref()) else { return Ok(None) };
        let is_packed =
            path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz"));
        let whole = if is_packed { path.with_extension("") } else { path.to_owned() };
        for ending in
            endings.iter().flat_map(|ending| [ending.to_lowercase(), ending.to_uppercase()])
        {
            let mut other =
                if ending.starts_with('+') { whole.clone() } else { whole.with_extension("") }
                    .into_os_string();
            other.push(ending.trim_start_matches('+'));
            match &self.member {
                Some((archive, _)) if archive.has(&other.to_string_lossy()) => {
                    let name = other.to_string_lossy();
                    return Self::from_bytes(&name, archive.read(&name)?).map(Some);
                }
                None if Path::new(&other).is_file() => {
                    return Self::open(Path::new(&other), &self.guard).map(Some);
                }
                _ => {}
            }
        }
        Ok(None)
    }

    /// The name and the text of such a file.
    pub(crate) fn text_beside(&self, endings: &[&str]) -> Result<Option<(String, String)>> {
        let Some(Self { name, reader, .. }) = self.beside(endings)? else { return Ok(None) };
        let mut bytes = Vec::new();
        reader.take(SIDE_TEXT).read_to_end(&mut bytes).map_err(|error| Error::io(&name, &error))?;
        Ok(Some((
            name,
            String::from_utf8_lossy(crate::code_page::without_bom(&bytes)).into_owned(),
        )))
    }

    /// Opens `path`, or standard input for `-`.
    pub(crate) fn open(path: &Path, guard: &Guard) -> Result<Self> {
        if path == Path::new("-") {
            static IS_TAKEN: AtomicBool = AtomicBool::new(false);
            if IS_TAKEN.swap(true, Ordering::Relaxed) {
                return Err(Error::usage("only one input can be standard input"));
            }
            guard.read_standard_input()?;
            return Self::new("standard input".into(), Box::new(std::io::stdin()), None);
        }
        let name = path.display().to_string();
        let opened = File::open(path).and_then(|file| Ok((file.metadata()?, file)));
        let (metadata, file) = opened.map_err(|error| Error::io(&name, &error))?;
        guard.read(path)?;
        let length = metadata.is_file().then_some(metadata.len());
        Ok(Self {
            path: Some(path.to_owned()),
            guard: guard.clone(),
            ..Self::new(name, Box::new(file), length)?
        })
    }

    /// The content of a file that may begin with any bytes, so that nothing can be told from those.
    /// Only the extension `.gz` has it decompressed.
    pub(crate) fn raw_bytes(path: &Path, guard: &Guard) -> Result<Vec<u8>> {
        let mut input = Self::from_bytes(&path.display().to_string(), Vec::new())?;
        let file = File::open(path).map_err(|error| Error::io(&input.name, &error))?;
        guard.read(path)?;
        input.length = None;
        input.reader = Box::new(file);
        if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz")) {
            input.decode("gzip", |reader| Box::new(flate2::read::MultiGzDecoder::new(reader)));
        }
        input.bytes()
    }

    pub(crate) fn from_bytes(name: &str, bytes: Vec<u8>) -> Result<Self> {
        let length = bytes.len() as u64;
        Self::new(name.into(), Box::new(Cursor::new(bytes)), Some(length))
    }

    fn new(name: String, reader: Box<dyn Read + Send>, length: Option<u64>) -> Result<Self> {
        let (format, notes) = (Format::Delimited, Notes::default());
        let mut input = Self {
            name,
            path: None,
            format,
            length,
            notes,
            layer: None,
            takes_lines: false,
            guard: Guard::default(),
            member: None,
            reader,
        };
        if input.peek()?.starts_with(&[0x1f, 0x8b]) {
            input.decode("gzip", |reader| Box::new(flate2::read::MultiGzDecoder::new(reader)));
        }
        let mut head = input.peek()?;
        if let (None, Some(encoding)) = (signature::binary(&head), utf16(&head)) {
            let mut decoder = encoding_rs_io::DecodeReaderBytesBuilder::new();
            decoder.encoding(Some(encoding));
            input.decode(encoding.name(), |reader| Box::new(decoder.build(reader)));
            head = input.peek()?;
        }
        input.format = signature::binary(&head).unwrap_or_else(|| signature::text(&head));
        Ok(input)
    }

    fn decode(
        &mut self,
        what: &str,
        wrap: impl FnOnce(Box<dyn Read + Send>) -> Box<dyn Read + Send>,
    ) {
        self.reader = wrap(self.take_reader());
        self.length = None;
        self.notes.guess(format!("decoded from {what}"));
    }

    pub(crate) fn peek(&mut self) -> Result<Vec<u8>> {
        let mut head = Vec::new();
        let read = self.reader.by_ref().take(HEAD).read_to_end(&mut head);
        read.map_err(|error| Error::io(&self.name, &error))?;
        let rest = self.take_reader();
        self.reader = Box::new(Cursor::new(head.clone()).chain(rest));
        Ok(head)
    }

    /// Takes the content out of this input, as a stream.
    pub(crate) fn take_reader(&mut self) -> Box<dyn Read + Send> {
        std::mem::replace(&mut self.reader, Box::new(std::io::empty()))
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
            try_map(bytes.chunks_mut(PIECE as usize).enumerate(), |(number, piece)| {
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
            // A vector that doubled its capacity would take far more memory than was checked.
            if self.length.is_none() && !bytes.is_empty() {
                bytes.reserve_exact(STEP as usize + 1);
            }
            let read = self.reader.by_ref().take(STEP).read_to_end(&mut bytes);
            if (read.map_err(|error| Error::io(&self.name, &error))? as u64) < STEP {
                return Ok(bytes);
            }
            checkpoint().and(fits(bytes.len() as u64 + STEP))?;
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

/// Detects UTF-16 by its byte-order mark, or by zeros in most of the even or the odd bytes.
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
