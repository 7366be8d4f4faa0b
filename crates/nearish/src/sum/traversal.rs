//! Opens nodes for a group of sources, until every sum is within its tolerance.
//!
//! Rough errors decide which nodes are opened. The proof comes afterwards: each source's sum is
//! worked out with a bound on its error, and is checked against the tolerance.

use std::hint::select_unpredictable;
use std::sync::Arc;

use super::directions::{self, Evaluator, Field};
use super::far::{FarField, FarNode, Rule, Scratch};
use super::group::{Group, Sums};
use super::metric::longest_side;
use super::near::{Allowance, NearField, Pending};
use super::steps::StepSearch;
use super::targets::Targets;
use super::{Estimate, Response};
use crate::Result;
use crate::engine::{Engine, Source, Work};
use crate::kernel::{KernelApproximation, Table};
use crate::simd::{LANES, Vectors, higher, lower};
use crate::threads::checkpoint;

/// A group is split into single sources once it has opened this many nodes that are far smaller
/// than itself. Each of those is near only a few of its sources.
const MOST_SMALL_NODES: usize = 48;
/// A group is also split if some of its sums fail their check this many times.
const MOST_CHECKS: usize = 3;

/// The pairs of a node with up to so many points cost less than a look at its children. The numbers
/// are for a group and for a single source.
const WHOLE: [u32; 2] = [64, 128];
/// The most that the near field may take of the relative tolerance.
const NEAR_SHARE: f64 = 0.3;

/// The error that each sum may have: a share of the sum, plus a fixed amount.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tolerance {
    pub(crate) relative: f64,
    pub(crate) absolute: f64,
}

impl Tolerance {
    pub(crate) fn times(self, factor: f64) -> Self {
        Self { relative: factor * self.relative, absolute: factor * self.absolute }
    }

    /// The error that a sum may have, given its `value` and its `error`.
    fn of(self, value: f64, error: f64) -> f64 {
        self.relative * higher(value - error, 0.0) + self.absolute
    }
}

/// One thread's state for summing one kernel.
pub(crate) struct Summer<'a> {
    engine: &'a dyn Engine,
    pub(super) targets: &'a Targets,
    response: &'a Response,
    vectors: Vectors,
    kernel: KernelApproximation,
    /// The closed nodes that have an error, and those that have none.
    pub(super) far: Vec<FarNode>,
    pub(super) settled: Vec<FarNode>,
    /// The numbers of the nodes that are opened leaves.
    pub(super) near: Vec<u32>,
    /// Room for the numbers of the nodes that are being opened, and of their children.
    numbers: [Vec<u32>; 2],
    steps: StepSearch,
    pending: Pending,
    evaluator: Evaluator,
    scratch: Scratch,
    /// `cells` counts the nodes that were assessed, and `candidates` the pairs that were summed
    /// singly.
    work: Work,
}

impl<'a> Summer<'a> {
    pub(crate) fn new(
        engine: &'a dyn Engine,
        targets: &'a Targets,
        table: Arc<Table>,
        response: &'a Response,
        vectors: Vectors,
    ) -> Self {
        let measure = targets.metric.measure(table.space());
        // This never waits for the lock. At worst, an approximation is made again.
        let kept = targets.approximations.try_lock().ok().and_then(|mut all| {
            all.retain(|kernel| Arc::ptr_eq(&kernel.pieces.table, &table));
            all.pop()
        });
        Self {
            engine,
            targets,
            response,
            vectors,
            kernel: kept
                .unwrap_or_else(|| KernelApproximation::new(table, measure, targets.order.is_fine)),
            far: Vec::new(),
            settled: Vec::new(),
            near: Vec::new(),
            numbers: Default::default(),
            steps: StepSearch::default(),
            pending: Pending::default(),
            evaluator: Evaluator::default(),
            scratch: Scratch::default(),
            work: Work::default(),
        }
    }

