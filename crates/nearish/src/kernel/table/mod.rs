//! Bounds on a kernel for each bin of distance, filled in as they are first needed.

mod boxes;
mod functions;

use std::convert::Infallible;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, u32x16};

pub(crate) use self::boxes::BoxPairs;
use super::formula::Formula;
use super::interval::Interval;
use super::shells::{Shells, THICKNESS};
use super::{Curve, Link, series};
use crate::margin::{Margin, U};
use crate::space::{BINS, Bins, Place};
use crate::{Result, Space};

/// The relative margin by which bounds are widened. It covers all `f32` arithmetic that the tree
/// does with them. The worst case is the decision on a candidate under a hazard:
///
/// | Error | Budget |
/// |---|---|
/// | The bound, the weight, and their product | 3 u |
/// | The series that bounds 1 - e⁻ˣ | 12 u |
/// | The candidate's rate, the series for its chance, and the product with its step | 7 u |
/// | The same again: up to x = 1, a share of x moves 1 - e⁻ˣ by only half that share | 22 u |
///
/// Beyond x = 1, the series leaves far more room than that. Computing a child's expected candidates
/// takes 9 u.
const MARGIN: Margin = Margin::covering("table", 44.0 * U);
/// The least upper bound. It keeps 0 free to mean "not filled in", and avoids subnormal numbers.
const FLOOR: f32 = 1e-30;
/// The number of bins that share one bound in the coarse ceilings of a whole kernel.
const STRIDE: usize = 32;
/// Bounds that decide nothing.
const UNKNOWN: Interval = Interval { low: 0.0, high: f64::INFINITY };

/// Everything besides the kernel that a table depends on.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct TableKey {
    pub(crate) bins: Bins,
    /// The number of indexed points: a formula's `n`.
    pub(crate) points: usize,
    /// A distance that no pair exceeds. What the kernel does beyond it does not matter.
    pub(crate) reach: f64,
    /// The number of coordinates of a point.
    pub(crate) dimension: usize,
    /// Whether targets draw their sources, so that offsets run toward the place that draws.
    pub(crate) reversed: bool,
    /// A factor on the kernel, which brings its far tail into the range of `f32`.
    pub(crate) boost: f64,
    /// The kernel counts as this where it is higher, before that factor.
    pub(crate) cap: f64,
}

impl TableKey {
    pub(crate) fn new(bins: Bins, points: usize, dimension: usize, reach: f64) -> Self {
        Self { bins, points, reach, dimension, reversed: false, boost: 1.0, cap: f64::INFINITY }
    }

    /// What a `value` of the kernel counts as.
    #[inline]
    pub(crate) fn scaled(&self, value: f64) -> f64 {
        self.boost * if value > self.cap { self.cap } else { value }
    }
}

/// A kernel made ready for one index.
///
/// Each entry depends on its bin alone, so it does not matter which thread fills it, or when.
pub(crate) struct Table {
    pub(crate) key: TableKey,
    pub(crate) link: Link,
    pub(super) space: Space,
    pub(super) curve: Curve,
    /// The bounds of a formula that has offsets.
    shells: Option<Shells>,
    /// How far a function's values may be off, if it was seen to rise by rounding.
    noise: f64,
    /// The distance below which nothing is assumed of a function.
    unchecked_below: f64,
    /// Whether a single interval over all longer distances gives a tight ceiling.
    tight: bool,
    /// An upper bound on the kernel in this bin and all later ones, as `f32` bits.
    ceilings: Box<[AtomicU32; BINS]>,
    /// A lower and an upper bound on the kernel within this bin, as [`packed`] stores them.
    ranges: Box<[AtomicU32; BINS]>,
    /// The ceiling at every [`STRIDE`]th bin, as a running maximum from the far end.
    coarse_ceilings: OnceLock<Vec<f64>>,
    upper_bounds: OnceLock<[f64; 2]>,
    /// Whether the kernel is high in only a few directions.
    is_narrow: OnceLock<bool>,
    /// The tables that [`as_hazard`](Self::as_hazard) has made.
    hazards: Mutex<Vec<Arc<Self>>>,
}

fn zeroed<T: Default>() -> Box<[T; BINS]> {
    let entries: Box<[T]> = std::iter::repeat_with(T::default).take(BINS).collect();
    entries.try_into().unwrap_or_else(|_| unreachable!("there are BINS entries"))
}

