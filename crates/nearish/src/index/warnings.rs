//! Signs that a call is probably not what was meant.

use super::Index;
use crate::engine::{DrawRequest, Scratch, Source, Work};
use crate::random::Key;
use crate::space::Bounds;
use crate::{Kernel, Method, Space};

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
    let rounded: f64 = format!("{:.2e}", index.nearest("point", point).ok()?.1).parse().ok()?;
    Some(format!(
        "{name} {} is {rounded}{unit} from the nearest of the points. {advice}",
        text(point)
    ))
}