    /// Hands the kernel's approximations on to the next summer, and returns the work that was done.
    pub(crate) fn finish(self) -> Work {
        if let Ok(mut all) = self.targets.approximations.try_lock() {
            all.push(self.kernel);
        }
        self.work
    }

    /// The sum for each of up to 16 nearby `sources`.
    pub(crate) fn sum(
        &mut self,
        sources: &[Source],
        tolerance: Tolerance,
    ) -> Result<[Estimate; LANES]> {
        let group = Group::new(sources, self.targets.metric);
        let mut estimates = [Estimate::default(); LANES];
        if group.heaviest == 0.0 || self.targets.nodes.is_empty() {
            return Ok(estimates);
        }
        if let Some(sums) = self.traverse(&group, tolerance, NEAR_SHARE * tolerance.relative)? {
            return Ok(std::array::from_fn(|lane| Estimate {
                value: sums.values[lane],
                error: sums.errors[lane],
            }));
        }
        for (lane, source) in sources.iter().enumerate().filter(|(_, source)| source.weight > 0.0) {
            let single = Group::new(std::slice::from_ref(source), self.targets.metric);
            let mut found = None;
            for of_pair in [NEAR_SHARE * tolerance.relative, 0.0]
                .into_iter()
                .skip(usize::from(group.is_single()))
            {
                found = if found.is_some() {
                    found
                } else {
                    self.traverse(&single, tolerance, of_pair)?
                };
            }
            let sums = found.map_or_else(|| self.sum_all_pairs(&single), Ok)?;
            estimates[lane] = Estimate { value: sums.values[0], error: sums.errors[0] };
        }
        Ok(estimates)
    }

    /// The last resort, for numbers so extreme that the rough errors are of no use.
    fn sum_all_pairs(&mut self, group: &Group) -> Result<Sums> {
        self.far.clear();
        self.settled.clear();
        let nodes = &self.targets.nodes;
        self.near =
            (0..nodes.len() as u32).filter(|number| nodes[*number as usize].is_leaf()).collect();
        let mut sums = Sums::default();
        self.add_near(group, 0, Allowance { relative: 0.0, absolute: 0.0 }, &mut sums)
            .map(|()| sums)
    }

    pub(super) fn far_field<'b>(&'b mut self, group: &'b Group) -> FarField<'b> {
        FarField {
            targets: self.targets,
            response: self.response,
            kernel: &mut self.kernel,
            group,
            vectors: self.vectors,
        }
    }

    /// The sums of a `group`, or `None` if its sources must be summed singly. A pair in the near
    /// field may be off by `of_pair` times its summand.
    fn traverse(
        &mut self,
        group: &Group,
        tolerance: Tolerance,
        of_pair: f64,
    ) -> Result<Option<Sums>> {
        self.far.clear();
        self.settled.clear();
        self.near.clear();
        let mut search =
            Search { near: Sums::default(), settled: 0.0, small_nodes: 0, caution: 0.9, of_pair };
        if !self.start(group, &mut search)? {
            return Ok(None);
        }
        for _ in 0..MOST_CHECKS {
            if !self.refine(group, tolerance, &mut search)? {
                break;
            }
            let mut sums = search.near;
            let (far, settled) = (std::mem::take(&mut self.far), std::mem::take(&mut self.settled));
            sums.add(&self.far_sums(group, &far)?);
            sums.add(&self.far_sums(group, &settled)?);
            (self.far, self.settled) = (far, settled);
            let excess = |lane: usize| {
                sums.errors[lane] / tolerance.of(sums.values[lane], sums.errors[lane])
            };
            let failed =
                (0..group.sources.len()).filter(|lane| sums.errors[*lane] != 0.0).map(excess);
            let worst = failed.fold(0.0, |worst, excess| {
                if excess.is_nan() { f64::INFINITY } else { higher(worst, excess) }
            });
            if worst <= 1.0 {
                return Ok(Some(sums));
            }
            search.caution /= (1.1 * worst).min(16.0);
        }
        Ok(None)
    }

