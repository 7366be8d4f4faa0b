//! Longitudes and latitudes with a hemisphere, or in degrees, minutes and seconds.

use crate::Decimal;

/// Degrees as they were written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Angle {
    pub(super) degrees: f64,
    /// 0 if its hemisphere makes it a longitude, and 1 if a latitude.
    pub(super) axis: Option<usize>,
    /// Whether it is certainly an angle. Text such as 12:30 or 12N could also be something else.
    pub(super) is_plainly_one: bool,
}

/// The signs that end degrees, minutes and seconds.
const MARKS: [&str; 3] = ["°º˚d", "′'’´‘\u{92}m", "″\"”“\u{94}s"];

fn hemisphere(letter: char) -> Option<(usize, f64)> {
    [('E', (0, 1.0)), ('W', (0, -1.0)), ('N', (1, 1.0)), ('S', (1, -1.0))]
        .into_iter()
        .find(|(known, _)| *known == letter.to_ascii_uppercase())
        .map(|found| found.1)
}

pub(super) fn parse(text: &str, decimal: Decimal) -> Option<Angle> {
    let text = text.trim().replace("''", "\"").replace("′′", "\"").replace("deg", "°");
    let is_seconds = text.ends_with('s') && text.contains('m');
    let first = text.chars().next().and_then(hemisphere).map(|side| (side, &text[1..]));
    let last = || {
        text.chars()
            .next_back()
            .and_then(hemisphere)
            .filter(|_| !is_seconds)
            .map(|side| (side, &text[..text.len() - 1]))
    };
    let (side, rest) =
        first.or_else(last).map_or((None, &*text), |(side, rest)| (Some(side), rest.trim()));
    let (sign, mut rest) = match (rest.strip_prefix(['-', '\u{2212}']), side) {
        // It is unclear whether a minus and a hemisphere agree or cancel.
        (Some(_), Some(_)) => return None,
        (Some(rest), None) => (-1.0, rest),
        (None, side) => (side.map_or(1.0, |side| side.1), rest.trim_start_matches('+')),
    };
    let mark = if decimal == Decimal::Point { '.' } else { ',' };
    let (mut degrees, mut parts) = (0.0, 0);
    while !rest.is_empty() {
        let (digits, after) = rest
            .split_at(rest.find(|c: char| !c.is_ascii_digit() && c != mark).unwrap_or(rest.len()));
        let (value, marks): (f64, _) = (digits.replace(mark, ".").parse().ok()?, MARKS.get(parts)?);
        rest = after
            .trim_start()
            .strip_prefix(|c| marks.contains(c) || c == ':' || (c == '-' && side.is_some()))
            .unwrap_or(after)
            .trim_start();
        if (parts > 0 && value > 60.0) || (digits.contains(mark) && !rest.is_empty()) {
            return None;
        }
        degrees += value / [1.0, 60.0, 3600.0][parts];
        parts += 1;
    }
    let is_plainly_one =
        text.contains(['°', 'º', '˚']) || (side.is_some() && (parts > 1 || text.contains(mark)));
    (parts > 0).then_some(Angle {
        degrees: sign * degrees,
        axis: side.map(|side| side.0),
        is_plainly_one,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn angles_are_read_as_people_write_them() {
        let degrees =
            |text: &str| parse(text, Decimal::Point).map(|angle| (angle.degrees, angle.axis));
        for text in [
            "12.5125°S",
            "S 12.5125",
            "12°30′45″S",
            "12° 30' 45'' s",
            "12 30 45 S",
            "S12°30.75'",
            "12-30-45S",
            "12d30m45sS",
        ] {
            assert!(
                degrees(text)
                    .is_some_and(|(x, axis)| (x + 12.5125).abs() < 1e-12 && axis == Some(1)),
                "{text}"
            );
        }
        assert_eq!(
            ["-0°30'", "0:30:00", "0d30m0s"].map(degrees),
            [Some((-0.5, None)), Some((0.5, None)), Some((0.5, None))]
        );
        assert_eq!(parse("7°15,0'E", Decimal::Comma).map(|angle| angle.degrees), Some(7.25));
        for text in
            ["", "N", "-12°W", "12°61'", "12.5°30'", "12°30'45\"6", "12°O", "12'30°", "N12S", "é"]
        {
            assert_eq!(degrees(text), None, "{text}");
        }
    }
}
