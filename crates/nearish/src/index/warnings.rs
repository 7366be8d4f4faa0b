//! Signs that a call is probably not what was meant.

use std::collections::HashMap;

use super::Index;
use super::spacing::Spacing;
use crate::engine::{DrawRequest, Scratch, Source, Work};
use crate::kernel::{Link, Separations};
use crate::random::Key;
use crate::space::Bounds;
use crate::{Kernel, Method, Points, Space};

/// A warning if `kernel` makes queries look at many points and find few. It takes a few draws to
/// tell, and usually only one. If the kernel fails, the error is left for the real draws to report.
pub fn scan_warning(index: &Index, kernel: &Kernel) -> Option<String> {
    const DRAWS: u64 = 5;
    let points =
        (index.method == Method::Auto && index.len >= 10_000).then_some(index.len as u64)?;
    // A function never rises, and so forces no scan.
    kernel.formula()?;
    let (table, mut scratch) = (index.table(kernel, Bounds::EMPTY).ok()?, Scratch::default());
    for draw in 1..=DRAWS {
        let position = (points * draw / (DRAWS + 1)) as u32;
        let source = Source { own: position, ..Source::new(index.place(position as usize), 1.0) };
        let key = Key::queries(0, draw);
        index
            .engine
            .draw(&DrawRequest::new(&table), &[source], key, &mut scratch, &mut |_| Ok(()))
            .ok()?;
        let Work { candidates, neighbors, .. } = scratch.found.work;
        if candidates < draw * points / 4 || candidates < 100 * neighbors {
            return None;
        }
    }
    let Work { candidates, neighbors, .. } = scratch.found.work;
    Some(format!(
        "this kernel makes each query look at about {} of the {points} points, to find {}. The result \
         is exact but slow: a query costs as much as for the lowest falling kernel above this one",
        (candidates / DRAWS).min(points),
        neighbors / DRAWS
    ))
}

/// A warning if `point`, which the option `name` gave, is far outside the data.
pub fn stray_warning(index: &Index, name: &str, point: &[f64]) -> Option<String> {
    let is_far = |point: &[f64]| {
        let (place, bounds) =
            (index.space.admit("point", point, index.dimension).ok()?, index.bounds);
        let length = |side: &dyn Fn(usize) -> f64| (0..3).map(side).fold(0.0, libm::hypot);
        Some(
            length(&|axis| bounds.gap(axis, place[axis])) > length(&|axis| bounds.side(axis)) / 4.0,
        )
    };
    let unit = match index.space {
        _ if index.len < 2 || !is_far(point)? => return None,
        Space::Euclidean => "",
        Space::Sphere => " km",
        _ => return None,
    };
    let text = |point: &[f64]| point.iter().map(f64::to_string).collect::<Vec<_>>().join(",");
    let mut swapped = point.to_vec();
    swapped.swap(0, point.len().min(2) - 1);
    let advice = match (is_far(&swapped), unit) {
        (Some(false), "") => format!("With x and y swapped, {} is among them", text(&swapped)),
        (Some(false), _) => format!("Longitude comes first: did you mean {}?", text(&swapped)),
        (_, "") => "Is it in the same unit as they are?".to_owned(),
        _ => "It is read as longitude and latitude, in degrees".to_owned(),
    };
    let rounded = rounded(index.nearest("point", point).ok()?.1);
    Some(format!(
        "{name} {} is {rounded}{unit} from the nearest of the points. {advice}",
        text(point)
    ))
}

/// A number with three significant digits.
fn rounded(number: f64) -> f64 {
    format!("{number:.2e}").parse().unwrap_or(number)
}

