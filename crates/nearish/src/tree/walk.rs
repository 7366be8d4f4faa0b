//! Finds the candidates of a block of probes, one level of the tree at a time.
//!
//! A bound b on a point's probability is a rate -ln(1 - b) of a Poisson process: the point is a
//! candidate if the process has an arrival at it. The rates of a subtree add up to its *mass*. A
//! child with a large mass is opened. The others are laid end to end, and one exponential clock runs
//! along them, so a child without arrivals costs no random number.
//!
//! Each step runs over the whole block before the next begins. Its loop is then short and has few
//! branches, so the processor overlaps many turns of it, and their reads from memory.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, i32x16};

use super::Tree;
use super::accept::Tests;
use super::weights::{Weights, at_least};
use crate::Result;
use crate::engine::{Job, Probe, Scratch};
use crate::list::List;
use crate::random::{Stream, Ziggurat};
use crate::simd::{LANES, set_lanes, vectorized};

/// The number of probes that walk together.
pub(super) const BLOCK: usize = 64;
/// The most visits on one level before a block is retried with fewer probes.
const WIDEST: usize = 1 << 13;
/// A child is opened if it would have more arrivals than this.
const OPEN_ABOVE: f32 = 3.5;
/// A child is opened, and a leaf is tested whole, if a point in it may be this likely.
const DENSE_ABOVE: f32 = 0.2;
/// Masses are rounded up to whole ticks, so their sums are exact. This many make a mass of 1.
pub(super) const TICKS: f32 = (1 << 20) as f32;
/// The bits of a clock below its ticks. That makes its unit the 2⁻⁵² of an exponential variate.
const SUBTICKS: u32 = 32;

const LANE_NUMBERS: [i32; LANES] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15];

/// A probe on its way down the tree.
pub(super) struct Walker {
    pub(super) stream: Stream,
    /// The time until the next arrival.
    clock: u64,
    weight: f32,
    trials: u32,
    first: u32,
    /// The mass in each trial that one tick stands for.
    tick_mass: f64,
}

/// A walker at a node or at a leaf.
#[derive(Clone, Copy, Default)]
pub(super) struct Visit {
    pub(super) walker: u32,
    pub(super) cell: u32,
}

/// What a visit found out about the children of its node.
#[derive(Clone, Copy, Default)]
struct Survey {
    /// The tick at which each child begins, and at which the last one ends.
    starts: [i32; LANES + 1],
    /// A bit for each child to open.
    open: u32,
}

#[derive(Clone, Copy, Default)]
struct Arrival {
    visit: usize,
    time: u64,
    random: u64,
}

/// A point that has had an arrival in one trial.
#[derive(Clone, Copy, Default)]
pub(super) struct Candidate {
    pub(super) walker: u16,
    pub(super) trial: u16,
    pub(super) position: u32,
    /// The mean number of arrivals at this point in this trial.
    pub(super) rate: f64,
    /// The bits that decide whether it is accepted.
    pub(super) random: u64,
}

/// The work lists of a walk.
#[derive(Default)]
pub(super) struct Lists {
    pub(super) walkers: Vec<Walker>,
    pub(super) visits: List<Visit>,
    pub(super) candidates: List<Candidate>,
    pub(super) tests: Tests,
    opened: List<Visit>,
    /// For each visit, the bins of its children, and then the bits of their ceilings.
    bounds: List<[u32; LANES]>,
    surveys: List<Survey>,
    arrivals: List<Arrival>,
    /// For each arrival, the weight that lies before it in its cell.
    depths: List<f64>,
}

/// What stays the same while a block walks.
pub(super) struct Walk<'a> {
    pub(super) tree: &'a Tree,
    pub(super) job: &'a Job<'a>,
    pub(super) probes: &'a [Probe],
    /// The number of the block's first probe in its batch.
    pub(super) offset: u32,
    pub(super) weights: Option<&'a Weights>,
}

impl<'a> Walk<'a> {
    pub(super) fn new(
        tree: &'a Tree,
        job: &'a Job<'a>,
        probes: &'a [Probe],
        block: Range<usize>,
    ) -> Self {
        let weights = tree.weights.as_ref().filter(|_| job.weighted);
        Self { tree, job, offset: block.start as u32, probes: &probes[block], weights }
    }

