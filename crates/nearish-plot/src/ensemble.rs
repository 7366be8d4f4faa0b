//! What is kept of many runs, in memory that does not grow with their number.

use nearish::spread::{Comparison, Counts, Measure, Outcome};
use nearish_io::RunRecord;

/// The most runs of one policy, and the most rows of all of those, that curves are drawn from.
const MOST_CURVES: usize = 500;
const MOST_ROWS: usize = 200_000;
/// A report lists the groups of points only if there are at most so many.
pub(crate) const MOST_GROUPS: usize = 40;

/// The totals of paired runs, and some of their curves.
pub struct Ensemble {
    /// A comparison for each of [`Measure::ALL`].
    pub comparisons: Vec<Comparison>,
    /// For each measure, the values of the present run under the policies so far.
    pending: Vec<Vec<f64>>,
    /// The first curves of each policy.
    pub(crate) curves: Vec<Vec<Vec<Counts>>>,
    /// For each policy, how many more rows of curves may be kept.
    room: Vec<usize>,
    /// For each policy, the number of runs in which a limit on work left orders waiting.
    pub(crate) runs_with_backlog: Vec<u64>,
    /// For each policy, the cases of all runs by each route.
    pub(crate) routes: Vec<[u64; 3]>,
    /// For each policy, whether each of its measures has acted in any run.
    pub acted: Vec<Vec<bool>>,
    /// For each policy, the number of runs that still had cases when they were stopped.
    pub(crate) unfinished: Vec<u64>,
    /// For each measure and each two policies, the sum over the runs of their squared difference.
    squares: Vec<Vec<f64>>,
    /// For each policy and each group of points, its cases and its culled.
    pub(crate) groups: Vec<Vec<[Comparison; 2]>>,
    pub(crate) runs: u64,
    /// The number of the first run that had `most_cases` under the first policy.
    largest: u64,
    most_cases: f64,
}

fn has_backlog(counts: &Counts) -> bool {
    counts.cull_backlog > 0 || counts.vaccination_backlog > 0
}

impl Ensemble {
    /// An ensemble without runs. A study without policies counts as one policy. Curves are kept
    /// only for `pictures`.
    pub fn new(policies: usize, pictures: bool) -> Self {
        Self {
            comparisons: vec![Comparison::default(); Measure::ALL.len()],
            pending: vec![Vec::new(); Measure::ALL.len()],
            curves: vec![Vec::new(); policies],
            room: vec![if pictures { MOST_ROWS } else { 0 }; policies],
            runs_with_backlog: vec![0; policies],
            routes: vec![[0; 3]; policies],
            acted: vec![Vec::new(); policies],
            unfinished: vec![0; policies],
            squares: vec![
                vec![0.0; if pictures { policies * policies } else { 0 }];
                Measure::ALL.len()
            ],
            groups: vec![Vec::new(); policies],
            runs: 0,
            largest: 0,
            most_cases: 0.0,
        }
    }

    /// Adds the next run. They come as [`run_paired`](nearish::spread::run_paired) delivers them.
    pub fn add(&mut self, run: &RunRecord) {
        let policy = run.policy;
        if self.curves[policy].len() < MOST_CURVES && self.room[policy] > 0 {
            self.curves[policy].push(run.curve.clone());
            self.room[policy] = self.room[policy].saturating_sub(run.curve.len());
        }
        self.runs_with_backlog[policy] += u64::from(run.curve.iter().any(has_backlog));
        self.routes[policy]
            .iter_mut()
            .zip(run.routes)
            .for_each(|(sum, own)| *sum += u64::from(own));
        self.acted[policy].resize(run.acted.len(), false);
        self.acted[policy].iter_mut().zip(&run.acted).for_each(|(ever, now)| *ever |= now);
        self.unfinished[policy] +=
            u64::from(run.curve.last().is_some_and(|last| last.exposed + last.infectious > 0));
        if !self.curves[policy].is_empty() && run.groups.len() <= MOST_GROUPS {
            self.groups[policy].resize(run.groups.len(), Default::default());
            for ([cases, culled], own) in self.groups[policy].iter_mut().zip(&run.groups) {
                cases.add(&[own.points[0].into()]);
                culled.add(&[own.points[2].into()]);
            }
        }
        if policy == 0 {
            self.runs += 1;
            if run.measure(Measure::Cases) > self.most_cases {
                self.most_cases = run.measure(Measure::Cases);
                self.largest = run.number;
            }
        }
        for ((measure, pending), comparison) in
            Measure::ALL.iter().zip(&mut self.pending).zip(&mut self.comparisons)
        {
            pending.push(run.measure(*measure));
            if policy + 1 == self.curves.len() {
                comparison.add(pending);
                let differences = pending.iter().flat_map(|a| pending.iter().map(move |b| a - b));
                self.squares[*measure as usize]
                    .iter_mut()
                    .zip(differences)
                    .for_each(|(sum, own)| *sum += own * own);
                pending.clear();
            }
        }
    }

