//! The kernel on runs of pieces, such as hold all distances between two nodes.

use super::pieces::{GROUP_SHIFT, Pieces};
use super::polynomial::{MOST_DEGREE, Polynomial};
use crate::kernel::interval::Interval;
use crate::kernel::jet;
use crate::kernel::series::{Series, TERMS};

/// The most groups that a span has, unless it begins at 0. That is a factor of 32 in the measure.
const WIDEST: usize = 40;
/// The most powers of the kernel that have polynomials.
const POWERS: usize = 4;
/// No polynomial is tried where the kernel varies by more than this factor.
const STEEPEST: f64 = 1e4;

/// What is known of the kernel on some groups of pieces.
#[derive(Clone, Copy)]
pub(crate) struct Span {
    /// Its least and its greatest value. They are 0 and infinity if it might be NaN.
    pub(crate) range: [f64; 2],
    /// The least as a share of the greatest.
    pub(crate) share: f64,
    /// The same for a typical value.
    pub(crate) typical: f32,
    /// The place of its polynomials in [`Spans`], or 0 if it has none.
    entry: u32,
}

impl Span {
    #[inline(always)]
    pub(super) fn flat(range: [f64; 2]) -> Self {
        let share = range[0] / range[1];
        Self { range, share, typical: share.midpoint(1.0) as f32, entry: 0 }
    }

    /// Whether polynomials may fit the kernel here.
    #[inline(always)]
    pub(crate) fn is_curved(&self) -> bool {
        self.entry > 0
    }
}

/// What a traversal reads of a span, in one cache line.
#[repr(align(64))]
struct Summary {
    span: Span,
    /// The errors of the polynomials of degree 2 to 5 for the first two powers, or 0 until they are
    /// known.
    errors: [[f32; 4]; 2],
}

#[derive(Default)]
struct Entry {
    /// The places of its polynomials by degree and power, or 0 until they have been made.
    polynomials: [[u32; POWERS]; MOST_DEGREE + 1],
    /// The numbers of its first piece and of the piece after its last.
    pieces: [usize; 2],
}

pub(super) struct Spans {
    /// The pieces in a group, as a power of 2.
    finer: u32,
    /// The place of each span's entry by its last group and its width, or 0 until it has been made.
    places: Vec<u32>,
    summaries: Vec<Summary>,
    entries: Vec<Entry>,
    polynomials: Vec<Polynomial>,
    /// For each group, the kernel's range up to its end, and from its start on.
    sides: Vec<[Option<Interval>; 2]>,
    /// For each group, a bound on a third derivative, or NaN until it has been made.
    derivatives: Vec<f64>,
}

impl Spans {
    pub(super) fn new(pieces: &Pieces) -> Self {
        let finer = GROUP_SHIFT - pieces.shift;
        let groups = pieces.count() >> finer;
        Self {
            finer,
            places: vec![0; groups * (WIDEST + 1)],
            summaries: vec![Summary { span: Span::flat([0.0; 2]), errors: [[0.0; 4]; 2] }],
            entries: vec![Entry::default()],
            polynomials: vec![Polynomial::NONE],
            sides: vec![[None; 2]; groups],
            derivatives: vec![f64::NAN; groups],
        }
    }

    #[inline(always)]
    pub(super) fn around(&mut self, pieces: &mut Pieces, measures: [f64; 2]) -> Span {
        let first = pieces.number(measures[0]) >> self.finer;
        let last = pieces.number(measures[1]) >> self.finer;
        let width = last.wrapping_sub(first).min(WIDEST);
        let place = last * (WIDEST + 1) + width;
        if self.places[place] == 0 {
            self.places[place] = self.add(pieces, last, width);
        }
        let span = self.summaries[self.places[place] as usize].span;
        if width < WIDEST || span.is_curved() {
            return span;
        }
        let after = self.side(pieces, first, 1);
        Span::flat([span.range[0].max(after.low), span.range[1].min(after.high)])
    }

    /// The range before the end of a `group` if `which` is 0, and otherwise that after its start.
    fn side(&mut self, pieces: &Pieces, group: usize, which: usize) -> Interval {
        let [start, end] = [group, group + 1].map(|group| pieces.start(group << self.finer));
        let measures = if which == 0 { [0.0, end] } else { [start, f64::MAX] };
        *self.sides[group][which].get_or_insert_with(|| pieces.range(measures))
    }

