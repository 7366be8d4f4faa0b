//! Rows that are no real places: marks for a missing value, a count of the rows, or their total.

use std::collections::HashMap;

use super::range::Extent;
use super::{Evidence, Reading};
use crate::{Notes, grouped};

pub(super) fn check(evidence: &Evidence, extent: &Extent, notes: &mut Notes) {
    let warning = sentinel(evidence, extent)
        .or_else(|| origin(evidence, extent))
        .or_else(|| count_first(evidence))
        .or_else(|| total_last(evidence))
        .or_else(|| pile(evidence));
    warning.into_iter().for_each(|text| notes.warn(text));
}

fn rows_are(count: usize) -> String {
    format!("{} {}", grouped(count), if count == 1 { "row is" } else { "rows are" })
}

/// Whether a number is one that commonly marks a missing value, such as -9999.
fn is_sentinel(number: f64) -> bool {
    let digits = number.abs().to_string();
    let is_nines = number.abs() >= 99.0 && digits.chars().all(|c| c == '9' || c == '.');
    is_nines || [-32768.0, -32767.0, -2147483648.0].contains(&number) || number.abs() > 1e30
}

/// A sentinel is at one end of the range, with a gap between it and the real values.
fn sentinel(evidence: &Evidence, extent: &Extent) -> Option<String> {
    let ends = (0..2).flat_map(|axis| extent.0[axis].map(|end| (axis, end)));
    ends.filter(|(_, end)| is_sentinel(*end)).find_map(|(axis, mark)| {
        let others = || evidence.points().filter(|point| point[axis] != mark);
        let [low, high] = Extent::around(others()).0[axis];
        let gap = (low - mark).max(mark - high);
        let is_apart = gap > high - low || (mark < 0.0 && low >= 0.0);
        let count = evidence.points().len() - others().count();
        let is_common_mark = mark.abs() < 1e30 || high.max(-low) < 1e20;
        (low < high && is_apart && is_common_mark).then(|| {
            format!(
                "{} at {mark:?}, far from all others. If that marks a missing place, pass --nodata={mark:?}",
                rows_are(count)
            )
        })
    })
}

/// Rows at 0, 0, where the others are far from there.
fn origin(evidence: &Evidence, extent: &Extent) -> Option<String> {
    if extent.gap_to_origin() > 0.0 || (evidence.is_angular() && evidence.is_confirmed) {
        return None;
    }
    let is_zero = |point: &&[f64]| point[..2] == [0.0; 2];
    let zeros = Some(evidence.points().filter(is_zero).count()).filter(|zeros| *zeros > 0)?;
    let others = || evidence.points().filter(|point| !is_zero(point));
    let rest = Extent::around(others());
    let is_apart = match evidence.reading {
        Reading::Polar => false,
        Reading::Lengths => {
            others().count() >= 3 && rest.gap_to_origin() > rest.diagonal().max(1000.0)
        }
        _ => {
            let near = if evidence.is_angular() { 1.0 } else { 1e5 };
            let is_alone = others().all(|point| point[0].abs().max(point[1].abs()) > near);
            others().next().is_some() && (rest.gap_to_origin() >= near || (zeros > 1 && is_alone))
        }
    };
    is_apart.then(|| {
        format!(
            "{} at 0, 0, far from all others. If that marks a missing place, pass --nodata 0",
            rows_are(zeros)
        )
    })
}

/// A table without a header whose first row states the number of the other rows.
fn count_first(evidence: &Evidence) -> Option<String> {
    let first = evidence.points().next().filter(|_| evidence.names[0].is_empty())?;
    let count = evidence.points().len() - 1;
    if count < 4 || !first.contains(&(count as f64)) || first.iter().any(|x| x.fract() != 0.0) {
        return None;
    }
    let others = || evidence.points().skip(1);
    let rest = Extent::around(others());
    let is_far = |axis: usize| {
        let [low, high] = rest.0[axis];
        (low - first[axis]).max(first[axis] - high) > high - low
    };
    let have_decimals = others().take(100).all(|point| point.iter().any(|x| x.fract() != 0.0));
    (is_far(0) || is_far(1) || have_decimals).then(|| {
        let place = (evidence.locate)(0);
        format!(
            "{place} seems to state the number of points, and is read as one; delete it if it does"
        )
    })
}

/// A last row that is the sum of the rows above it.
fn total_last(evidence: &Evidence) -> Option<String> {
    let count = evidence.points().len() - 1;
    let last = evidence.points().next_back().filter(|_| count >= 4)?;
    let is_sum = |axis: usize| {
        let sum: f64 = evidence.points().take(count).map(|point| point[axis]).sum();
        let is_new = || evidence.points().take(count).all(|point| point[axis].abs() < sum.abs());
        (sum - last[axis]).abs() < 1e-5 * sum.abs() && is_new()
    };
    (is_sum(0) && is_sum(1)).then(|| {
        let place = (evidence.locate)(count);
        format!(
            "{place} looks like a row of totals, and is read as a point; delete it if it is one"
        )
    })
}

/// Far more rows at one place than at any other, as when unknown addresses get a default place.
fn pile(evidence: &Evidence) -> Option<String> {
    let rows = evidence.points().len();
    let mut counts = HashMap::<Vec<u64>, usize>::new();
    for point in evidence.points().step_by(rows.div_ceil(1000)) {
        *counts.entry(point.iter().map(|x| x.to_bits()).collect()).or_default() += 1;
    }
    let (place, most) =
        counts.iter().max_by_key(|(_, count)| **count).map(|(at, n)| (at.clone(), *n))?;
    counts.remove(&place);
    let next = counts.values().copied().max().unwrap_or(0);
    // A few places with many rows each are groups, such as the people of some towns.
    let stands_out = most >= 8 * next && (counts.len() >= 20 || counts.is_empty());
    (most >= 10 && stands_out).then(|| {
        let place: Vec<f64> = place.into_iter().map(f64::from_bits).collect();
        let count = evidence.points().filter(|point| *point == place).count();
        format!(
            "{} of its {} rows are at one place, {place:?}. If that stands for an unknown place, leave them out",
            grouped(count),
            grouped(rows)
        )
    })
}
