//! Numbers and users' text, as bytes of CSV and XML.

use crate::Ids;

/// Text that is being built.
#[derive(Default)]
pub(super) struct Text(pub(super) Vec<u8>);

impl Text {
    #[inline]
    pub(super) fn put(&mut self, text: &str) -> &mut Self {
        self.0.extend_from_slice(text.as_bytes());
        self
    }

    #[inline]
    pub(super) fn whole(&mut self, number: impl itoa::Integer) -> &mut Self {
        self.put(itoa::Buffer::new().format(number))
    }

    /// The shortest digits that read back as the same number.
    pub(super) fn real(&mut self, number: f64) -> &mut Self {
        self.put(ryu::Buffer::new().format(number))
    }

    /// The same, with no decimals for a whole number, and nothing at all for NaN.
    pub(super) fn figure(&mut self, number: f64) -> &mut Self {
        match number {
            _ if number.is_nan() => self,
            _ if number.fract() == 0.0 && number.abs() < 1e15 => self.whole(number as i64),
            _ => self.real(number),
        }
    }

    /// A point's name as it is, or its number if the points have no names.
    #[inline]
    pub(super) fn name(&mut self, ids: Option<&Ids>, number: impl Into<u64>) -> &mut Self {
        let number: u64 = number.into();
        match ids {
            Some(ids) => self.put(ids.get(number as usize)),
            None => self.whole(number),
        }
    }

    /// A point's name as a CSV field, or its number if the points have no names.
    #[inline]
    pub(super) fn id(&mut self, ids: Option<&Ids>, number: impl Into<u64>) -> &mut Self {
        let number: u64 = number.into();
        match ids {
            Some(ids) => self.field(ids.get(number as usize)),
            None => self.whole(number),
        }
    }

    /// A CSV field. Text that a spreadsheet would run as a formula gets a leading apostrophe.
    pub(super) fn field(&mut self, text: &str) -> &mut Self {
        let is_number = text.parse::<f64>().is_ok_and(f64::is_finite);
        let is_formula =
            text.trim_start().starts_with(['=', '+', '-', '@']) || text.starts_with(['\t', '\r']);
        if is_number {
            return self.put(text);
        }
        self.put(if is_formula { "\"'" } else { "\"" }).put(&text.replace('"', "\"\"")).put("\"")
    }
}

/// Text that is safe in the content and the attributes of XML and HTML.
pub fn escape_xml(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '"' | '\'' | '\t' | '\n' | '\r' => escaped.push_str(&format!("&#{};", u32::from(c))),
            // XML 1.0 has no way to write these.
            '\0'..' ' | '\u{fffe}' | '\u{ffff}' => escaped.push(char::REPLACEMENT_CHARACTER),
            c => escaped.push(c),
        }
    }
    escaped
}
