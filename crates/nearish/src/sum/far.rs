//! The nodes that stay closed: a bound on the error of each, and their sum.

use std::hint::select_unpredictable;

use super::directions;
use super::group::{Group, Sums};
use super::moments::{self, Products};
use super::targets::{Node, POWER_SUMS, Targets};
use super::{Estimate, Response};
use crate::kernel::{KernelApproximation, Span};
use crate::simd::{LANES, Vectors, by_lane, prefetch, prefetch_all, vectorized};

/// How the sum over a node is estimated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Rule {
    /// By the least and the greatest summand that its points may have.
    Range,
    /// By the series of the response. So many of its terms have a polynomial for their power of the
    /// kernel. The next has the kernel's range, and the rest is bounded.
    Series(u8),
    /// The same, with a cubature in place of the first polynomial. It is for kernels with
    /// directions.
    Cubature,
}

/// A node, as one group of sources sees it.
#[derive(Clone, Copy)]
pub(super) struct FarNode {
    pub(super) number: u32,
    pub(super) rule: Rule,
    span: Span,
    /// Roughly the sum and its error for the heaviest source, divided by that source's weight. They
    /// guide the traversal, and prove nothing.
    pub(super) value: f64,
    pub(super) error: f64,
    /// The error of the first term's mean, as a share of the kernel's greatest value.
    first_error: f64,
}

impl FarNode {
    /// Whether the kernel is 0 all over it.
    pub(super) fn is_empty(&self) -> bool {
        self.span.range[1] == 0.0
    }
}

/// Room for the work of one source, and of a whole group.
pub(super) type Scratch = (Products<1>, Products<LANES>);

/// What the far field of a sum is made from.
pub(super) struct FarField<'a> {
    pub(super) targets: &'a Targets,
    pub(super) response: &'a Response,
    pub(super) kernel: &'a mut KernelApproximation,
    pub(super) group: &'a Group<'a>,
    pub(super) vectors: Vectors,
}

