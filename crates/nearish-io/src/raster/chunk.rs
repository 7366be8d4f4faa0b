//! Turns the bytes of one TIFF strip or tile into numbers.
//!
//! The `tiff` crate reads only the tags. Its decoder treats cells as colors, and version 0.11
//! refuses some valid LZW tiles.

use std::io::{Error, ErrorKind, Read, Result};

/// How the samples of a file are stored, in the codes of its tags.
#[derive(Clone, Copy)]
pub(super) struct Encoding {
    pub(super) compression: u64,
    pub(super) predictor: u64,
    pub(super) sample_format: u64,
    pub(super) bits: u64,
    pub(super) big_endian: bool,
    /// The samples of one cell that lie side by side.
    pub(super) stride: usize,
}

/// The value of a sample's bits.
type Reading = fn(u64) -> f64;
/// Fills its second argument from the compressed bytes in its first.
type Expander = fn(&[u8], &mut [u8]) -> Result<()>;

/// An [`Encoding`] that is supported.
pub(super) struct Codec {
    encoding: Encoding,
    reading: Reading,
    expander: Expander,
}

impl Codec {
    /// The error names what is not supported.
    pub(super) fn new(encoding: Encoding) -> std::result::Result<Self, String> {
        let reading: Reading = match (encoding.sample_format, encoding.bits) {
            (1, 1 | 2 | 4 | 8 | 16 | 32 | 64) => |bits| bits as f64,
            (2, 8) => |bits| f64::from(bits as i8),
            (2, 16) => |bits| f64::from(bits as i16),
            (2, 32) => |bits| f64::from(bits as i32),
            (2, 64) => |bits| bits as i64 as f64,
            (3, 16) => |bits| half::f16::from_bits(bits as u16).into(),
            (3, 32) => |bits| f32::from_bits(bits as u32).into(),
            (3, 64) => f64::from_bits,
            (format, bits) => return Err(format!("sample format {format} with {bits} bits")),
        };
        let expander: Expander = match encoding.compression {
            1 => |mut stored, out| stored.read_exact(out),
            5 => lzw,
            8 | 32946 => |stored, out| flate2::bufread::ZlibDecoder::new(stored).read_exact(out),
            32773 => pack_bits,
            50000 => |stored, out| zstd::Decoder::with_buffer(stored)?.read_exact(out),
            other => return Err(format!("compression {other}")),
        };
        match encoding.predictor {
            1 => Ok(Self { encoding, reading, expander }),
            2 | 3 if encoding.bits >= 8 => Ok(Self { encoding, reading, expander }),
            other => Err(format!("predictor {other}")),
        }
    }

    /// The bytes of a row of this many cells.
    pub(super) fn row_bytes(&self, cells: u32) -> u64 {
        (u64::from(cells) * self.encoding.stride as u64 * self.encoding.bits).div_ceil(8)
    }

    pub(super) fn expand(&self, stored: &[u8], rows: &mut [u8]) -> Result<()> {
        (self.expander)(stored, rows)
    }

    /// The numbers in one expanded row, for the sample of each cell that is at `place`.
    pub(super) fn cells(&self, row: &mut [u8], place: usize) -> impl Iterator<Item = f64> {
        let Encoding { predictor, bits, big_endian, stride, .. } = self.encoding;
        let (size, reading) = (bits as usize / 8, self.reading);
        let samples = 8 * row.len() / bits as usize;
        // This predictor gathers the samples' bytes by significance, and stores their differences.
        if predictor == 3 {
            (stride..row.len()).for_each(|at| row[at] = row[at].wrapping_add(row[at - stride]));
        }
        let join = |bits: u64, byte: &u8| bits << 8 | u64::from(*byte);
        let mut sum = 0u64;
        (place..samples).step_by(stride).map(move |sample| {
            let stored = match (predictor, big_endian) {
                _ if size == 0 => {
                    let end = (sample + 1) * bits as usize;
                    u64::from(row[(end - 1) / 8]) >> (end.next_multiple_of(8) - end)
                }
                (3, _) => row[sample..].iter().step_by(samples).fold(0, join),
                (_, true) => row[sample * size..][..size].iter().fold(0, join),
                (_, false) => row[sample * size..][..size].iter().rfold(0, join),
            };
            sum = if predictor == 2 { sum.wrapping_add(stored) } else { stored };
            reading(sum & u64::MAX >> (64 - bits))
        })
    }
}

fn too_short() -> Error {
    Error::new(ErrorKind::UnexpectedEof, "a strip or tile ends early")
}

/// Stops once `out` is full, because some writers leave out the end code.
fn lzw(mut stored: &[u8], mut out: &mut [u8]) -> Result<()> {
    let mut decoder = weezl::decode::Decoder::with_tiff_size_switch(weezl::BitOrder::Msb, 8);
    loop {
        let step = decoder.decode_bytes(stored, out);
        (stored, out) = (&stored[step.consumed_in..], &mut out[step.consumed_out..]);
        match step.status {
            _ if out.is_empty() => return Ok(()),
            Err(error) => return Err(Error::other(error)),
            Ok(_) if step.consumed_in + step.consumed_out == 0 => return Err(too_short()),
            Ok(_) => {}
        }
    }
}

fn pack_bits(mut stored: &[u8], mut out: &mut [u8]) -> Result<()> {
    while !out.is_empty() {
        let header = *stored.split_off_first().ok_or_else(too_short)? as i8;
        if header == i8::MIN {
            continue;
        }
        let length = out.len().min(usize::from(header.unsigned_abs()) + 1);
        let run = out.split_off_mut(..length).ok_or_else(too_short)?;
        match header {
            0.. => stored.read_exact(run)?,
            _ => run.fill(*stored.split_off_first().ok_or_else(too_short)?),
        }
    }
    Ok(())
}
