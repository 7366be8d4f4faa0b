//! Numbers and names, as pictures and the report show them.

use nearish::spread::Measure;
use nearish_io::grouped;

/// A number for a label, rounded to six digits.
pub(crate) fn label(x: f64) -> String {
    with_digits(x, 6)
}

/// The label of a round number on an axis. It keeps the digits that tell it from its neighbors, as
/// on the map of a small field in UTM coordinates.
pub(crate) fn tick(x: f64) -> String {
    format!("{}{}", if x < 0.0 { "−" } else { "" }, with_digits(x.abs(), 12))
}

/// A number of 0 or more, rounded to so many significant `digits`.
fn with_digits(x: f64, digits: usize) -> String {
    let x: f64 = format!("{x:.*e}", digits - 1).parse().unwrap_or(x);
    let plain = x.to_string();
    match x {
        0.0 => "0".to_owned(),
        1e-4..1e12 => grouped(x as u64) + plain.find('.').map_or("", |point| &plain[point..]),
        _ => format!("{x:e}"),
    }
}

/// A mean or a quantile, with decimals only where it is small.
pub fn figure(x: f64) -> String {
    match x {
        ..0.0 => format!("−{}", figure(-x)),
        1e15.. => label(x),
        _ if x >= 100.0 || x.fract() == 0.0 => grouped(x.round() as u64),
        1.0.. => format!("{x:.1}"),
        _ => format!("{x:.2}"),
    }
}

/// What a measure is called in a heading.
pub fn title(measure: Measure) -> &'static str {
    match measure {
        Measure::Cases => "Cases",
        Measure::Steps => "Steps",
        Measure::Peak => "Peak",
        Measure::Reported => "Reported",
        Measure::Culled => "Culled",
        Measure::Vaccinated => "Vaccinated",
        Measure::CulledSize => "Size culled",
        Measure::VaccinatedSize => "Size vaccinated",
        other => other.name(),
    }
}

/// At `most` so many characters of `text`, on one line.
pub(crate) fn shortened(text: &str, most: usize) -> String {
    let shown = text.chars().take(most).map(|c| if c.is_control() { ' ' } else { c });
    shown.chain(text.chars().nth(most).map(|_| '…')).collect()
}

/// An estimate, to three significant digits. NaN is a dash.
pub fn significant(x: f64) -> String {
    match format!("{x:.2e}").parse::<f64>() {
        Ok(x) if x < 0.0 && x.is_finite() => format!("-{}", label(-x)),
        Ok(x) if x.is_finite() => label(x),
        _ => "–".to_owned(),
    }
}

pub(crate) fn percent(share: f64) -> String {
    format!("{}%", significant(100.0 * share))
}

#[test]
fn ticks_keep_the_digits_that_tell_them_apart() {
    let ticks = [5_812_345.0, 1000.5, -3.0 * 0.1, 0.0, 2e-7].map(tick);
    assert_eq!(ticks, ["5,812,345", "1,000.5", "−0.3", "0", "2e-7"]);
    assert_eq!([1234.5678, 5_812_346.0].map(label), ["1,234.57", "5,812,350"]);
}