    /// Makes the first list of nodes. Returns false if the group should be split.
    fn start(&mut self, group: &Group, search: &mut Search) -> Result<bool> {
        let Self { targets, response, vectors, .. } = *self;
        let Some(plateaus) = self.kernel.plateaus.as_deref() else {
            let root = self.far_field(group).with_rule(targets.nodes.len() as u32 - 1, Rule::Range);
            self.far.push(root);
            return Ok(true);
        };
        let limit = (self.small_side(group), MOST_SMALL_NODES as isize);
        let is_done = self.steps.run((targets, plateaus), group, limit, &mut self.near);
        self.work.cells += self.steps.seen as u64;
        if !is_done {
            return Ok(false);
        }
        let certain = self.steps.take_certain((targets, plateaus), group, response);
        search.near.values = group.weights.map(|weight| if weight > 0.0 { certain } else { 0.0 });
        FarField { targets, response, kernel: &mut self.kernel, group, vectors }
            .assess_all(&self.steps.flat, &mut self.far);
        self.add_near(
            group,
            0,
            Allowance { relative: search.of_pair, absolute: 0.0 },
            &mut search.near,
        )
        .map(|()| true)
    }

    /// The side below which a node is far smaller than a `group`.
    fn small_side(&self, group: &Group) -> f64 {
        if self.targets.metric.is_straight() { longest_side(&group.extent) / 4.0 } else { 0.0 }
    }

    /// Opens nodes until their rough errors are within the tolerance. Returns false if the group
    /// should be split.
    fn refine(&mut self, group: &Group, tolerance: Tolerance, search: &mut Search) -> Result<bool> {
        loop {
            let (mut value, mut error, mut worst) = (search.settled, 0.0, 0.0);
            for far in &self.far {
                value += far.value;
                error += far.error;
                worst = higher(worst, far.error);
            }
            // All is divided by the weight of its source. The one with the least room decides.
            let (mut room, mut least) = (f64::INFINITY, f64::INFINITY);
            for (lane, source) in
                group.sources.iter().enumerate().filter(|(_, source)| source.weight > 0.0)
            {
                let [near, near_error] =
                    [search.near.values[lane], search.near.errors[lane]].map(|x| x / source.weight);
                least = least.min(near);
                room = room.min(
                    tolerance.relative * (near + value) + tolerance.absolute / source.weight
                        - near_error,
                );
            }
            let room = higher(search.caution * room / (1.0 + tolerance.relative), 0.0);
            if error <= room || worst == 0.0 {
                return Ok(true);
            }
            // An error that alone takes a large share of the room has to go in any case.
            let large = (room + search.caution * tolerance.relative * error) / 16.0;
            let limit = if worst < f64::INFINITY { (worst / 2.0).min(large) } else { f64::MAX };
            let summed = self.near.len();
            if !self.open(group, limit, error - room, search) {
                return Ok(false);
            }
            let allowance = Allowance {
                relative: search.of_pair,
                absolute: 1e-3 * search.of_pair * least.min(1e300),
            };
            self.add_near(group, summed, allowance, &mut search.near)?;
            checkpoint()?;
        }
    }

