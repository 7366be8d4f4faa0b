//! Shipments from one point to another.

use std::ops::Range;
use std::sync::Arc;

use crate::error::require;
use crate::random::Key;
use crate::sort::sort_by_number;
use crate::spread::model::period::MOST_STEPS;
use crate::{Error, Parameters, PointFormula, Result};

/// The highest rate of shipments between two points.
const HIGHEST_RATE: f64 = 100.0;
const LANDMARK: usize = 128;

/// One table of shipments, or of regular contacts.
///
/// A shipment in step t is infected if its source was infected before t, and has neither recovered
/// nor been culled. It then infects a susceptible target with its risk.
///
/// ```
/// use nearish::spread::{Model, Movements, Period, Simulation, Start};
/// use nearish::{Index, Points, Space};
///
/// let row = Index::new(&Points::new(Space::Euclidean, (0..3).map(|x| [f64::from(x), 0.0]))?)?;
/// let mut model = Model::default();
/// (model.kernel, model.start) = ("0".parse()?, Start::Known(vec![(0, 0)]));
/// model.infectious = Period::Fixed(5);
/// model.movements = vec![Movements::recorded(&[([0, 1], 2), ([1, 2], 3)], None)?];
/// assert_eq!(Simulation::new(&row, &model, 1)?.run(0)?.cases(), 3);
/// # Ok::<(), nearish::Error>(())
/// ```
///
/// # Runtime
///
/// A shipment takes 12 bytes, and 4 more with a risk. Each distinct value that the risk reads takes
/// 8. Runs look only at the shipments of their cases.
#[derive(Clone, Debug)]
pub struct Movements {
    table: Arc<Rows>,
    /// The risk of each row.
    risk: Option<PointFormula>,
    repeats: bool,
}

/// The rows of a table, ordered by their sources and then by their steps.
#[derive(Debug)]
struct Rows {
    /// For each point and one more, its first row as a source.
    first_out: Vec<u32>,
    /// The source of every [`LANDMARK`]th row, which shortens the search for that of any row.
    landmarks: Vec<u32>,
    targets: Vec<u32>,
    timing: Timing,
    /// The numbers of all rows, ordered by their targets and then by their steps.
    incoming: Vec<u32>,
    /// For each point and one more, its first place among those.
    first_in: Vec<u32>,
}

#[derive(Debug)]
enum Timing {
    /// The step of each row, with the first and the last of them.
    Steps(Vec<i32>, [i32; 2]),
    Rates(Vec<f64>),
}

/// For each of so many `points` and one more, the number of `ends` that are lower.
fn offsets(points: usize, ends: impl Iterator<Item = u32>) -> Vec<u32> {
    let mut offsets = vec![0; points + 1];
    ends.for_each(|point| offsets[point as usize + 1] += 1);
    (0..points).for_each(|point| offsets[point + 1] += offsets[point]);
    offsets
}

/// The numbers of some rows, ordered by their `end` and then by their `step`.
fn order(offsets: &[u32], end: impl Fn(u32) -> u32, step: impl Fn(u32) -> i32) -> Vec<u32> {
    let mut next = offsets.to_vec();
    let mut order = vec![0; offsets[offsets.len() - 1] as usize];
    for row in 0..order.len() as u32 {
        let place = &mut next[end(row) as usize];
        order[*place as usize] = row;
        *place += 1;
    }
    for two in offsets.windows(2) {
        let rows = &mut order[two[0] as usize..two[1] as usize];
        sort_by_number(rows, |row| step(*row).abs_diff(i32::MIN));
    }
    order
}

fn range(offsets: &[u32], point: u32) -> Range<u32> {
    offsets.get(point as usize..point as usize + 2).map_or(0..0, |two| two[0]..two[1])
}

impl Movements {
    /// Shipments that each have a source, a target and a step. The `risk` has a value for each, and
    /// is 1 by default.
    ///
    /// # Errors
    ///
    /// If a step is out of range, or the risk is for another number of rows.
    pub fn recorded(rows: &[([u32; 2], i32)], risk: Option<PointFormula>) -> Result<Self> {
        let steps = rows.iter().map(|(_, step)| *step);
        let span = [steps.clone().min().unwrap_or(0), steps.max().unwrap_or(0)];
        let farthest = span[0].unsigned_abs().max(span[1].unsigned_abs());
        require(farthest <= MOST_STEPS, "movements", "within 10,000,000 steps of 0", farthest)?;
        Self::new(rows, risk, |step| step, |steps| Timing::Steps(steps, span))
    }

    /// Pairs of a source and a target, each with the mean of its Poisson number of shipments in a
    /// step. The `risk` is as for [`recorded`](Self::recorded).
    ///
    /// # Errors
    ///
    /// If a rate is not from 0 to 100, or the risk is for another number of rows.
    pub fn regular(rows: &[([u32; 2], f64)], risk: Option<PointFormula>) -> Result<Self> {
        if let Some(row) = rows.iter().position(|(_, rate)| !(0.0..=HIGHEST_RATE).contains(rate)) {
            let problem = format!("the rate is {}, and must be from 0 to 100", rows[row].1);
            return Err(Error::Point { row, problem });
        }
        Self::new(rows, risk, |_| 0, Timing::Rates)
    }