impl FarField<'_> {
    /// Adds the nodes of these `numbers` to `all`, each with the rule that has the least error.
    pub(super) fn assess_all(&mut self, numbers: &[u32], all: &mut Vec<FarNode>) {
        let first = all.len();
        // Each step has a loop of its own, so that the loads for many nodes overlap.
        all.extend(numbers.iter().map(|number| self.locate(*number)));
        for far in &mut all[first..] {
            self.assess(far, None);
        }
    }

    /// The node of this `number` with a `rule`, or with another if that one no longer applies.
    pub(super) fn with_rule(&mut self, number: u32, rule: Rule) -> FarNode {
        let mut far = self.locate(number);
        self.assess(&mut far, Some(rule));
        far
    }

    #[inline(always)]
    fn locate(&mut self, number: u32) -> FarNode {
        let node = &self.targets.nodes[number as usize];
        let span = self.kernel.span(self.targets.metric.range(&self.group.extent, &node.extent));
        FarNode { number, rule: Rule::Range, span, value: 0.0, error: 0.0, first_error: 0.0 }
    }

    #[inline(always)]
    fn assess(&mut self, far: &mut FarNode, given: Option<Rule>) {
        let (node, group, span) = (&self.targets.nodes[far.number as usize], self.group, far.span);
        let [low, high] = span.range;
        if node.count == 0 || high == 0.0 {
            return;
        }
        // A source is not its own neighbor, and a NaN must be reported. Both need the single pairs.
        if group.is_within(node) || (low == 0.0 && high == f64::INFINITY) {
            far.error = f64::INFINITY;
            return;
        }
        let most = group.heaviest * node.heaviest * high;
        let is_even = low == high && node.lightest == node.heaviest && !self.response.is_linear();
        far.error = f64::INFINITY;
        if most <= self.response.limit && !is_even && given != Some(Rule::Range) {
            self.assess_series(node, far, given);
            // Only near its limit can the series be worse than the range.
            if given.is_some() || most <= 0.3 * self.response.limit || self.response.is_linear() {
                return;
            }
        }
        let Estimate { value, error } = self.by_range(node, group.heaviest, span.range);
        if error / group.heaviest < far.error {
            (far.rule, far.value, far.error) =
                (Rule::Range, value / group.heaviest, error / group.heaviest);
        }
    }

    #[inline(always)]
    fn assess_series(&mut self, node: &Node, far: &mut FarNode, given: Option<Rule>) {
        let (targets, span) = (self.targets, far.span);
        let (high, share, terms) = (span.range[1], span.share, &self.response.terms);
        let most = self.group.heaviest * node.heaviest * high;
        let tail = |powers: usize| tail(self.response, node, powers, share, most).error;
        let (mut rule, mut error) = (Rule::Series(0), tail(0));
        if !targets.order.has_directions {
            let is_straight = targets.metric.shifts(&self.group.extent, &node.extent).is_some();
            let (mut of_polynomials, mut factor) = (0.0, 1.0);
            for power in 1..5 {
                if power > targets.order.powers || !is_straight {
                    break;
                }
                let own_error = self.kernel.error(&span, power, node.degree(power));
                of_polynomials +=
                    terms[power - 1].abs() * factor * node.power_sums[power - 1] * own_error;
                factor *= most;
                let (own, total) = (Rule::Series(power as u8), of_polynomials + tail(power));
                // A further polynomial must be worth its cost.
                let is_better = given
                    .map_or(total < 0.7 * error, |given| given == own && total < f64::INFINITY);
                rule = select_unpredictable(is_better, own, rule);
                error = select_unpredictable(is_better, total, error);
            }
        } else if given != Some(Rule::Series(0)) {
            far.first_error = directions::error(targets, node, self.group, self.kernel) / high;
            let total = terms[0] * node.power_sums[0] * far.first_error + tail(1);
            if total < error || (given.is_some() && total < f64::INFINITY) {
                (rule, error) = (Rule::Cubature, total);
            }
        }
        far.rule = rule;
        far.value = node.heaviest * high * terms[0] * node.power_sums[0] * f64::from(span.typical);
        far.error = node.heaviest * high * error;
    }

    /// The sum over a `node` for a source of this `weight`, from the `range` of the kernel. It has
    /// no error if all points are alike.
    fn by_range(&self, node: &Node, weight: f64, [low, high]: [f64; 2]) -> Estimate {
        let at = |own: f64, k: f64| self.response.at(weight * own, k);
        let count = f64::from(node.count);
        let least = count * at(node.lightest, low);
        match node.lightest == node.heaviest {
            true if low == high => Estimate { value: least, error: 0.0 },
            // A concave sum is highest if all points have the mean weight, and lowest if their
            // weights are as uneven as can be.
            false if self.response.is_concave() => {
                let uneven = node.power_sums[0] * at(node.heaviest, low);
                Estimate::between(
                    least.max(uneven),
                    count * at(node.heaviest * node.power_sums[0] / count, high),
                )
            }
            _ => Estimate::between(least, count * at(node.heaviest, high)),
        }
    }

    /// The sums over some `nodes`, apart from the first term of those that have a cubature.
    pub(super) fn sum(&mut self, nodes: &[FarNode], (one, all): &mut Scratch) -> Sums {
        match (self.group.is_single(), self.targets.axes) {
            (true, 2) => self.sum_in_lanes::<2, 1>(nodes, one),
            (true, _) => self.sum_in_lanes::<3, 1>(nodes, one),
            (false, 2) => {
                vectorized!(self.vectors, |_simd| self.sum_in_lanes::<2, LANES>(nodes, all))
            }
            (false, _) => {
                vectorized!(self.vectors, |_simd| self.sum_in_lanes::<3, LANES>(nodes, all))
            }
        }
    }

    #[inline(always)]
    fn sum_in_lanes<const AXES: usize, const W: usize>(
        &mut self,
        nodes: &[FarNode],
        products: &mut Products<W>,
    ) -> Sums {
        let (targets, group) = (self.targets, self.group);
        let mut sums = Sums::default();
        // For each power of a source's share of the heaviest weight, its factor in the sum and in
        // the error.
        let mut values = [[0.0; W]; POWER_SUMS + 1];
        let [mut constants, mut errors] = [[0.0; POWER_SUMS + 1]; 2];
        for far in nodes {
            let node = &targets.nodes[far.number as usize];
            if let (Rule::Series(1..), Some(moments)) = (far.rule, node.moments.get()) {
                prefetch(moments.as_ptr());
                prefetch_all(self.kernel.polynomial(&far.span, 1, node.degree(1)));
            }
        }
        for far in nodes {
            let node = &targets.nodes[far.number as usize];
            let most = group.heaviest * node.heaviest * far.span.range[1];
            let powers = match far.rule {
                Rule::Range => {
                    self.add_by_range(node, far, &mut sums);
                    continue;
                }
                Rule::Series(powers) => usize::from(powers),
                Rule::Cubature => 1,
            };
            let (mut factor, mut first) = (most, 0);
            for power in 1..=powers {
                let size = self.response.terms[power - 1] * factor * node.power_sums[power - 1];
                factor *= most;
                if far.rule == Rule::Cubature {
                    errors[0] += size * far.first_error;
                    continue;
                }
                let moments = moments::of(targets, far.number, self.vectors);
                let degree = node.degree(power);
                let polynomial = self.kernel.polynomial(&far.span, power, degree);
                let offsets = offsets::<AXES, W>(targets, group, node);
                let means =
                    moments::mean::<AXES, W>(&moments[first..], &offsets, polynomial, products);
                first += moments::length(AXES, degree);
                values[power - 1] = by_lane(|lane| values[power - 1][lane] + size * means[lane]);
                errors[power - 1] += size.abs() * polynomial.error;
            }
            // For a lighter source, the rest of the series shrinks faster than its first term does.
            let rest = tail(self.response, node, powers, far.span.share, most);
            constants[powers] += most * rest.value;
            errors[powers] += most * rest.error;
        }
        for lane in 0..W {
            let share = group.weights[lane] / group.heaviest;
            sums.values[lane] += values
                .iter()
                .zip(constants)
                .rev()
                .fold(0.0, |sum, (own, all)| (sum + own[lane] + all) * share);
            sums.errors[lane] += errors.iter().rev().fold(0.0, |sum, error| (sum + error) * share);
        }
        sums
    }

    fn add_by_range(&self, node: &Node, far: &FarNode, sums: &mut Sums) {
        if node.count == 0 || far.span.range[1] == 0.0 {
            return;
        }
        let mut previous = (0.0, Estimate::default());
        for (lane, source) in self.group.sources.iter().enumerate() {
            if source.weight != previous.0 {
                previous = (source.weight, self.by_range(node, source.weight, far.span.range));
            }
            sums.values[lane] += previous.1.value;
            sums.errors[lane] +=
                if far.error < f64::INFINITY { previous.1.error } else { f64::INFINITY };
        }
    }
}

