//! Cubics that follow a kernel over ranges of distance, each with a proven error.
//!
//! They are polynomials in the *measure*, which is what the bins are defined by, such as the
//! squared distance. The mean of a cubic over some points then follows from three moments of their
//! measure.

use std::array::from_fn;
use std::sync::{Arc, OnceLock};

use super::formula::Formula::{self, Distance, Number};
use super::interval::Interval;
use super::operation::{Binary, Unary};
use super::{Cubic, Table, series};
use crate::margin::{Margin, U};
use crate::space::sphere::EARTH_RADIUS;
use crate::space::{BINS, Bins};

/// The relative error of a measure. A hyperbolic one contains the square of a sine that is off by
/// u. The others are far more accurate.
const MEASURE: Margin = Margin::covering("measure", 2.0 * U);
/// Ranges begin and end with a group of this many bins.
const GROUP: usize = 2;
/// The most groups that one cubic spans. That is a factor of 2 in distance.
const WIDEST: usize = 32;

/// The most plateaus that are listed, and the most ranges that are looked at to find them.
const PLATEAUS: usize = 8;
const PROBES: usize = 4000;

/// Measures between two `ends`, at which the kernel is constant.
#[derive(Clone, Copy)]
pub(crate) struct Plateau {
    pub(crate) ends: [f64; 2],
    pub(crate) value: f64,
}

/// What is known of a kernel over some range of distance.
#[derive(Clone, Copy)]
pub(crate) struct CubicBound {
    pub(crate) cubic: Cubic,
    /// The most by which the kernel differs from that cubic.
    pub(crate) error: f64,
    /// The least and the greatest value of the kernel.
    pub(crate) range: [f64; 2],
}

impl CubicBound {
    #[inline(always)]
    pub(crate) fn flat([low, high]: [f64; 2]) -> Self {
        let error = if low < high { (high - low) / 2.0 } else { 0.0 };
        Self { cubic: Cubic([low + error, 0.0, 0.0, 0.0]), error, range: [low, high] }
    }
}

/// The bound for one bin, and the measures at its ends.
struct Piece {
    bound: CubicBound,
    ends: [f64; 2],
}

/// The cubic bounds for one table, made as they are first needed. Each depends only on its range.
pub(crate) struct KernelApproximation {
    pub(crate) table: Arc<Table>,
    /// The plateaus of a step function. They cover nearly every distance.
    pub(crate) plateaus: Option<Vec<Plateau>>,
    measure: Formula,
    pieces: Vec<OnceLock<Piece>>,
    /// For each group, the bounds from that group to itself, to the next group, and so on.
    rows: Vec<OnceLock<Box<[CubicBound; WIDEST]>>>,
    /// For each group, the kernel's range up to its end, and from its start on.
    sides: Vec<OnceLock<[Interval; 2]>>,
}

impl KernelApproximation {
    pub(crate) fn new(table: Arc<Table>) -> Self {
        fn empty<T>(count: usize) -> Vec<OnceLock<T>> {
            std::iter::repeat_with(OnceLock::new).take(count).collect()
        }
        let (measure, groups) = (measure(table.key.bins), BINS / GROUP);
        let stepped =
            table.formula().filter(|formula| formula.is_stepped() && !table.has_offsets());
        let plateaus = stepped.and_then(|formula| plateaus(formula, &measure, table.key.reach));
        let (pieces, rows, sides) = (empty(BINS), empty(groups), empty(groups));
        Self { table, plateaus, measure, pieces, rows, sides }
    }

    /// Whether the kernel is constant but for some steps.
    pub(crate) fn is_stepped(&self) -> bool {
        self.table.formula().is_some_and(Formula::is_stepped)
    }

    #[inline(always)]
    pub(crate) fn in_bin(&self, bin: u32) -> &CubicBound {
        &self.piece(bin as usize % BINS).bound
    }

    /// The bound from the start of one bin to the end of another.
    #[inline(always)]
    pub(crate) fn across(&self, first: u32, last: u32) -> CubicBound {
        let [first, last] = [first, last].map(|bin| bin as usize % BINS / GROUP);
        match last.wrapping_sub(first) {
            width @ ..WIDEST => self.rows[first].get_or_init(|| self.row(first))[width],
            _ => {
                let (before, after) = (self.side(last)[0], self.side(first)[1]);
                CubicBound::flat([before.low.max(after.low), before.high.min(after.high)])
            }
        }
    }

    fn side(&self, group: usize) -> &[Interval; 2] {
        let sides = [[0, (group + 1) * GROUP - 1], [group * GROUP, BINS - 1]];
        self.sides[group].get_or_init(|| sides.map(|bins| self.table.range(bins)))
    }

    #[inline(always)]
    fn piece(&self, bin: usize) -> &Piece {
        self.pieces[bin].get_or_init(|| self.new_piece(bin))
    }

