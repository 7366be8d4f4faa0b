//! The words of an ASCII grid, by which it is both recognized and read.

use std::io::BufRead;

use crate::code_page::without_bom;
use crate::error::quoted;
use crate::{Error, Result};

/// The longest word, in bytes. A double written without an exponent takes 310.
const LONGEST_WORD: usize = 400;

const KEYS: [&str; 12] = [
    "ncols",
    "nrows",
    "xllcorner",
    "yllcorner",
    "xllcenter",
    "yllcenter",
    "cellsize",
    "dx",
    "dy",
    "nodata_value",
    "nodata",
    "byteorder",
];

pub(crate) fn key(word: &[u8]) -> Option<&'static str> {
    let word =
        String::from_utf8_lossy(without_bom(word)).to_ascii_lowercase().replace("centre", "center");
    KEYS.into_iter().find(|key| *key == word.trim_end_matches([':', '=']))
}

/// Whether the first line that is no comment is a grid's key and a number.
pub(crate) fn starts_like_ascii_grid(text: &[u8]) -> bool {
    let mut words = Words::new(text, "");
    let is_key = words.next().is_ok_and(|word| word.and_then(key).is_some());
    is_key && words.next().is_ok_and(|word| word.and_then(number).is_some())
}

pub(crate) fn number(word: &[u8]) -> Option<f64> {
    fast_float2::parse(word).ok().or_else(|| {
        let text = std::str::from_utf8(word).ok()?.to_ascii_lowercase();
        let missing =
            ["null", "na", "nodata", "-nan(ind)"].contains(&&*text) || text.contains("#qnan");
        if missing { Some(f64::NAN) } else { text.replace(',', ".").replace('d', "e").parse().ok() }
    })
}

/// Splits text at white space, skips comments, and counts lines.
pub(crate) struct Words<'a, R> {
    reader: R,
    name: &'a str,
    pub(crate) word: Vec<u8>,
    line: u64,
    previous: u8,
}

impl<'a, R: BufRead> Words<'a, R> {
    pub(crate) fn new(reader: R, name: &'a str) -> Self {
        Self { reader, name, word: Vec::new(), line: 1, previous: 0 }
    }

    pub(crate) fn next(&mut self) -> Result<Option<&[u8]>> {
        self.word.clear();
        let mut in_comment = false;
        loop {
            let buffer = self.reader.fill_buf().map_err(|error| Error::io(self.name, &error))?;
            let (available, mut used) = (buffer.len(), 0);
            for &byte in buffer {
                // 0x1a ends a file from DOS.
                let blank = byte.is_ascii_whitespace() || byte == 0x1a || byte == b'=';
                if (blank && !self.word.is_empty()) || self.word.len() > LONGEST_WORD {
                    break;
                }
                self.line += u64::from(byte == b'\r' || (byte == b'\n' && self.previous != b'\r'));
                in_comment |= byte == b'#' && without_bom(&self.word).is_empty();
                if in_comment {
                    self.word.clear();
                    in_comment = byte != b'\n' && byte != b'\r';
                } else if !blank {
                    self.word.push(byte);
                }
                (self.previous, used) = (byte, used + 1);
            }
            self.reader.consume(used);
            if self.word.len() > LONGEST_WORD {
                return Err(self.fault(format!("{} is too long for a number", quoted(&self.word))));
            }
            if used < available || available == 0 {
                return Ok(Some(&self.word[..]).filter(|word| !word.is_empty()));
            }
        }
    }

    pub(crate) fn fault(&self, problem: String) -> Error {
        Error::data(format_args!("{}, line {}", self.name, self.line), problem)
    }

    pub(crate) fn number(&self) -> Result<f64> {
        number(&self.word)
            .ok_or_else(|| self.fault(format!("{} is not a number", quoted(&self.word))))
    }
}