    /// Opens the nodes whose error is above the `limit`, until that has removed the `excess`.
    /// Returns false if the group should be split.
    fn open(&mut self, group: &Group, limit: f64, mut excess: f64, search: &mut Search) -> bool {
        let Self { targets, response, vectors, .. } = *self;
        let small = self.small_side(group);
        let has_lines = self.kernel.pieces.has_lines()
            && self.kernel.pieces.is_radial()
            && targets.metric.has_measures();
        let whole = if has_lines { WHOLE[usize::from(group.is_single())] } else { LANES as u32 };
        let mut field = FarField { targets, response, kernel: &mut self.kernel, group, vectors };
        let (mut first, [opened, children]) = (0, &mut self.numbers);
        while first < self.far.len() {
            // This loop has no branch that depends on a node, because none could be predicted.
            opened.resize(self.far.len() - first, 0);
            let (mut kept, mut count) = (first, 0);
            for at in first..self.far.len() {
                let far = self.far[at];
                let is_opened = (far.error > limit) & (excess > 0.0);
                (self.far[kept], opened[count]) = (far, far.number);
                kept += usize::from(!is_opened);
                count += usize::from(is_opened);
                excess -= select_unpredictable(is_opened, lower(far.error, f64::MAX), 0.0);
            }
            self.far.truncate(kept);
            children.clear();
            for &number in &opened[..count] {
                let node = &targets.nodes[number as usize];
                search.small_nodes += usize::from(longest_side(&node.extent) < small);
                if node.len > whole {
                    children.extend(node.children(number));
                } else {
                    self.near.extend(targets.leaves_below(number));
                }
            }
            if search.small_nodes > MOST_SMALL_NODES {
                return false;
            }
            self.work.cells += children.len() as u64;
            field.assess_all(children, &mut self.far);
            first = kept;
            for at in first..self.far.len() {
                let far = self.far[at];
                excess += far.error;
                self.far[kept] = far;
                kept += usize::from(far.error != 0.0);
                if far.error == 0.0 && !far.is_empty() {
                    search.settled += far.value;
                    self.settled.push(far);
                }
            }
            self.far.truncate(kept);
        }
        true
    }

    /// Adds the opened leaves to the `sums`, apart from the first so many.
    pub(super) fn add_near(
        &mut self,
        group: &Group,
        skipped: usize,
        allowance: Allowance,
        sums: &mut Sums,
    ) -> Result<()> {
        let Self { engine, targets, response, vectors, .. } = *self;
        let table = &self.kernel.pieces.table;
        let has_directions = directions::applies(targets, table.space());
        let leaves = &mut self.numbers[0];
        leaves.clear();
        for &number in &self.near[skipped..] {
            let node = &targets.nodes[number as usize];
            self.work.candidates += u64::from(node.len) * group.sources.len() as u64;
            targets.prefetch(node.leaves().start);
            let field = &Field { targets, table, group, vectors };
            if !(has_directions
                && self.evaluator.near(field, node, response, allowance.relative, sums)?)
            {
                leaves.push(number);
            }
        }
        let (kernel, pending) = (&mut self.kernel, &mut self.pending);
        NearField { engine, targets, response, kernel, group, pending, allowance, vectors }
            .add(leaves, sums)
    }

    pub(super) fn far_sums(&mut self, group: &Group, nodes: &[FarNode]) -> Result<Sums> {
        if nodes.is_empty() {
            return Ok(Sums::default());
        }
        let Self { targets, response, vectors, .. } = *self;
        let mut field = FarField { targets, response, kernel: &mut self.kernel, group, vectors };
        let mut sums = field.sum(nodes, &mut self.scratch);
        if self.targets.order.has_directions {
            let cubatures = nodes.iter().filter(|far| far.rule == Rule::Cubature);
            let cubatures = cubatures.map(|far| &self.targets.nodes[far.number as usize]);
            let field = &Field { targets, table: &self.kernel.pieces.table, group, vectors };
            let first = self.evaluator.far(field, cubatures)?;
            (0..LANES).for_each(|lane| sums.values[lane] += self.response.terms[0] * first[lane]);
        }
        Ok(sums)
    }
}

/// The state of one group's traversal.
struct Search {
    /// The sums over the opened leaves.
    near: Sums,
    /// The rough sum over the closed nodes that have no error.
    settled: f64,
    small_nodes: usize,
    /// The share of the tolerance that the rough errors may take.
    caution: f64,
    /// The relative error that a pair in the near field may have.
    of_pair: f64,
}
