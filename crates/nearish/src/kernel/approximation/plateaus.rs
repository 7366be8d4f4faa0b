//! The ranges on which a step function is constant.

use super::Measure;
use crate::kernel::formula::Formula;
use crate::kernel::interval::Interval;

/// The most plateaus that are listed, and the most ranges that are looked at to find them.
const PLATEAUS: usize = 8;
const PROBES: usize = 4000;

/// Measures between two `ends`, at which the kernel is constant.
#[derive(Clone, Copy)]
pub(crate) struct Plateau {
    pub(crate) ends: [f64; 2],
    pub(crate) value: f64,
}

/// The range of the kernel between two `measures`. Unless they are on one plateau, it is unknown.
#[inline(always)]
pub(super) fn range(plateaus: &[Plateau], [least, most]: [f64; 2]) -> [f64; 2] {
    let plateau =
        plateaus.iter().find(|plateau| least >= plateau.ends[0] && most <= plateau.ends[1]);
    plateau.map_or([0.0, f64::INFINITY], |plateau| [plateau.value; 2])
}

/// Finds the plateaus of a `formula` up to the distance `reach`, by bisection. A piece is not
/// halved further once the formula is constant on it, or it is only a few last digits wide.
pub(super) fn find(formula: &Formula, measure: Measure, reach: f64) -> Option<Vec<Plateau>> {
    let (mut found, mut open) = (Vec::<Plateau>::new(), vec![[0, reach.to_bits()]]);
    for _ in 0..PROBES {
        let Some(bits @ [first, last]) = open.pop() else { break };
        let ends @ [low, high] = bits.map(f64::from_bits);
        match (formula.over(Interval { low, high }).filter(|k| k.low == k.high), found.last_mut()) {
            (Some(k), Some(before)) if before.ends[1] == low && before.value == k.low.max(0.0) => {
                before.ends[1] = high;
            }
            (Some(k), _) => found.push(Plateau { ends, value: k.low.max(0.0) }),
            _ if last - first < 1 << 24 => {}
            _ => open.extend([[first.midpoint(last), last], [first, first.midpoint(last)]]),
        }
    }
    // The ends are moved inward by the error of a measure.
    let inward = |d: f64, sign: f64| match d == if sign > 0.0 { 0.0 } else { reach } {
        true => -sign * f64::INFINITY,
        false => measure.of(d) + sign * measure.error(measure.of(d)),
    };
    let in_measures = |Plateau { ends: [low, high], value }| Plateau {
        ends: [inward(low, 1.0), inward(high, -1.0)],
        value,
    };
    (open.is_empty() && found.len() <= PLATEAUS)
        .then(|| found.into_iter().map(in_measures).collect())
}