/// Replaces each bin with its entry, which `fill` gives where it is still 0.
#[inline(always)]
fn look_up<const N: usize, E>(
    entries: &[AtomicU32; BINS],
    bins: &mut [[u32; N]],
    fill: impl Fn(usize) -> Result<u32, E>,
) -> Result<(), E> {
    for group in bins {
        for bin in group {
            *bin = match entries[*bin as usize % BINS].load(Relaxed) {
                0 => fill(*bin as usize % BINS)?,
                bits => bits,
            };
        }
    }
    Ok(())
}

fn rounded_up(value: f64) -> u32 {
    ((value * (1.0 + MARGIN.width())) as f32).max(FLOOR).to_bits()
}

/// The low bits of an `f32` that a packed range drops, besides the sign. Eight bits of the mantissa
/// remain.
const DROPPED: u32 = 15;

/// A range in one word, so that one load fetches it. Both ends are rounded outward.
fn packed(low: f64, high: f64) -> u32 {
    let low = ((low * (1.0 - MARGIN.width())) as f32).min(f32::MAX);
    let low = if low < FLOOR { 0 } else { low.to_bits() >> DROPPED };
    rounded_up(high).div_ceil(1 << DROPPED) << 16 | low
}

/// The lower and the upper ends of 16 ranges.
#[inline(always)]
pub(crate) fn unpack_ranges<S: Simd>(ranges: u32x16<S>) -> [f32x16<S>; 2] {
    [((ranges & 0xffff) << DROPPED).bitcast(), ((ranges >> 16) << DROPPED).bitcast()]
}

impl Table {
    pub(super) fn new(curve: Curve, link: Link, space: &Space, key: TableKey) -> Result<Self> {
        let has_offsets = matches!(&curve, Curve::Formula(formula) if formula.axes() > 0);
        let (space, shells) =
            (space.clone(), has_offsets.then(|| Shells::new(key.dimension, BINS / THICKNESS)));
        let tight =
            matches!(&curve, Curve::Formula(formula) if formula.count(&Formula::Distance) <= 1);
        let (ceilings, ranges, coarse_ceilings) = (zeroed(), zeroed(), OnceLock::new());
        let mut table = Self {
            key,
            link,
            space,
            curve,
            shells,
            noise: 0.0,
            unchecked_below: 0.0,
            tight,
            ceilings,
            ranges,
            coarse_ceilings,
            upper_bounds: OnceLock::new(),
            is_narrow: OnceLock::new(),
            hazards: Mutex::default(),
        };
        match table.curve {
            Curve::Formula(_) => {}
            Curve::Function(_) => table.spot_check()?,
            Curve::Batch(_) => table.fill_at_once()?,
        }
        Ok(table)
    }

    #[inline]
    pub(crate) fn has_offsets(&self) -> bool {
        self.shells.is_some()
    }