    /// Adds the span that ends with the group `last`. It has `width` more groups, or all before it.
    #[cold]
    fn add(&mut self, pieces: &mut Pieces, last: usize, width: usize) -> u32 {
        let first = if width < WIDEST { last - width } else { 0 };
        let numbers @ [start, end] = [first, last + 1].map(|group| group << self.finer);
        let Interval { low, high } = match width < WIDEST {
            true => (start..end).map(|number| pieces.get(number).range).fold(
                Interval { low: f64::INFINITY, high: 0.0 },
                |all, own| Interval { low: all.low.min(own.low), high: all.high.max(own.high) },
            ),
            false => self.side(pieces, last, 0),
        };
        let is_curved = pieces.radial_formula().is_some()
            && low < high
            && high < STEEPEST * low
            && high.is_normal();
        let place = self.entries.len() as u32;
        let span = Span { entry: if is_curved { place } else { 0 }, ..Span::flat([low, high]) };
        let typical =
            pieces.get(start.midpoint(end).max(end.saturating_sub(12 << self.finer))).range.low
                / high;
        let span = Span { typical: if is_curved { typical as f32 } else { span.typical }, ..span };
        self.summaries.push(Summary { span, errors: [[0.0; 4]; 2] });
        self.entries.push(Entry { pieces: numbers, polynomials: Default::default() });
        place
    }

    #[inline(always)]
    pub(super) fn polynomial(
        &mut self,
        pieces: &mut Pieces,
        span: &Span,
        power: usize,
        degree: usize,
    ) -> &Polynomial {
        let entry = &mut self.entries[span.entry as usize];
        if entry.polynomials[degree][power - 1] == 0 && span.is_curved() {
            entry.polynomials[degree][power - 1] = self.polynomials.len() as u32;
            self.polynomials.push(fit(pieces, span.range[1], entry.pieces, power, degree));
        }
        &self.polynomials[entry.polynomials[degree][power - 1] as usize]
    }

    /// Roughly the error of that polynomial.
    #[inline(always)]
    pub(super) fn error(
        &mut self,
        pieces: &mut Pieces,
        span: &Span,
        power: usize,
        degree: usize,
    ) -> f64 {
        if power > 2 || degree > 5 {
            return self.polynomial(pieces, span, power, degree).error;
        }
        let mut error = self.summaries[span.entry as usize].errors[power - 1][degree - 2];
        if error == 0.0 {
            error = (self.polynomial(pieces, span, power, degree).error as f32).next_up();
            self.summaries[span.entry as usize].errors[power - 1][degree - 2] = error;
        }
        error.into()
    }

    pub(super) fn third_derivative(&mut self, pieces: &Pieces, measures: [f64; 2]) -> f64 {
        let [first, last] = measures.map(|measure| pieces.number(measure) >> self.finer);
        let Some(formula) = pieces.table.formula().filter(|_| first > 0 && last - first < WIDEST)
        else {
            return f64::INFINITY;
        };
        let mut most = 0.0;
        for group in first..=last {
            if self.derivatives[group].is_nan() {
                let [low, high] =
                    [group, group + 1].map(|group| pieces.start(group << self.finer).sqrt());
                let bound = jet::third_derivative(formula, Interval { low, high }, pieces.measure);
                self.derivatives[group] = bound.unwrap_or(f64::INFINITY);
            }
            most = self.derivatives[group].max(most);
        }
        most
    }
}

/// On each piece, the polynomial's error is at most its distance from that piece's series plus the
/// series' own error.
#[cold]
fn fit(
    pieces: &mut Pieces,
    high: f64,
    [first, end]: [usize; 2],
    power: usize,
    degree: usize,
) -> Polynomial {
    let [start, stop] = [first, end].map(|number| pieces.start(number));
    let (middle, half) = (start.midpoint(stop), (stop - start) / 2.0);
    let Some(formula) = pieces.radial_formula() else { return Polynomial::NONE };
    let mut polynomial = Polynomial::through(degree, |t| {
        let share = formula.at(pieces.measure.distance(middle + half * t)) / high;
        (1..power).fold(share, |product, _| product * share)
    });
    // In a span from 0, the pieces that are far below its end count as one.
    let lumped = first.max(end.saturating_sub((3 * WIDEST) << (GROUP_SHIFT - pieces.shift)));
    let lump = (first < lumped)
        .then(|| ([first, lumped], Series::within(pieces.range([0.0, pieces.start(lumped)]))));
    let others: Vec<_> =
        (lumped..end).map(|number| ([number, number + 1], pieces.get(number).series)).collect();
    for (numbers, series) in lump.into_iter().chain(others) {
        let share =
            Series { terms: series.terms.map(|term| term / high), error: series.error / high };
        let series = (1..power).fold(share, |product, _| product.times(share));
        let [start, stop] = numbers.map(|number| pieces.start(number));
        let mut gaps = polynomial
            .restricted((start.midpoint(stop) - middle) / half, (stop - start) / 2.0 / half);
        (0..TERMS).for_each(|k| gaps[k] -= series.terms[k]);
        let error = series.error + gaps.iter().map(|gap| gap.abs()).sum::<f64>();
        polynomial.error = if error < f64::INFINITY {
            error.max(polynomial.error)
        } else {
            return Polynomial::NONE;
        };
    }
    #[cfg(test)]
    if crate::audit::narrows("polynomial") {
        polynomial.error /= 400.0;
    }
    polynomial.placed(middle, half)
}