    /// A Taylor series bounds the difference between the kernel and the cubic.
    fn new_piece(&self, bin: usize) -> Piece {
        let (d, k) = (self.table.distances([bin; 2]), self.table.range([bin; 2]));
        let ends = [d.low, d.high].map(|d| self.measure.at(d));
        let error = |formula: &Formula, cubic: Cubic| {
            let horner = |sum, term| {
                Binary::Add.of(Binary::Multiply.of(sum, self.measure.clone()), Number(term))
            };
            let curve = cubic.0.into_iter().rev().skip(1).fold(Number(cubic.0[3]), horner);
            let rest = series::over(&Binary::Subtract.of(formula.clone(), curve), d)?;
            // Where the formula is below 0, the kernel is 0.
            (k.low > 0.0).then_some(rest.high.max(-rest.low) + rounding_error(cubic, ends[1]))
        };
        Piece { bound: self.better_bound([k.low, k.high], d, error), ends }
    }

    /// On each bin, the error of a wide cubic is at most its distance from that bin's own cubic
    /// plus that cubic's error.
    fn row(&self, first: usize) -> Box<[CubicBound; WIDEST]> {
        let bins = first * GROUP..BINS.min((first + WIDEST) * GROUP);
        let pieces: Vec<&Piece> = bins.clone().map(|bin| self.piece(bin)).collect();
        let mut range = pieces[0].bound.range;
        Box::new(from_fn(|width| {
            let pieces = &pieces[..pieces.len().min((width + 1) * GROUP)];
            for Piece { bound: CubicBound { range: [low, high], .. }, .. } in
                pieces.iter().rev().take(GROUP)
            {
                range = [range[0].min(*low), range[1].max(*high)];
            }
            let error = |_: &Formula, cubic: Cubic| {
                let errors = pieces.iter().map(|Piece { bound, ends }| {
                    let gap = Cubic(from_fn(|k| cubic.0[k] - bound.cubic.0[k])).largest(*ends);
                    gap + bound.error + rounding_error(cubic, ends[1])
                });
                errors.max_by(|a, b| a.abs().total_cmp(&b.abs()))
            };
            let d = self.table.distances([bins.start, bins.start + pieces.len() - 1]);
            self.better_bound(range, d, error)
        }))
    }

    /// The cubic through the kernel's values at four Chebyshev nodes. If a constant in the kernel's
    /// `range` has no larger an error, it is the constant.
    fn better_bound(
        &self,
        range: [f64; 2],
        d: Interval,
        error: impl FnOnce(&Formula, Cubic) -> Option<f64>,
    ) -> CubicBound {
        let flat = CubicBound::flat(range);
        let curved = |formula: &Formula| {
            let nodes = [0.038, 0.309, 0.691, 0.962]
                .map(|share| (d.low * d.low * (1.0 - share) + d.high * d.high * share).sqrt());
            let cubic =
                Cubic::through(nodes.map(|d| self.measure.at(d)), nodes.map(|d| formula.at(d)));
            let error = error(formula, cubic).filter(|error| *error < flat.error)?;
            Some(CubicBound { cubic, error, range })
        };
        let is_curved = flat.error > 0.0 && !self.is_stepped() && !self.table.has_offsets();
        self.table.formula().filter(|_| is_curved).and_then(curved).unwrap_or(flat)
    }
}

/// The measure of these `bins`, as a formula in the distance.
fn measure(bins: Bins) -> Formula {
    let times = |factor: f64, x| Binary::Multiply.of(Number(factor), x);
    Unary::Square.of(match bins {
        Bins::Even { .. } => return Distance,
        Bins::Squared { unit } => times(1.0 / unit, Distance),
        Bins::Chord { unit } => {
            times(2.0 / unit, Unary::Sin.of(times(0.5 / EARTH_RADIUS, Distance)))
        }
        Bins::Hyperbolic { .. } => {
            let [up, down] = [0.5, -0.5].map(|rate| Unary::Exp.of(times(rate, Distance)));
            times(0.5, Binary::Subtract.of(up, down))
        }
    })
}

/// Finds the plateaus of a `formula` up to the distance `reach`, by bisection. A piece is not
/// halved further once the formula is constant on it, or it is only a few last digits wide.
fn plateaus(formula: &Formula, measure: &Formula, reach: f64) -> Option<Vec<Plateau>> {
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
    // The ends are moved inward by the margin, and by what a measure may lose to underflow.
    let inward = |d: f64, sign: f64| match d == if sign > 0.0 { 0.0 } else { reach } {
        true => -sign * f64::INFINITY,
        false => measure.at(d) * (1.0 + sign * MEASURE.width()) + sign * 1e-300,
    };
    let in_measures = |Plateau { ends: [low, high], value }| Plateau {
        ends: [inward(low, 1.0), inward(high, -1.0)],
        value,
    };
    (open.is_empty() && found.len() <= PLATEAUS)
        .then(|| found.into_iter().map(in_measures).collect())
}

/// How much the rounding of a `measure` can move a `cubic`.
fn rounding_error(cubic: Cubic, measure: f64) -> f64 {
    MEASURE.width() * cubic.steepest(measure)
}
