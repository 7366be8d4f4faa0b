//! Numbers as people and spreadsheets write them.

use super::angle;
use crate::Decimal;

/// Marks a number whose type is known, such as one from a spreadsheet. It always has a decimal
/// point, whatever mark the rest of the table uses.
pub(super) const TYPED: u8 = 1;

/// A field without the mark of a typed number.
pub(super) fn untyped(field: &[u8]) -> &[u8] {
    field.strip_prefix(&[TYPED]).unwrap_or(field)
}

/// What a field is, under each decimal mark.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Readings {
    pub(super) point: Option<f64>,
    pub(super) comma: Option<f64>,
}

impl Readings {
    pub(super) fn of(field: &[u8]) -> Self {
        let reading = |decimal| {
            let angle =
                || angle::parse(&as_text(field)?, decimal).filter(|angle| angle.is_plainly_one);
            parse(field, decimal).or_else(|| Some(angle()?.degrees))
        };
        Self { point: reading(Decimal::Point), comma: reading(Decimal::Comma) }
    }

    pub(super) fn is_number(self) -> bool {
        self.point.or(self.comma).is_some()
    }

    /// The only decimal mark under which the field is a number.
    pub(super) fn evidence(self) -> Option<Decimal> {
        match self {
            Self { point: Some(_), comma: None } => Some(Decimal::Point),
            Self { point: None, comma: Some(_) } => Some(Decimal::Comma),
            _ => None,
        }
    }

    /// Whether it is two different numbers, as 1,234 is.
    pub(super) fn is_ambiguous(self) -> bool {
        self.point.zip(self.comma).is_some_and(|(a, b)| a != b && !a.is_nan())
    }
}

/// Whether a field is one of the usual words for a missing value.
pub(crate) fn is_missing(field: &[u8]) -> bool {
    const WORDS: [&str; 14] = [
        "", "na", "n/a", "nan", "null", "none", "-", "?", ".", "\\N", "#n/a", "#value!", "#div/0!",
        "#ref!",
    ];
    WORDS.iter().any(|word| word.as_bytes().eq_ignore_ascii_case(field))
}

#[inline]
pub(super) fn parse(field: &[u8], decimal: Decimal) -> Option<f64> {
    if decimal == Decimal::Point
        && let Ok(number) = fast_float2::parse(field)
    {
        return Some(number);
    }
    match field {
        [TYPED, digits @ ..] => fast_float2::parse(digits).ok(),
        _ => parse_formatted(field, decimal),
    }
}

/// The value of a field, or NaN if it is missing. If the field is an `angle`, it may be in degrees
/// and minutes. `angle` is 0 for a longitude and 1 for a latitude.
pub(super) fn value(field: &[u8], decimal: Decimal, angle: Option<usize>) -> Option<f64> {
    let degrees = |axis: usize| {
        let found = angle::parse(&as_text(field)?, decimal)?;
        found.axis.is_none_or(|own| own == axis).then_some(found.degrees)
    };
    // 12d30 would pass for a number as Fortran writes it, and 12 030 for one with a group of
    // thousands.
    let has_marks = field.iter().any(|byte| b"d ".contains(byte));
    let early = angle.filter(|_| has_marks).and_then(degrees);
    early
        .or_else(|| parse(field, decimal))
        .or_else(|| degrees(angle?))
        .or(is_missing(field.trim_ascii()).then_some(f64::NAN))
}

/// In the Western code pages, the no-break space and the degree sign are their own code points.
fn as_text(field: &[u8]) -> Option<std::borrow::Cow<'_, str>> {
    let latin = |_| field.iter().copied().map(char::from).collect();
    (field.len() <= 400).then(|| std::str::from_utf8(field).map_or_else(latin, Into::into))
}

/// Reads a number that may have groups of thousands, a typographic minus, or a degree sign.
fn parse_formatted(field: &[u8], decimal: Decimal) -> Option<f64> {
    let text = as_text(field)?;
    let text = text.trim_matches(|c: char| c.is_whitespace() || "\u{200b}\u{feff}".contains(c));
    let text = text.trim_start_matches('\'').trim_end_matches('°');
    let (sign, text) = match text.strip_prefix(['-', '\u{2212}', '\u{2013}']) {
        Some(rest) => (-1.0, rest),
        None => (1.0, text.strip_prefix('+').unwrap_or(text)),
    };
    let (mark, other) = if decimal == Decimal::Point { ('.', ',') } else { (',', '.') };
    let (whole, rest) = text.split_at(text.find([mark, 'e', 'E', 'd', 'D']).unwrap_or(text.len()));
    let groups: Vec<&str> =
        whole.split([other, ' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '\u{2019}']).collect();
    let grouped_well = (1..=3).contains(&groups[0].len())
        && !groups[0].starts_with('0')
        && groups[1..].iter().all(|group| group.len() == 3);
    let digits = groups.concat();
    if (groups.len() > 1 && !grouped_well)
        || !digits.bytes().all(|b| b.is_ascii_digit())
        || rest.contains(other)
    {
        return None;
    }
    let number: f64 = (digits + &rest.replace(mark, ".").replace(['d', 'D'], "e")).parse().ok()?;
    Some(sign * number)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fields_have_the_readings_that_people_would_give_them() {
        for (field, point, comma) in [
            ("12", Some(12.0), Some(12.0)),
            ("-1.5e3", Some(-1500.0), None),
            ("1,5E-1", None, Some(0.15)),
            ("1,234", Some(1234.0), Some(1.234)),
            ("0,234", None, Some(0.234)),
            ("1.234.567", None, Some(1_234_567.0)),
            ("1,234.5", Some(1234.5), None),
            ("\u{2212}1\u{a0}234,5", None, Some(-1234.5)),
            ("1'234", Some(1234.0), Some(1234.0)),
            ("52.5°", Some(52.5), None),
            ("1.0D2", Some(100.0), None),
            ("12 34", None, None),
            ("1,23,4", None, None),
            ("--1", None, None),
            ("", None, None),
        ] {
            assert_eq!(Readings::of(field.as_bytes()), Readings { point, comma }, "{field}");
        }
    }
}