    /// A `measure` under each policy.
    pub fn outcomes(&self, measure: Measure) -> &[Outcome] {
        self.comparisons[measure as usize].outcomes()
    }

    /// The measures that are not always 0. The sizes are among them only if the points are `sized`.
    pub fn informative_measures(&self, sized: bool) -> Vec<Measure> {
        let is_size = |measure| matches!(measure, Measure::CulledSize | Measure::VaccinatedSize);
        let occurs = |measure| self.outcomes(measure).iter().any(|outcome| outcome.mean() > 0.0);
        let tells = |&measure: &Measure| {
            measure == Measure::Cases || (occurs(measure) && (sized || !is_size(measure)))
        };
        Measure::ALL.iter().copied().filter(tells).collect()
    }

    /// The first policy with the lowest mean of a `measure`.
    pub(crate) fn best(&self, measure: Measure) -> usize {
        let outcomes = self.outcomes(measure);
        (0..outcomes.len())
            .min_by(|a, b| outcomes[*a].mean().total_cmp(&outcomes[*b].mean()))
            .unwrap_or(0)
    }

    /// By how much a `measure` is higher under a `policy` than under an `other`, run by run, and
    /// half the width of the 95% confidence interval of that. One run leaves the width infinite.
    pub(crate) fn difference(&self, measure: Measure, policy: usize, other: usize) -> [f64; 2] {
        let (outcomes, runs) = (self.outcomes(measure), self.runs as f64);
        let mean = outcomes[policy].mean() - outcomes[other].mean();
        let squares = self.squares[measure as usize][policy * outcomes.len() + other];
        let error = ((squares / runs - mean * mean).max(0.0) / (runs - 1.0)).sqrt();
        [mean, if self.runs > 1 { t_quantile(self.runs) * error } else { f64::INFINITY }]
    }

    /// Whether the runs show that a `measure` is higher under a `policy` than under an `other`.
    pub(crate) fn is_higher(&self, measure: Measure, policy: usize, other: usize) -> bool {
        let [mean, margin] = self.difference(measure, policy, other);
        mean > margin
    }

    /// Whether there is a step at which more than 5% of a policy's curves have a backlog.
    pub(crate) fn often_has_backlog(&self, policy: usize) -> bool {
        let curves = &self.curves[policy];
        let count = |step: usize| {
            curves.iter().filter(|curve| curve.get(step).is_some_and(has_backlog)).count()
        };
        (0..curves.iter().map(Vec::len).max().unwrap_or(0))
            .any(|step| 20 * count(step) > curves.len())
    }

    /// The number of the run with the most cases under the first policy.
    pub fn largest(&self) -> u64 {
        self.largest
    }
}

/// The 97.5% quantile of Student's t for the mean of so many `runs`, by its Cornish-Fisher series.
fn t_quantile(runs: u64) -> f64 {
    let x = 1.0 / (runs - 1) as f64;
    if runs == 2 { 12.71 } else { 1.96 + x * (2.372 + x * (2.823 + x * (2.556 + x * 1.59))) }
}