/// The terms of the series after so many `powers`, summed over a `node` and divided by `most`. That
/// is the greatest x, and the kernel's least value is this `share` of its greatest.
#[inline(always)]
fn tail(response: &Response, node: &Node, powers: usize, share: f64, most: f64) -> Estimate {
    let (mut size, mut least) = (node.power_sums[powers], share);
    for _ in 0..powers {
        size *= most;
        least *= share;
    }
    let next = response.terms[powers] * size;
    let rest = response.slack * response.terms[powers + 1].abs() * size * most;
    Estimate { value: next * least.midpoint(1.0), error: next.abs() * (1.0 - least) / 2.0 + rest }
}

/// The offsets of a `group`'s sources from the low corner of a `node`'s box.
#[inline(always)]
fn offsets<const AXES: usize, const W: usize>(
    targets: &Targets,
    group: &Group,
    node: &Node,
) -> [[f64; W]; 3] {
    let [own, other] = targets.metric.shifts(&group.extent, &node.extent).unwrap_or_default();
    let mut offsets = [[0.0; W]; 3];
    for axis in 0..AXES {
        let corner = node.extent.low[axis] - other[axis];
        offsets[axis] = by_lane(|lane| (group.points[axis][lane] - own[axis]) - corner);
    }
    offsets
}