    fn new<T: Copy>(
        rows: &[([u32; 2], T)],
        risk: Option<PointFormula>,
        step: fn(T) -> i32,
        timing: impl FnOnce(Vec<T>) -> Timing,
    ) -> Result<Self> {
        require(rows.len() < 1 << 32, "movements", "fewer than 2^32", rows.len())?;
        let risks = risk.as_ref().map_or(rows.len(), PointFormula::len);
        require(risks == rows.len(), "movement_risk", "given for each row", risks)?;
        let points =
            rows.iter().flat_map(|(ends, _)| *ends).max().map_or(0, |last| last as usize + 1);
        require(points < 1 << 31, "movements", "between points that exist", points)?;
        let first_out = offsets(points, rows.iter().map(|([source, _], _)| *source));
        let first_in = offsets(points, rows.iter().map(|([_, target], _)| *target));
        let row = |number: u32| rows[number as usize];
        let outgoing = order(&first_out, |at| row(at).0[0], |at| step(row(at).1));
        let (targets, times): (Vec<u32>, Vec<T>) =
            outgoing.iter().map(|at| (row(*at).0[1], row(*at).1)).unzip();
        let incoming = order(&first_in, |at| targets[at as usize], |at| step(times[at as usize]));
        let landmarks = outgoing.iter().step_by(LANDMARK).map(|at| row(*at).0[0]).collect();
        let risk = risk.map(|risk| risk.reordered(outgoing.into_iter()));
        let table =
            Rows { first_out, landmarks, targets, timing: timing(times), incoming, first_in };
        Ok(Self { table: table.into(), risk, repeats: false })
    }

    /// Chooses whether recorded shipments go on after the last of them. Each pair then has its mean
    /// rate over the steps from the first shipment to the last.
    #[must_use]
    pub fn repeat(self, repeats: bool) -> Self {
        Self { repeats, ..self }
    }

    /// The step of the last shipment, unless they go on for ever.
    pub fn last_step(&self) -> Option<i32> {
        match self.table.timing {
            Timing::Steps(_, [_, last]) if !self.repeats => Some(last),
            _ => None,
        }
    }

    /// The risk of a shipment, unless it is 1.
    pub fn risk(&self) -> Option<&PointFormula> {
        self.risk.as_ref()
    }

    /// The same table among so many `points`, with the `parameters` of its risk filled in.
    pub(crate) fn bind(&self, points: usize, parameters: &Parameters) -> Result<Self> {
        let named = self.table.first_out.len() - 1;
        require(named <= points, "movements", "between points that exist", named.max(1) - 1)?;
        let risk = self.risk.as_ref().map(|risk| risk.bind(parameters)).transpose()?;
        match risk.as_ref().map(|risk| risk.class_values(0.0..=1.0)) {
            Some(Err(Error::Point { problem, .. })) => {
                Err(Error::parameter("movement_risk", problem))
            }
            _ => Ok(Self { risk, ..self.clone() }),
        }
    }

    pub(crate) fn rows_from(&self, source: u32) -> Range<u32> {
        range(&self.table.first_out, source)
    }

    pub(crate) fn rows_to(&self, target: u32) -> &[u32] {
        let Range { start, end } = range(&self.table.first_in, target);
        &self.table.incoming[start as usize..end as usize]
    }

    pub(crate) fn source(&self, row: u32) -> u32 {
        let Rows { first_out, landmarks, .. } = &*self.table;
        let landmark =
            |at: usize| landmarks.get(at).map_or(first_out.len() - 1, |source| *source as usize);
        let [low, high] = [0, 1].map(|next| landmark(row as usize / LANDMARK + next));
        (low + first_out[low..=high].partition_point(|first| *first <= row) - 1) as u32
    }

    pub(crate) fn target(&self, row: u32) -> u32 {
        self.table.targets[row as usize]
    }

    /// The risk of a `row`, once the parameters have been filled in.
    pub(crate) fn risk_of(&self, row: u32) -> f64 {
        self.risk.as_ref().map_or(1.0, |risk| risk.at(row))
    }

    /// The step of a `row`, if it is a recorded shipment.
    pub(crate) fn step(&self, row: u32) -> Option<i32> {
        match &self.table.timing {
            Timing::Steps(steps, _) => Some(steps[row as usize]),
            Timing::Rates(_) => None,
        }
    }

    /// The first step in which its rows have rates, if they ever do.
    pub(crate) fn regular_from(&self) -> Option<i32> {
        match self.table.timing {
            Timing::Steps(_, [_, last]) => self.repeats.then_some(last + 1),
            Timing::Rates(_) => Some(i32::MIN),
        }
    }

    /// The rate of a `row` in those steps.
    pub(crate) fn rate(&self, row: u32) -> f64 {
        match &self.table.timing {
            Timing::Steps(_, [first, last]) => 1.0 / f64::from(last - first + 1),
            Timing::Rates(rates) => rates[row as usize],
        }
    }

    /// The first of the recorded shipments from a `source` that is in this `step` or later, and all
    /// that follow it.
    pub(crate) fn recorded_from(&self, source: u32, step: i32) -> Range<u32> {
        let Range { start, end } = self.rows_from(source);
        let Timing::Steps(steps, _) = &self.table.timing else { return 0..0 };
        let own = &steps[start as usize..end as usize];
        start + own.partition_point(|own| *own < step) as u32..end
    }

    /// Draws how many shipments a `row` with a rate has in the step with this `key`.
    pub(crate) fn draw_count(&self, row: u32, key: Key) -> u32 {
        let (rate, uniform) = (self.rate(row), key.uniform());
        // The chance of none is at least 1 - rate.
        if uniform < 1.0 - rate {
            return 0;
        }
        let mut chance = libm::exp(-rate);
        let (mut count, mut at_most) = (0, chance);
        while uniform >= at_most && chance > 0.0 {
            count += 1;
            chance *= rate / f64::from(count);
            at_most += chance;
        }
        count
    }
}
