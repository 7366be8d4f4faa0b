//! The leaves that are opened, whose pairs are summed one by one.

use fearless_simd::Simd;

use super::Response;
use super::block::Block;
use super::group::{Group, Sums};
use super::moments::total;
use super::response::Form;
use super::targets::Targets;
use crate::Result;
use crate::engine::Engine;
use crate::kernel::{KernelApproximation, Separations, Table};
use crate::simd::{LANES, Lanes, Vectors, by_lane, vectorized};
use crate::space::Place;
use crate::threads::checkpoint;

/// Pairs that wait for the kernel's exact value, each with its weight and the lane of its sum.
#[derive(Default)]
pub(crate) struct Pending {
    separations: Separations,
    pairs: Vec<(f64, usize)>,
}

impl Pending {
    #[inline]
    pub(crate) fn add(&mut self, table: &Table, [from, to]: [&Place; 2], weight: f64, lane: usize) {
        // A weight of 0 gives 0, even where the kernel is infinite.
        if weight > 0.0 {
            self.separations.push(table, from, to);
            self.pairs.push((weight, lane));
        }
    }

    /// Whether so many are waiting that they should be summed.
    pub(crate) fn is_full(&self) -> bool {
        self.pairs.len() >= 4096
    }

    /// Adds the waiting pairs to their `sums`, and empties the list.
    pub(crate) fn drain(
        &mut self,
        table: &Table,
        response: &Response,
        sums: &mut [f64],
    ) -> Result<()> {
        if self.pairs.is_empty() {
            return Ok(());
        }
        for ((weight, lane), [_, value]) in self.pairs.drain(..).zip(self.separations.drain(table)?)
        {
            // The series is exact to the last digit for most pairs, and far cheaper.
            let [quick, error] = response.quickly(response.form(), weight * value, 0.0);
            sums[lane] +=
                if error <= quick * f64::EPSILON { quick } else { response.at(weight, value) };
        }
        checkpoint()
    }
}

/// The error that one pair may have: a share of its summand, or else so much for each unit of its
/// source's weight.
#[derive(Clone, Copy)]
pub(super) struct Allowance {
    pub(super) relative: f64,
    pub(super) absolute: f64,
}

/// What the near field of a sum is made from.
pub(super) struct NearField<'a> {
    pub(super) engine: &'a dyn Engine,
    pub(super) targets: &'a Targets,
    pub(super) response: &'a Response,
    pub(super) kernel: &'a mut KernelApproximation,
    pub(super) group: &'a Group<'a>,
    pub(super) pending: &'a mut Pending,
    pub(super) allowance: Allowance,
    pub(super) vectors: Vectors,
}

