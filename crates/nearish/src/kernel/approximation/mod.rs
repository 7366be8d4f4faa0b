//! Polynomials that follow a kernel over ranges of distance, each with a proven error.
//!
//! They are polynomials in the *measure*, a cheap function that grows with the distance, such as
//! its square. The measure is cut into narrow *pieces* by its leading bits. Each piece has a Taylor
//! series with a bounded remainder. A *span* is a run of pieces, and its polynomial is checked
//! against those series.

mod line;
mod measure;
mod pieces;
mod plateaus;
mod polynomial;
mod spans;

use std::sync::Arc;

pub(crate) use self::line::Line;
pub(crate) use self::measure::Measure;
use self::pieces::Pieces;
pub(crate) use self::plateaus::Plateau;
pub(crate) use self::polynomial::{MOST_DEGREE, Polynomial};
pub(crate) use self::spans::Span;
use self::spans::Spans;
use super::Table;
use crate::simd::higher;

/// One thread's approximations of a kernel. Each is made when it is first needed, and depends only
/// on its range. So it does not matter which thread has made it, or when.
pub(crate) struct KernelApproximation {
    /// The plateaus of a step function. They cover nearly every distance.
    pub(crate) plateaus: Option<Vec<Plateau>>,
    pub(crate) pieces: Pieces,
    spans: Spans,
}

impl KernelApproximation {
    /// If it `is_fine`, its pieces are narrow enough for errors of 10⁻¹¹.
    pub(crate) fn new(table: Arc<Table>, measure: Measure, is_fine: bool) -> Self {
        let stepped =
            table.formula().filter(|formula| formula.is_stepped() && !table.has_offsets());
        let plateaus =
            stepped.and_then(|formula| plateaus::find(formula, measure, table.key.reach));
        let pieces = Pieces::new(table, measure, is_fine);
        Self { plateaus, spans: Spans::new(&pieces), pieces }
    }

    /// The kernel at a `measure`, and its error.
    #[inline(always)]
    pub(crate) fn at(&mut self, measure: f64) -> [f64; 2] {
        let [value, error] = match &self.plateaus {
            Some(plateaus) => match plateaus::range(plateaus, [measure; 2]) {
                [low, high] if low == high => [low, 0.0],
                unknown => unknown,
            },
            None => self.pieces.at(measure),
        };
        [higher(value, 0.0), error]
    }

    /// What is known of the kernel between two `measures`.
    #[inline(always)]
    pub(crate) fn span(&mut self, measures: [f64; 2]) -> Span {
        match &self.plateaus {
            Some(plateaus) => Span::flat(plateaus::range(plateaus, measures)),
            None => self.spans.around(&mut self.pieces, measures),
        }
    }

    /// The polynomial of a `degree` for this `power` of the kernel over a `span`. The kernel is
    /// divided by its highest value there. The error is infinite if there is no such polynomial.
    #[inline(always)]
    pub(crate) fn polynomial(&mut self, span: &Span, power: usize, degree: usize) -> &Polynomial {
        self.spans.polynomial(&mut self.pieces, span, power, degree)
    }

    /// Roughly the error of that polynomial, which is quicker to look up.
    #[inline(always)]
    pub(crate) fn error(&mut self, span: &Span, power: usize, degree: usize) -> f64 {
        self.spans.error(&mut self.pieces, span, power, degree)
    }

    /// A bound on a sixth of the third derivative along any line, of a kernel with two offsets. It
    /// holds between two `measures` of the offsets' length.
    pub(crate) fn third_derivative(&mut self, measures: [f64; 2]) -> f64 {
        self.spans.third_derivative(&self.pieces, measures)
    }
}
