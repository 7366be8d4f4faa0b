//! The leaves that are opened, whose pairs are summed one by one.

use fearless_simd::Simd;

use super::Response;
use super::block::Block;
use super::group::{Group, Sums};
use super::moments::total;
use super::response::Form;
use super::smooth_block::SmoothBlock;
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
            sums[lane] += response.within(weight, value, f64::EPSILON).value;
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
            match self.group.is_single() {
                true => self.add_blocks::<1>(numbers, sums),
                false => self.add_blocks::<LANES>(numbers, sums),
            }
            if self.pending.is_full() {
                self.pending.drain(&self.kernel.pieces.table, self.response, &mut sums.values)?;
            }
        }
        self.pending.drain(&self.kernel.pieces.table, self.response, &mut sums.values)
    }

    /// Adds up to 64 leaves, apart from the pairs that are left to the exact kernel.
    fn add_blocks<const R: usize>(&mut self, numbers: &[u32], sums: &mut Sums) {
        let (targets, group, Allowance { relative, absolute }) =
            (self.targets, self.group, self.allowance);
        let is_tabulated = targets.metric.has_measures()
            && (self.kernel.plateaus.is_some() || relative > 0.0)
            && self.kernel.pieces.is_radial();
        let by_source = |own: Sums| match R {
            1 => {
                let first = |all: &Lanes| by_lane(|lane| if lane == 0 { total(all) } else { 0.0 });
                Sums { values: first(&own.values), errors: first(&own.errors) }
            }
            _ => own,
        };
        let floors: Lanes = by_lane(|lane| group.weights[Block::<R>::ends(0, lane)[0]] * absolute);
        let mut left = u64::MAX >> (64 - numbers.len());
        if is_tabulated {
            // The error of the lines matters only against the whole sum so far. If it is too large, each
            // block has to meet the allowance by itself.
            for floors in [&[f64::MAX; LANES], &floors] {
                let (own, refused) = vectorized!(self.vectors, |simd| self
                    .in_vectors::<_, R>(simd, numbers, floors));
                let mut all = by_source(own);
                all.add(sums);
                let is_good = |lane: usize| all.errors[lane] <= relative * all.values[lane];
                if floors[0] < f64::MAX || (0..LANES).all(is_good) {
                    (*sums, left) = (all, refused);
                    break;
                }
            }
        }
        for (_, number) in numbers.iter().enumerate().filter(|(at, _)| left >> at & 1 == 1) {
            let block = &Block::<R>::new(targets, group, &targets.nodes[*number as usize]);
            sums.add(&by_source(self.one_by_one(block, is_tabulated.then_some(&floors))));
        }
    }

    /// The sums over some leaves by plateaus, polynomials or lines, and a bit for each leaf that was left out. `floors`
    /// has the absolute error that each lane of a block may have.
    #[inline(always)]
    fn in_vectors<S: Simd, const R: usize>(
        &mut self,
        simd: S,
        numbers: &[u32],
        floors: &Lanes,
    ) -> (Sums, u64) {
        let (targets, mut sums, mut refused) = (self.targets, Sums::default(), 0);
        let is_pooled = floors[0] == f64::MAX;
        let tries_polynomials =
            R > 1 && is_pooled && self.kernel.pieces.has_lines() && self.kernel.plateaus.is_none();
        for (at, number) in numbers.iter().enumerate() {
            let leaf = &targets.nodes[*number as usize];
            let smooth = SmoothBlock { targets, response: self.response, group: self.group, leaf };
            if tries_polynomials
                && smooth.add(simd, self.kernel, self.allowance.relative, &mut sums)
            {
                continue;
            }
            let block = &Block::<R>::new(targets, self.group, leaf);
            let is_added = match &self.kernel.plateaus {
                Some(plateaus) if self.response.form() == Form::Capped => {
                    block.by_plateaus(simd, plateaus, &mut sums.values)
                }
                None if self.kernel.pieces.has_lines() && block.has_moderate_weights => {
                    self.by_lines(simd, block, floors, &mut sums)
                }
                _ => false,
            };
            refused |= u64::from(!is_added) << at;
        }
        (sums, refused)
    }

    /// Adds a `block` to the `totals` in single precision. Returns false if that is not accurate enough.
    #[inline(always)]
    fn by_lines<S: Simd, const R: usize>(
        &mut self,
        simd: S,
        block: &Block<R>,
        floors: &Lanes,
        totals: &mut Sums,
    ) -> bool {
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
            if are_good {
                totals.add(&sums);
                return true;
            } else if !self.kernel.pieces.make_lines(words.as_flattened()) {
                return false;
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