impl NearField<'_> {
    /// Adds the pairs with the leaves of these `numbers` to the `sums`.
    pub(super) fn add(&mut self, numbers: &[u32], sums: &mut Sums) -> Result<()> {
        for numbers in numbers.chunks(64) {
            if self.group.is_single() {
                let own = vectorized!(self.vectors, |simd| self.sum::<_, 1>(simd, numbers));
                sums.values[0] += total(&own.values);
                sums.errors[0] += total(&own.errors);
            } else {
                sums.add(&vectorized!(self.vectors, |simd| self.sum::<_, LANES>(simd, numbers)));
            }
            if self.pending.is_full() {
                self.pending.drain(&self.kernel.pieces.table, self.response, &mut sums.values)?;
            }
        }
        self.pending.drain(&self.kernel.pieces.table, self.response, &mut sums.values)
    }

    /// The sums over some leaves, apart from the pairs that are left to the exact kernel.
    #[inline(always)]
    fn sum<S: Simd, const R: usize>(&mut self, simd: S, numbers: &[u32]) -> Sums {
        let (targets, group, mut sums) = (self.targets, self.group, Sums::default());
        let is_tabulated = targets.metric.has_measures()
            && (self.kernel.plateaus.is_some() || self.allowance.relative > 0.0)
            && self.kernel.pieces.is_radial();
        let floors =
            by_lane(|lane| group.weights[Block::<R>::ends(0, lane)[0]] * self.allowance.absolute);
        for node in numbers.iter().map(|number| &targets.nodes[*number as usize]) {
            let points = targets.points(node.leaves().start);
            let block = &Block::<R>::new(targets, group, node, &points);
            let found = match &self.kernel.plateaus {
                _ if !is_tabulated => None,
                Some(plateaus) if self.response.form() == Form::Capped => {
                    block.by_plateaus(simd, plateaus)
                }
                None if self.kernel.pieces.has_lines() && block.has_moderate_weights => {
                    self.by_lines(simd, block, &floors)
                }
                _ => None,
            };
            sums.add(
                &found.unwrap_or_else(|| self.one_by_one(block, is_tabulated.then_some(&floors))),
            );
        }
        sums
    }

    /// The sums over a `block` in single precision, if that is accurate enough. `floors` has the
    /// absolute error that each lane may have.
    #[inline(always)]
    fn by_lines<S: Simd, const R: usize>(
        &mut self,
        simd: S,
        block: &Block<R>,
        floors: &Lanes,
    ) -> Option<Sums> {
        let (response, mut words) = (self.response, [[0; LANES]; R]);
        block.words(simd, &mut words);
        loop {
            let kernel = (&*self.kernel, &words);
            let sums = match response.form() {
                Form::Capped => block.by_lines(simd, kernel, (response, Form::Capped)),
                Form::Odds => block.by_lines(simd, kernel, (response, Form::Odds)),
                _ => block.by_lines(simd, kernel, (response, Form::Chance)),
            };
            let mut are_good = true;
            for (lane, floor) in floors.iter().enumerate() {
                are_good &=
                    sums.errors[lane] <= self.allowance.relative * sums.values[lane] + floor;
            }
            if are_good || !self.kernel.pieces.make_lines(words.as_flattened()) {
                return are_good.then_some(sums);
            }
        }
    }

    /// The sums over a `block` in double precision. Without `floors`, all its pairs are left to the
    /// exact kernel.
    #[inline(never)]
    fn one_by_one<const R: usize>(&mut self, block: &Block<R>, floors: Option<&Lanes>) -> Sums {
        let mut sums = Sums::default();
        for row in 0..R {
            let (weights, measures) =
                (block.weights(row), floors.map(|floors| (block.measures(row), floors)));
            for (lane, weight) in
                weights.into_iter().enumerate().filter(|(_, weight)| *weight > 0.0)
            {
                let found = measures.as_ref().and_then(|(measures, floors)| {
                    self.summand(weight, measures[lane], floors[lane])
                });
                if let Some([value, error]) = found {
                    sums.values[lane] += value;
                    sums.errors[lane] += error;
                } else {
                    let [source, target] = Block::<R>::ends(row, lane);
                    let places = [
                        &self.group.sources[source].place,
                        &self.engine.entry(block.leaf * LANES + target).0,
                    ];
                    self.pending.add(&self.kernel.pieces.table, places, weight, source);
                }
            }
        }
        sums
    }

    /// The summand of one pair and its error, if that is within the allowance or else below the
    /// `floor`.
    #[inline(always)]
    fn summand(&mut self, weight: f64, measure: f64, floor: f64) -> Option<[f64; 2]> {
        let (response, relative) = (self.response, self.allowance.relative);
        let [kernel, error] = self.kernel.at(measure);
        let quick @ [value, own_error] =
            response.quickly(response.form(), weight * kernel, weight * error);
        if own_error <= relative * value + floor {
            return Some(quick);
        }
        (error == 0.0 || (error < relative * kernel && response.is_concave())).then(|| {
            let value = response.at(weight, kernel);
            [value, if error == 0.0 { 0.0 } else { value * (error / kernel) }]
        })
    }
}