    /// Adds the block's hits and doubts to the findings. Returns false, with nothing added, if the
    /// block has several probes and would take too much memory.
    pub(super) fn run(&self, scratch: &mut Scratch) -> Result<bool> {
        let (findings, lists) = scratch.with_lists::<Lists>();
        let (cells, vectors) = (&*self.tree.cells, self.tree.vectors);
        self.start(lists);
        let mut nodes = 0;
        for height in (0..cells.height()).rev() {
            nodes += lists.visits.len();
            let bounds = lists.bounds.resized(lists.visits.len());
            cells.box_bins(vectors, height, &lists.visits, self.probes, bounds);
            self.job.table.replace_with_ceilings(bounds)?;
            vectorized!(vectors, |simd| {
                self.survey(simd, height, lists);
                open(lists);
                run_clocks(lists);
                self.locate(simd, height, lists);
                self.sift(lists);
            });
            if lists.opened.len() > WIDEST && self.probes.len() > 1 {
                return Ok(false);
            }
            std::mem::swap(&mut lists.visits, &mut lists.opened);
        }
        self.test_candidates(lists, findings);
        self.test_leaves(lists, findings);
        findings.work.cells += (nodes * LANES) as u64;
        findings.work.candidates += (lists.candidates.len() + lists.visits.len() * LANES) as u64;
        Ok(true)
    }

    /// Puts a walker for each probe at the root.
    fn start(&self, lists: &mut Lists) {
        lists.walkers.clear();
        lists.visits.clear();
        lists.candidates.clear();
        let ziggurat = Ziggurat::get();
        for (walker, &Probe { weight, trials, first, key, .. }) in (0..).zip(self.probes) {
            let mut stream = key.stream();
            let (clock, tick_mass) =
                (stream.fixed_exponential(ziggurat), 1.0 / (f64::from(TICKS) * f64::from(trials)));
            lists.walkers.push(Walker {
                stream,
                clock,
                weight: at_least(weight) as f32,
                trials,
                first,
                tick_mass,
            });
            lists.visits.push_if(weight > 0.0, Visit { walker, cell: 0 });
        }
    }

    /// Weighs the children of every visited node, and marks the heavy ones to be opened.
    #[inline(always)]
    fn survey<S: Simd>(&self, simd: S, height: usize, lists: &mut Lists) {
        let summaries = self.weights.map(|weights| &weights.summaries[height][..]);
        let shift = 4 * (height as u32 + 1);
        let children = ((self.tree.len - 1) >> shift) as i32 + 1;
        // -ln(1 - p) is at most p (1 + 0.6 p) up to `DENSE_ABOVE`. A hazard is a rate already.
        let curvature = if self.job.table.hazard { 0.0 } else { 0.6 };
        let heavy_above = if height == 0 { f32::MAX } else { OPEN_ABOVE * TICKS };

        let (walkers, surveys) = (&lists.walkers[..], lists.surveys.resized(lists.visits.len()));
        for ((visit, ceilings), survey) in lists.visits.iter().zip(lists.bounds.iter()).zip(surveys)
        {
            let (walker, node) = (&walkers[visit.walker as usize], visit.cell as usize);
            let ceiling =
                fearless_simd::u32x16::load_array_ref(simd, ceilings).bitcast::<f32x16<S>>();
            let child = i32x16::load_array(simd, LANE_NUMBERS) + (node * LANES) as i32;
            let mut wanted =
                child.simd_lt(children) & child.simd_ge((walker.first >> shift) as i32);
            let scale = walker.weight * walker.trials as f32 * TICKS;
            let (likeliest, sum) = match summaries {
                None => (ceiling * walker.weight, ceiling * (scale * (1u64 << shift) as f32)),
                Some(summaries) => {
                    let total = f32x16::load_array_ref(simd, &summaries[node].total);
                    let heaviest = f32x16::load_array_ref(simd, &summaries[node].heaviest);
                    wanted &= total.simd_gt(0.0);
                    (heaviest * walker.weight * ceiling, total * scale * ceiling)
                }
            };
            let mass = sum * (likeliest * curvature + 1.0);
            let light = likeliest.simd_le(DENSE_ABOVE) & mass.simd_le(heavy_above);
            let ticks = (mass.to_int::<i32x16<S>>() + 1) & (wanted & light).to_vector();
            running_sums(ticks).store_slice(&mut survey.starts[1..]);
            survey.open = (wanted & !light).to_bitmask() as u32;
            #[cfg(test)]
            self.audit_survey(*visit, height, ticks.into(), survey.open);
        }
    }

