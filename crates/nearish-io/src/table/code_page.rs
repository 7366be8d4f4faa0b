//! Text whose code page may be unknown.

use std::borrow::Cow;

use encoding_rs::{Encoding, WINDOWS_1252};

use super::number::TYPED;

/// The text of a field. If no encoding is stated, each field has its own, so that one stray byte
/// does not garble the rest of a UTF-8 file.
pub(super) fn decode<'a>(field: &'a [u8], stated: Option<&'static Encoding>) -> Cow<'a, str> {
    let field = field.strip_prefix(&[TYPED]).unwrap_or(field);
    match (stated, std::str::from_utf8(field)) {
        (None, Ok(text)) => text.into(),
        _ => stated.unwrap_or(WINDOWS_1252).decode_without_bom_handling(field).0,
    }
}

/// The warning for ids in an unknown code page, of which this is an `example`.
pub(super) fn guessed_code_page(example: &str) -> String {
    format!(
        "ids that are not UTF-8 are read as windows-1252, such as {example}; if that is garbled, pass --encoding with a code page such as shift_jis or windows-1251"
    )
}
