//! The kernel on each narrow piece of the measure.

use std::sync::Arc;

use super::Measure;
use super::line::{Line, PLACE_BITS};
use crate::kernel::Table;
use crate::kernel::formula::Formula;
use crate::kernel::interval::Interval;
use crate::kernel::series::{self, Series};
use crate::simd::LANES;

/// The bits of an `f64` below the number of its *group*. A doubling has 8 groups.
pub(super) const GROUP_SHIFT: u32 = 49;
/// The number of lines in a group.
const LINES: usize = 1 << (GROUP_SHIFT - 32 - PLACE_BITS);
/// The doublings below the longest measure that have pieces of their own.
const DOUBLINGS: u64 = 60;

/// The kernel on one piece, as a series in the place within it.
#[derive(Clone, Copy)]
pub(super) struct Piece {
    pub(super) range: Interval,
    pub(super) series: Series,
}

/// The pieces, numbered from 0. The first holds all measures below the second.
pub(crate) struct Pieces {
    pub(crate) table: Arc<Table>,
    pub(super) measure: Measure,
    /// The bits of an `f64` below the number of its piece.
    pub(super) shift: u32,
    /// The leading bits of the first piece.
    base: u64,
    all: Vec<Option<Piece>>,
    /// The lines of all pieces, or none if the pieces are fine. `has_lines` says whose have been
    /// made.
    lines: Vec<Line>,
    has_lines: Vec<bool>,
}

impl Pieces {
    pub(super) fn new(table: Arc<Table>, measure: Measure, is_fine: bool) -> Self {
        // The last group lies beyond every pair, whatever the rounding.
        let top = (measure.of(table.key.reach).min(1e305).to_bits() >> GROUP_SHIFT) + 2;
        let floor = match measure {
            Measure::Hyperbolic => 1e-12_f64.to_bits() >> GROUP_SHIFT,
            _ => top.saturating_sub(8 * DOUBLINGS).max(1e-280_f64.to_bits() >> GROUP_SHIFT),
        };
        let finer = if is_fine { 2 } else { 0 };
        let count = (top.saturating_sub(floor).max(1) << finer) as usize;
        Self {
            table,
            measure,
            shift: GROUP_SHIFT - finer,
            base: floor << finer,
            all: vec![None; count],
            lines: vec![Line::UNKNOWN; if is_fine { 0 } else { LINES * count }],
            has_lines: vec![is_fine; count],
        }
    }

    pub(super) fn count(&self) -> usize {
        self.all.len()
    }

    /// The number of the piece that holds a `measure`.
    #[inline(always)]
    pub(super) fn number(&self, measure: f64) -> usize {
        let leading = (measure.to_bits() >> self.shift) as i32 - self.base as i32;
        leading.max(0).min(self.all.len() as i32 - 1) as usize
    }

    /// The measure at which the piece of this `number` begins.
    pub(super) fn start(&self, number: usize) -> f64 {
        if number == 0 { 0.0 } else { f64::from_bits((self.base + number as u64) << self.shift) }
    }

    /// Whether the kernel is a formula in the distance alone.
    pub(crate) fn is_radial(&self) -> bool {
        self.radial_formula().is_some()
    }

    /// The formula, if it depends on the distance alone.
    pub(super) fn radial_formula(&self) -> Option<&Formula> {
        self.table.formula().filter(|_| !self.table.has_offsets())
    }

    /// Bounds on the kernel between two `measures`, from its table.
    pub(super) fn range(&self, measures: [f64; 2]) -> Interval {
        let Interval { low, high } = self.measure.distances(measures);
        let bins =
            [low, high].map(|d| self.table.key.bins.of(d.min(self.table.key.reach)) as usize);
        self.table.range(bins)
    }

    pub(super) fn get(&mut self, number: usize) -> Piece {
        self.all[number].unwrap_or_else(|| {
            let piece = self.make(number);
            *self.all[number].insert(piece)
        })
    }

    fn make(&self, number: usize) -> Piece {
        let ends = [self.start(number), self.start(number + 1)];
        let d = self.measure.distances(ends);
        let found = self.radial_formula().and_then(|formula| {
            let distance = self.measure.distance_series(ends).unwrap_or(Series::within(d));
            series::along(formula, d, distance)
        });
        let range = match found {
            // Where the formula is below 0, the kernel is 0.
            Some((range, series)) if range.low > 0.0 && range.low < range.high => {
                return Piece { range, series };
            }
            Some((Interval { low, high }, _)) => {
                Interval { low: low.max(0.0), high: high.max(0.0) }
            }
            None => self.range(ends),
        };
        let series = if range.low == range.high {
            Series::constant(range.low)
        } else {
            Series::within(range)
        };
        Piece { range, series }
    }

    /// The kernel at a `measure`, and its error.
    #[inline]
    pub(crate) fn at(&mut self, measure: f64) -> [f64; 2] {
        let number = self.number(measure);
        if self.all[number].is_none() {
            self.get(number);
        }
        let Some(Piece { series, .. }) = &self.all[number] else { return [0.0, f64::INFINITY] };
        // The bits below the piece's number become a number from 2 to 4.
        let t = f64::from_bits(2f64.to_bits() | measure.to_bits() << (64 - self.shift) >> 12) - 3.0;
        let ([a, b, c, d, e, f, g, h], square) = (series.terms, t * t);
        let high = (e + f * t) + square * (g + h * t);
        let value = (a + b * t) + square * ((c + d * t) + square * high);
        if (value + series.error).is_finite() {
            [value, series.error]
        } else {
            [0.0, f64::INFINITY]
        }
    }

    pub(crate) fn has_lines(&self) -> bool {
        !self.lines.is_empty()
    }

    /// Sets `lines` to those for the measures with these leading `words`. Each may have yet to be
    /// made by [`make_lines`](Self::make_lines).
    #[inline(always)]
    pub(crate) fn lines<const R: usize>(
        &self,
        words: &[[u32; LANES]; R],
        lines: &mut [[Line; LANES]; R],
    ) {
        let Some(last) = self.lines.len().checked_sub(1) else { return };
        let (base, mut numbers) = (self.base as u32 * LINES as u32, [[0; LANES]; R]);
        for (number, word) in numbers.as_flattened_mut().iter_mut().zip(words.as_flattened()) {
            *number = ((word >> PLACE_BITS).max(base) - base).min(last as u32);
        }
        for (line, number) in lines.as_flattened_mut().iter_mut().zip(numbers.as_flattened()) {
            *line = self.lines[*number as usize];
        }
    }

    /// Makes the lines for the measures with these leading `words`. Returns whether any was
    /// missing.
    #[cold]
    pub(crate) fn make_lines(&mut self, words: &[u32]) -> bool {
        let mut was_missing = false;
        for word in words {
            let number = self.number(f64::from_bits(u64::from(*word) << 32));
            if std::mem::replace(&mut self.has_lines[number], true) {
                continue;
            }
            // The bits of a measure say nothing of its place within the first piece.
            let Piece { series, range } = self.get(number);
            let series =
                if number == 0 && range.low < range.high { Series::within(range) } else { series };
            for (part, line) in self.lines[LINES * number..][..LINES].iter_mut().enumerate() {
                *line = Line::new(
                    &series,
                    [part, part + 1].map(|part| (2 * part) as f64 / LINES as f64 - 1.0),
                );
            }
            was_missing = true;
        }
        was_missing
    }
}