/// A warning if the length at which `kernel` falls to half is out of all proportion to the points.
/// That usually means that the two are in different units.
pub fn length_warning(index: &Index, kernel: &Kernel, spacing: Spacing) -> Option<String> {
    kernel.formula().filter(|_| index.len >= 20 && index.space != Space::Hyperbolic)?;
    let at = |distance: f64| kernel.value(distance, index.len).ok();
    let top = at(0.0).filter(|top| top.is_normal())?;
    let is_low = |distance: f64| at(distance).is_some_and(|value| value < top / 2.0);
    let doublings = (-40..=40).map(|power| spacing.typical * libm::exp2(power.into()));
    let mut high = doublings.into_iter().find(|distance| is_low(*distance))?;
    // A kernel that is positive only at 0 has no length.
    let mut low = Some(high / 2.0).filter(|low| !is_low(*low))?;
    for _ in 0..16 {
        let middle = low.midpoint(high);
        if is_low(middle) { high = middle } else { low = middle }
    }
    let comparison = if high < spacing.least && 100.0 * high < spacing.typical {
        format!("neighboring points are typically {} apart", rounded(spacing.typical))
    } else if high > 10.0 * spacing.diameter {
        format!("no two points are over {} apart", rounded(spacing.diameter))
    } else {
        return None;
    };
    let unit = if index.space == Space::Sphere { "km" } else { "the unit of the coordinates" };
    Some(format!(
        "the kernel falls to half at d = {}, and {comparison}. Are its lengths in {unit}?",
        rounded(high)
    ))
}

/// Why it matters that probabilities are capped at 1.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Cap {
    /// A fixed count is drawn in proportion to them.
    Count,
    /// The kernel's height has been solved for.
    Solved,
}

/// A warning if many likely pairs have a b K(d) above 1, so that the cap flattens the kernel. It
/// draws the neighbors of a few `sources`. If those `are_indexed`, none counts itself.
pub fn cap_warning(
    index: &Index,
    kernel: &Kernel,
    sources: &Points,
    are_indexed: bool,
    cap: Cap,
) -> Option<String> {
    const SOURCES: usize = 64;
    const ENOUGH: usize = 20_000;
    kernel.formula().filter(|_| kernel.link() == Link::Capped)?;
    let count = SOURCES.min(sources.len());
    let ids = (0..count).map(|number| (2 * number + 1) * sources.len() / (2 * count));
    let table =
        index.table(kernel, Bounds::around(ids.clone().map(|id| sources.place(id)))).ok()?;
    let request = DrawRequest { by_id: false, ..DrawRequest::new(&table) };
    let (mut scratch, mut separations) = (Scratch::default(), Separations::default());
    let (mut found, mut capped) = (0, 0);
    for id in ids {
        let source = Source::new(sources.place(id), sources.weight(id));
        let mut weights = Vec::new();
        let key = Key::queries(0, id as u64);
        let drawn = index.engine.draw(&request, &[source], key, &mut scratch, &mut |hits| {
            for hit in hits.iter().take(ENOUGH.saturating_sub(weights.len())) {
                let (place, target) = index.engine.entry(hit.target() as usize);
                if !(are_indexed && target as usize == id) {
                    separations.push(&table, &source.place, &place);
                    weights.push(source.weight * index.engine.weight(hit.target() as usize));
                }
            }
            Ok(())
        });
        let values = drawn.and(separations.drain(&table)).ok()?;
        let products: Vec<f64> = values.zip(weights).map(|([_, k], weight)| weight * k).collect();
        found += products.len();
        // If all are equal, the cap changes no proportion.
        if products.iter().any(|x| *x != products[0]) {
            capped += products.iter().filter(|x| **x > 1.0).count();
        }
        if found >= ENOUGH {
            break;
        }
    }
    let percent = (100 * capped).checked_div(found).filter(|percent| *percent >= 10)?;
    Some(match cap {
        Cap::Count => format!(
            "a b K(d) is above 1 for about {percent}% of the likely neighbors. It is capped at 1, so \
             those are all equally likely; to draw in proportion to a b K(d), pass --relative"
        ),
        Cap::Solved => format!(
            "with c = {}, a b K(d) is capped at 1 for about {percent}% of the linked pairs. That \
             flattens the kernel, so links are longer than its shape says; widen the kernel to avoid it",
            rounded(kernel.c()?)
        ),
    })
}

/// The ids of two indexed points at one place, if the `kernel` is infinite there. No `c` can then
/// keep them from linking.
pub fn coincident_pair(index: &Index, kernel: &Kernel) -> Option<[u32; 2]> {
    kernel.with_c(1.0).value(0.0, index.len).ok().filter(|value| value.is_infinite())?;
    let mut seen = HashMap::new();
    (0..index.len).find_map(|position| {
        let (place, id) = index.engine.entry(position);
        // Points at one place are near each other in the tree, so few need to be remembered.
        if seen.len() >= 1 << 20 {
            seen.clear();
        }
        seen.insert(place.map(f64::to_bits), id).map(|other| [other.min(id), other.max(id)])
    })
}