    /// Finds the trial and the point of each arrival, and writes them behind the candidates. A
    /// child's ticks are shared equally among the trials, and within a trial among its points, by
    /// weight.
    #[inline(always)]
    fn locate<S: Simd>(&self, simd: S, height: usize, lists: &mut Lists) {
        let shift = 4 * (height as u32 + 1);
        let (equal_share, sites) = (1.0 / (1u64 << shift) as f64, self.tree.cells.addresses());
        let (visits, surveys, walkers) =
            (&lists.visits[..], &lists.surveys[..], &lists.walkers[..]);
        let places = lists.candidates.spare(lists.arrivals.len());
        let depths = lists.depths.resized(lists.arrivals.len());
        for ((&Arrival { visit, time, random }, place), depth) in
            lists.arrivals.iter().zip(places.iter_mut()).zip(depths.iter_mut())
        {
            let (starts, visit) = (&surveys[visit].starts, visits[visit]);
            let walker = &walkers[visit.walker as usize];
            let ahead = i32x16::from_slice(simd, &starts[1..]).simd_gt((time >> SUBTICKS) as i32);
            let lane = ahead.to_bitmask().trailing_zeros() as usize % LANES;
            let (child, ticks) =
                (visit.cell as usize * LANES + lane, starts[lane + 1] - starts[lane]);
            let elapsed = (time - ((starts[lane] as u64) << SUBTICKS)) * u64::from(walker.trials);
            let progress = elapsed / (ticks as u64).max(1);
            let trial = progress >> SUBTICKS;
            let (position, share) = match self.weights {
                None => {
                    let position = (child << shift)
                        + (u64::from(progress as u32) << shift >> SUBTICKS) as usize;
                    // Where points are left out, most of these loads would be in vain.
                    if self.job.excluded.is_none() {
                        sites.prefetch(position);
                    }
                    (position, equal_share)
                }
                // The descent below finds the point, and `sift` brings in its weight.
                Some(weights) => {
                    let (turn, total) = ((ticks as u64) << SUBTICKS, weights.total(height, child));
                    *depth = (elapsed - trial * turn) as i64 as f64 / turn as i64 as f64 * total;
                    (child, 1.0 / total)
                }
            };
            *place = Candidate {
                walker: visit.walker as u16,
                trial: trial as u16,
                position: position as u32,
                rate: f64::from(ticks) * (share * walker.tick_mass),
                random,
            };
        }
        if let Some(weights) = self.weights {
            weights.descend(simd, height, places, depths);
        }
    }

    /// Keeps the first arrival at each point that is wanted.
    #[inline(always)]
    fn sift(&self, lists: &mut Lists) {
        let (places, walkers) = (lists.candidates.spare(lists.arrivals.len()), &lists.walkers[..]);
        let (mut kept, mut previous) = (0, u64::MAX);
        for next in 0..places.len() {
            let Candidate { walker, trial, position, .. } = places[next];
            places[kept] = places[next];
            // Arrivals come in order, so a second one at the same point directly follows the first.
            let slot = u64::from(position) << 32 | u64::from(trial) << 16 | u64::from(walker);
            let wanted = ((position as usize) < self.tree.len)
                & (position >= walkers[usize::from(walker)].first)
                & !self.job.excludes(position as usize);
            (kept, previous) = (kept + usize::from(wanted & (slot != previous)), slot);
        }
        if let Some(weights) = self.weights {
            let sites = self.tree.cells.addresses();
            for Candidate { position, rate, .. } in &mut places[..kept] {
                sites.prefetch(*position as usize);
                *rate *= at_least(weights.values[*position as usize]);
            }
        }
        lists.candidates.advance(kept);
    }
}

/// Lists the marked children as the visits of the next level.
#[inline(always)]
fn open(lists: &mut Lists) {
    lists.opened.clear();
    let places = lists.opened.spare(lists.visits.len() * LANES);
    let mut count = 0;
    for (&visit, survey) in lists.visits.iter().zip(lists.surveys.iter()) {
        let child = |lane: u32| Visit { cell: visit.cell * LANES as u32 + lane, ..visit };
        let (places, mut open) = (&mut places[count..][..LANES], survey.open);
        // Most nodes open at most four children, and writing four takes no branch.
        for place in &mut places[..4] {
            *place = child(open.trailing_zeros());
            open &= open.wrapping_sub(1);
        }
        for (place, lane) in places[4..].iter_mut().zip(set_lanes(open.into())) {
            *place = child(lane as u32);
        }
        count += survey.open.count_ones() as usize;
    }
    lists.opened.advance(count);
}

/// Runs each walker's clock along the children that stay closed.
#[inline(always)]
fn run_clocks(lists: &mut Lists) {
    let (ziggurat, walkers) = (Ziggurat::get(), &mut lists.walkers[..]);
    let mut arrivals = std::mem::take(&mut lists.arrivals);
    arrivals.clear();
    for (number, (visit, survey)) in lists.visits.iter().zip(lists.surveys.iter()).enumerate() {
        let walker = &mut walkers[visit.walker as usize];
        let (end, mut time) = ((survey.starts[LANES] as u64) << SUBTICKS, walker.clock);
        if time < end {
            let mut stream = walker.stream.clone();
            while time < end {
                arrivals.push(Arrival { visit: number, time, random: stream.bits() });
                time += stream.fixed_exponential(ziggurat);
            }
            walker.stream = stream;
        }
        // The exponential has no memory: what is left over is a fresh draw for the next node.
        walker.clock = time - end;
    }
    lists.arrivals = arrivals;
}

#[inline(always)]
fn running_sums<S: Simd>(mut lanes: i32x16<S>) -> i32x16<S> {
    lanes += lanes.shift_elements_right::<1>(0);
    lanes += lanes.shift_elements_right::<2>(0);
    lanes += lanes.shift_elements_right::<4>(0);
    lanes + lanes.shift_elements_right::<8>(0)
}
