//! Text whose code page may be unknown.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};
use oem_cp::code_table::DECODING_TABLE_CP_MAP;

/// An encoding of text.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum CodePage {
    /// One that web browsers know.
    Web(&'static Encoding),
    /// One of DOS, by its number.
    Dos(u16),
}

impl CodePage {
    pub(crate) const UTF_8: Self = Self::Web(UTF_8);

    /// The code page that a flag or a .cpg file names.
    pub(crate) fn named(label: &str) -> Option<Self> {
        let label = label.trim().to_lowercase();
        let web =
            |label: &str| Encoding::for_label(label.as_bytes()).map(Encoding::output_encoding);
        let bare = ["ansi", "oem", "cp", "ibm"]
            .iter()
            .fold(&*label, |rest, word| rest.trim_start_matches(word));
        let other = || match bare.trim() {
            "65001" => Some(UTF_8),
            "932" => web("shift_jis"),
            "936" => web("gbk"),
            "949" => web("euc-kr"),
            "950" => web("big5"),
            iso if iso.starts_with("8859") => {
                web(&format!("iso-8859-{}", iso[4..].trim_start_matches('-')))
            }
            number => web(&format!("windows-{number}")),
        };
        let dos =
            || bare.trim().parse().ok().filter(|number| DECODING_TABLE_CP_MAP.contains_key(number));
        web(&label).or_else(other).map(Self::Web).or_else(|| dos().map(Self::Dos))
    }

    pub(crate) fn is_single_byte(self) -> bool {
        !matches!(self, Self::Web(encoding) if !encoding.is_single_byte())
    }

    pub(crate) fn name(self) -> String {
        match self {
            Self::Web(encoding) => encoding.name().to_owned(),
            Self::Dos(number) => format!("cp{number}"),
        }
    }

    /// The text, with U+FFFD for what is not valid.
    pub(crate) fn decode(self, bytes: &[u8]) -> Cow<'_, str> {
        match self {
            Self::Web(encoding) => encoding.decode_without_bom_handling(bytes).0,
            Self::Dos(number) => DECODING_TABLE_CP_MAP[&number].decode_string_lossy(bytes).into(),
        }
    }
}

/// The text of a field. If no code page is stated, each field has its own, so that one stray byte
/// does not garble the rest of a UTF-8 file.
pub(crate) fn decode(field: &[u8], stated: Option<CodePage>) -> Cow<'_, str> {
    match (stated, std::str::from_utf8(field)) {
        (None, Ok(text)) => text.into(),
        _ => stated.unwrap_or(CodePage::Web(WINDOWS_1252)).decode(field),
    }
}

/// Some `text` without the byte-order marks of UTF-8 that it begins with.
pub(crate) fn without_bom(mut text: &[u8]) -> &[u8] {
    while let Some(rest) = text.strip_prefix(b"\xef\xbb\xbf") {
        text = rest;
    }
    text
}

/// The warning for ids in an unknown code page, of which this is an `example`.
pub(crate) fn guessed_code_page(example: &str) -> String {
    format!(
        "ids that are not UTF-8 are read as windows-1252, such as {example}; if that is garbled, pass --encoding with a code page such as shift_jis or windows-1251"
    )
}