    /// The source and the target, given a querying place and a candidate's place.
    #[inline(always)]
    pub(super) fn ends<'a>(&self, from: &'a Place, to: &'a Place) -> [&'a Place; 2] {
        if self.key.reversed { [to, from] } else { [from, to] }
    }

    /// The distance and the offsets of such places.
    #[inline]
    pub(super) fn separation(&self, from: &Place, to: &Place) -> [f64; 4] {
        let (distance, [from, to]) = (self.space.between(from, to), self.ends(from, to));
        let [x, y, z] = self.space.offsets(from, to, distance);
        [distance, x, y, z]
    }

    /// The kernel's value for such a pair, computed independently of the samplers, for the audit.
    #[cfg(test)]
    pub(crate) fn value(&self, from: &Place, to: &Place) -> f64 {
        let mut value = [self.space.between(from, to)];
        match &self.curve {
            Curve::Formula(formula) if self.has_offsets() => {
                value[0] = formula.of(&self.separation(from, to))
            }
            curve => curve.apply(&mut value).unwrap(),
        }
        value[0].max(0.0)
    }

    /// A function's value at each distance.
    fn evaluate(&self, distances: &[f64], values: &mut [f64]) -> Result<()> {
        self.curve.evaluate([distances, &[], &[], &[]], values)
    }

    /// The probability for a product of weights and a value of the kernel.
    #[inline]
    pub(crate) fn probability(&self, weight: f64, value: f64) -> f64 {
        self.link.probability(weight, self.key.scaled(value))
    }

    /// An upper bound on the kernel at the start of `bin` and at every longer distance.
    #[inline(always)]
    pub(crate) fn ceiling(&self, bin: u32) -> Result<f32> {
        let mut bins = [[bin]];
        self.replace_with_ceilings(&mut bins).map(|()| f32::from_bits(bins[0][0]))
    }

    /// Replaces each bin with the bits of its ceiling.
    pub(crate) fn replace_with_ceilings<const N: usize>(
        &self,
        bins: &mut [[u32; N]],
    ) -> Result<()> {
        look_up(&self.ceilings, bins, |bin| self.fill_ceiling(bin))
    }

    /// Replaces each bin with the range of the kernel within it, for [`unpack_ranges`].
    pub(crate) fn replace_with_ranges<const N: usize>(&self, bins: &mut [[u32; N]]) {
        let Ok(()) = look_up::<N, Infallible>(&self.ranges, bins, |bin| Ok(self.fill_range(bin)));
    }

    /// Upper bounds on the kernel at all distances, and at all but the very shortest. Only the
    /// first is infinite for a pole at 0.
    pub(crate) fn upper_bounds(&self) -> [f64; 2] {
        self.upper_bounds.get().copied().unwrap_or_else(|| {
            let all = self.range([0, BINS - 1]).high;
            let short = self.key.bins.of(1e-5 * self.key.reach) as usize;
            let bounds =
                [all, if all < f64::INFINITY { all } else { self.range([short, BINS - 1]).high }];
            _ = self.upper_bounds.set(bounds);
            bounds
        })
    }

    /// The table of the same kernel as a hazard, with another `boost` and `cap`.
    pub(crate) fn as_hazard(&self, boost: f64, cap: f64) -> Result<Arc<Self>> {
        let key = TableKey { boost, cap, ..self.key };
        // This never waits for the lock, which keeps it safe in a forked child. At worst, a table
        // is built twice.
        let kept = self
            .hazards
            .try_lock()
            .ok()
            .and_then(|all| all.iter().find(|table| table.key == key).cloned());
        if let Some(table) = kept {
            return Ok(table);
        }
        let table = Arc::new(Self::new(self.curve.clone(), Link::Hazard, &self.space, key)?);
        if let Ok(mut all) = self.hazards.try_lock() {
            all.push(Arc::clone(&table));
        }
        Ok(table)
    }

    /// The kernel's highest value, roughly. For a pole it is the value very near the pole. This may
    /// guide the choice of a step size, and must not decide a draw.
    pub(crate) fn peak(&self) -> f64 {
        let reach = self.key.reach;
        let mut values = [0.0, reach * 1e-6, reach * 1e-4, reach * 1e-2, reach / 10.0, reach];
        _ = self.curve.apply(&mut values);
        let highest = values.into_iter().filter(|value| value.is_finite()).fold(0.0, f64::max);
        if highest > 0.0 { highest } else { 1.0 }
    }

    pub(crate) fn space(&self) -> &Space {
        &self.space
    }

    pub(super) fn formula(&self) -> Option<&Formula> {
        match &self.curve {
            Curve::Formula(formula) => Some(formula),
            _ => None,
        }
    }

    /// The distances from the start of one bin to the end of another.
    pub(super) fn distances(&self, [first, last]: [usize; 2]) -> Interval {
        Interval { low: self.shortest(first), high: self.longest(last) }
    }

    /// Bounds on the kernel in these `bins`, in double precision.
    pub(super) fn range(&self, bins: [usize; 2]) -> Interval {
        let (d, mut ends) = (self.distances(bins), [0.0; 2]);
        let Interval { low, high } = match &self.curve {
            Curve::Formula(formula) if self.has_offsets() => self.in_all_directions(formula, bins),
            Curve::Formula(formula) => match self.enclose(formula, bins, 1.1, 0.0) {
                (k, false) if bins[0] < bins[1] => {
                    Interval { high: k.high.min(self.formula_ceiling(formula, bins[0])), ..k }
                }
                (k, _) => k,
            },
            _ if d.low < self.unchecked_below
                || self.evaluate(&[d.high, d.low], &mut ends).is_err() =>
            {
                UNKNOWN
            }
            _ => Interval { low: ends[0].min(ends[1]) - self.noise, high: ends[1] + self.noise },
        };
        Interval { low: low.max(0.0), high: high.max(0.0) }
    }

    /// Bounds on a formula that has offsets, in these bins.
    fn in_all_directions(&self, formula: &Formula, [first, last]: [usize; 2]) -> Interval {
        let Some(shells) = &self.shells else { return UNKNOWN };
        let (d, enough) = (self.distances([first, last]), f64::from(FLOOR) / self.key.boost);
        // Most shells are too small to be needed for anything else.
        if d.low == 0.0 && last >= first + THICKNESS {
            return Interval { low: 0.0, high: shells.extreme(formula, d, 1.0, enough) };
        }
        let mut all = Interval { low: f64::INFINITY, high: 0.0 };
        for shell in first / THICKNESS..=last / THICKNESS {
            let d = self.distances([shell * THICKNESS, (shell + 1) * THICKNESS - 1]);
            let Interval { low, high } = shells.range(formula, shell, d, enough);
            all = Interval { low: all.low.min(low), high: all.high.max(high) };
            if d.low == self.key.reach {
                break;
            }
        }
        all
    }

    fn shortest(&self, bin: usize) -> f64 {
        self.key.bins.shortest(bin).min(self.key.reach)
    }

    fn longest(&self, bin: usize) -> f64 {
        self.key.bins.longest(bin).min(self.key.reach)
    }

    #[cold]
    fn fill_ceiling(&self, bin: usize) -> Result<u32> {
        let ceiling = match &self.curve {
            Curve::Formula(_) if self.has_offsets() => self.range([bin, BINS - 1]).high,
            Curve::Formula(formula) => self.formula_ceiling(formula, bin),
            _ if self.shortest(bin) < self.unchecked_below => f64::INFINITY,
            _ => {
                let mut value = [0.0];
                self.evaluate(&[self.shortest(bin)], &mut value)?;
                value[0] + self.noise
            }
        };
        let bits = rounded_up(self.key.scaled(ceiling));
        self.ceilings[bin].store(bits, Relaxed);
        Ok(bits)
    }

    /// Bounds on a formula from the start of one bin to the end of another, and whether they are
    /// tight. They are tight if they are within a factor of `slack` of its values there, or are
    /// below `enough`.
    ///
    /// Where the formula may be NaN, the bounds decide nothing. So the exact value is computed, and
    /// the NaN is reported.
    fn enclose(
        &self,
        formula: &Formula,
        bins: [usize; 2],
        slack: f64,
        enough: f64,
    ) -> (Interval, bool) {
        let d = self.distances(bins);
        let is_close = |k: Interval| {
            self.tight
                || k.high <= enough.max(f64::from(FLOOR) / self.key.boost)
                || k.high <= slack * formula.at(d.low).max(formula.at(d.high))
        };
        match formula.over(d).unwrap_or(UNKNOWN) {
            plain if is_close(plain) => (plain, true),
            _ => {
                let k = series::over(formula, d).unwrap_or(UNKNOWN);
                (k, is_close(k))
            }
        }
    }

    /// An upper bound on a formula in these bins, which is at least its bound `beyond` them. One
    /// wide interval is far too high for a formula such as d*exp(-d), so the range is halved until
    /// the bound is tight.
    fn highest(&self, formula: &Formula, [first, last]: [usize; 2], beyond: f64) -> f64 {
        let (k, is_close) = self.enclose(formula, [first, last], 2.0, beyond);
        if is_close || first == last {
            return k.high.max(beyond);
        }
        let middle = first.midpoint(last);
        self.highest(formula, [first, middle], self.highest(formula, [middle + 1, last], beyond))
    }

    fn formula_ceiling(&self, formula: &Formula, bin: usize) -> f64 {
        if let (onward, true) = self.enclose(formula, [bin, BINS - 1], 1.05, 0.0) {
            return onward.high;
        }
        let coarse_ceilings = self.coarse_ceilings.get_or_init(|| {
            let mut coarse_ceilings = vec![0.0f64; BINS / STRIDE + 1];
            for part in (0..BINS / STRIDE).rev() {
                let bins = [part * STRIDE, part * STRIDE + STRIDE - 1];
                coarse_ceilings[part] = self.highest(formula, bins, coarse_ceilings[part + 1]);
            }
            coarse_ceilings
        });
        self.highest(formula, [bin, bin | (STRIDE - 1)], coarse_ceilings[bin / STRIDE + 1])
    }

    fn packed(&self, low: f64, high: f64) -> u32 {
        // A range that decides nothing stays so, because the kernel may be NaN there.
        let is_unknown = low == 0.0 && high == f64::INFINITY;
        packed(self.key.scaled(low), if is_unknown { high } else { self.key.scaled(high) })
    }

    #[cold]
    fn fill_range(&self, bin: usize) -> u32 {
        let Interval { low, high } = match &self.curve {
            Curve::Formula(_) => self.range([bin; 2]),
            // A closure is called for every candidate, which is how a rise in it is caught.
            _ => UNKNOWN,
        };
        let bits = self.packed(low, high);
        self.ranges[bin].store(bits, Relaxed);
        bits
    }
}
