//! Streams of bytes into a file or standard output, compressed if the name asks for that.

use std::io::{BufWriter, Write};
use std::path::Path;
use std::time::{Duration, Instant};

use crate::staged::{Staged, open};
use crate::{Error, Guard, Result};

/// Compresses pieces of an output where its name asks for that. It can be used on any thread.
#[derive(Clone, Copy)]
pub(crate) struct Packer {
    gzip: bool,
}

impl Packer {
    /// The bytes to write for a piece. Compressed pieces in a row make one valid gzip file.
    pub(crate) fn pack(self, piece: Vec<u8>) -> Vec<u8> {
        if !self.gzip {
            return piece;
        }
        let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::new(3));
        encoder.write_all(&piece).and_then(|()| encoder.finish()).expect("a Vec takes any write")
    }
}

/// A file or stream that is being written.
pub struct Output {
    name: String,
    writer: BufWriter<Box<dyn Write + Send>>,
    packer: Packer,
    is_empty: bool,
    busy: Duration,
    staged: Staged,
}

impl Output {
    /// Starts writing to `path`, or to standard output if there is none or it is `-`.
    pub fn create(path: Option<&Path>, guard: &Guard) -> Result<Self> {
        let Some(path) = path.filter(|path| *path != Path::new("-")) else {
            guard.write_standard_output()?;
            return Ok(Self::new(
                "standard output",
                Box::new(std::io::stdout()),
                Staged::default(),
            ));
        };
        guard.write(path)?;
        let name = path.display().to_string();
        let (file, staged) = open(path).map_err(|error| match error.kind() {
            std::io::ErrorKind::NotFound => Error::io(&name, &error).hint("its folder must exist"),
            _ => Error::io(&name, &error),
        })?;
        let gzip = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz"));
        Ok(Self { packer: Packer { gzip }, ..Self::new(&name, Box::new(file), staged) })
    }

    fn new(name: &str, writer: Box<dyn Write + Send>, staged: Staged) -> Self {
        let (writer, packer) = (BufWriter::with_capacity(1 << 16, writer), Packer { gzip: false });
        Self { name: name.to_owned(), writer, packer, is_empty: true, busy: Duration::ZERO, staged }
    }

    /// The time that has been spent in writing.
    pub fn busy(&self) -> Duration {
        self.busy
    }

    /// The packer for [`write_packed`](Self::write_packed).
    pub(crate) fn packer(&self) -> Packer {
        self.packer
    }

    /// Writes a piece that [`Packer::pack`] has made.
    pub(crate) fn write_packed(&mut self, piece: &[u8]) -> Result<()> {
        self.is_empty = false;
        let start = Instant::now();
        let written = self.writer.write_all(piece);
        self.busy += start.elapsed();
        written.map_err(|error| Error::io(&self.name, &error))
    }

    /// Packs and writes a piece.
    pub fn write(&mut self, piece: impl Into<Vec<u8>>) -> Result<()> {
        self.write_packed(&self.packer.pack(piece.into()))
    }

    /// Writes what is left. The file gets its name from [`Staged::commit`].
    pub fn finish(mut self) -> Result<Staged> {
        if self.is_empty {
            self.write("")?;
        }
        self.writer.flush().map_err(|error| Error::io(&self.name, &error))?;
        Ok(self.staged)
    }

    /// Writes all of `content`, and finishes.
    pub fn finish_with(mut self, content: impl Into<Vec<u8>>) -> Result<Staged> {
        self.write(content)?;
        self.finish()
    }
}
