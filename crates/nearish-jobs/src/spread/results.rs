//! Turns the runs of a study into its tables and pictures.

use std::ops::Range;

use nearish::internal::{
    EventHistory, add_risk_counts, advance, begin, counting_routes, ensure_address_space,
    group_counts, risk_counts, run_listed,
};
use nearish::spread::{Counts, Risk, Run, Simulation};
use nearish_io::write::Table;
use nearish_io::{Result, RiskCounts, RunBatch, RunRecord, Saver};
use nearish_plot::{Ensemble, Pictures, Subject};

use super::quantiles::{MEASURES, Quantiles};
use super::rows::ParameterRows;
use super::study::Study;
use super::tables::{self, Layout, QuantileRow};

/// Runs are held back until they have this many rows, so that each piece of a table is worth
/// writing.
const FEWEST_ROWS: usize = 1 << 12;
/// A longer table is delivered in pieces of this many rows, which bounds the memory it takes.
const MOST_ROWS: usize = 1 << 17;

/// The most points, over all policies, whose course is kept for the pictures. Beyond that, each run
/// is simulated again when it is drawn.
const MOST_KEPT: usize = 1 << 25;

/// Receives each table in pieces of consecutive rows. Pieces of different tables alternate.
pub(super) type Sink<'a> = dyn FnMut(Table) -> Result<()> + Send + 'a;

/// What is kept of a study's runs so far.
pub(super) struct Results<'a> {
    study: &'a Study,
    /// The simulation under each policy.
    simulations: Vec<Simulation<'a>>,
    layout: Layout,
    pub(super) with_pictures: bool,
    pub(super) ensemble: Ensemble,
    /// The counts of each step under each policy.
    quantiles: Vec<Quantiles>,
    /// The number of reports in the last step of the history.
    last_reports: u32,
    /// The risk under each policy, if a table or a map needs it.
    risks: Vec<Risk<'a>>,
    /// The only run under each policy, if a study of one run is to be drawn.
    histories: Vec<Option<EventHistory<'a>>>,
    /// Saves each run, so that the study can be resumed or merged.
    pub(super) saver: Option<Saver>,
    /// The runs whose rows have not been delivered yet, and the number of those rows.
    pending: Vec<RunRecord>,
    pending_rows: usize,
}

impl<'a> Results<'a> {
    /// No results yet. The risk is counted if the study has its table, or if `needs_risk` says so.
    pub(super) fn new(study: &'a Study, with_pictures: bool, needs_risk: bool) -> Result<Self> {
        let simulation =
            study.simulation().clone().trace(study.options.cases).keep_events(study.options.events);
        let simulation =
            if study.options.no_pictures { simulation } else { counting_routes(simulation) };
        let simulations = study.under_each_policy(&simulation)?;
        let names = study.responses.names().map(String::from);
        let model = simulation.model();
        let past = model.history().into_iter().flat_map(|history| history.observed());
        let needs_risk = study.options.risk || needs_risk || (with_pictures && study.runs() > 1);
        let points = study.simulation().index().len();
        if needs_risk {
            let job = || {
                format!("counting the risk of {points} points under {} policies", simulations.len())
            };
            ensure_address_space(job, (size_of::<[u32; 3]>() * points * simulations.len()) as u64)?;
        }
        Ok(Self {
            study,
            layout: Layout {
                policies: names.collect(),
                day_zero: study.options.outbreak.past.day_zero,
            },
            quantiles: vec![Quantiles::default(); simulations.len()],
            last_reports: past
                .filter(|(_, events)| events.reported == Some(model.now() as i32))
                .count() as u32,
            with_pictures,
            ensemble: Ensemble::new(simulations.len(), with_pictures),
            risks: simulations.iter().filter(|_| needs_risk).map(Risk::new).collect(),
            histories: simulations.iter().map(|_| None).collect(),
            simulations,
            saver: None,
            pending: Vec::new(),
            pending_rows: 0,
        })
    }

    /// Simulates the first `runs` under every policy, apart from those that have been saved.
    pub(super) fn simulate(&mut self, runs: u64, sink: &mut Sink) -> Result<()> {
        let records = self.saver.as_ref().map_or(0, Saver::count)..runs * self.study.policy_count();
        let points = self.study.simulation().index().len();
        let mut simulations = self.simulations.clone();
        // The progress of a single run is counted in cases, and that of a study in runs.
        let is_single = records.end == 1;
        if is_single {
            begin("infected", Some(points as u64));
            simulations[0] = simulations[0]
                .clone()
                .on_step(&|_, counts: &Counts| advance(counts.new_cases.into()));
        } else {
            begin("runs", Some(records.end));
            advance(records.start);
        }
        let mut add = |results: &mut Self, record: RunRecord, run: &Run| {
            advance(u64::from(!is_single));
            results.count(&record, run)?;
            results.add_record(record, sink)
        };
        if self.with_pictures && runs == 1 && points * simulations.len() <= MOST_KEPT {
            for policy in records.map(|policy| policy as usize) {
                let history = EventHistory::record(&simulations[policy], 0)?;
                add(
                    self,
                    record(self.study, policy, &simulations[policy], &history.run),
                    &history.run,
                )?;
                self.histories[policy] = Some(history);
            }
            return Ok(());
        }
        run_records(self.study, &simulations, records, |record, run| add(self, record, &run))
    }

    /// Simulates some of the study's `runs`, so that another process can join them with the others.
    pub(super) fn batch(mut self, runs: Range<u64>) -> Result<RunBatch> {
        let (policies, mut records) = (self.study.policy_count(), Vec::new());
        let simulations = self.simulations.clone();
        run_records(
            self.study,
            &simulations,
            runs.start * policies..runs.end * policies,
            |record, run| self.count(&record, &run).map(|()| records.push(record)),
        )?;
        Ok(RunBatch { runs: records, risk: self.risk_counts() })
    }

    /// Adds a `run` with this `record` to the risk and to the saved runs.
    fn count(&mut self, record: &RunRecord, run: &Run) -> Result<()> {
        self.risks.get_mut(record.policy).into_iter().for_each(|risk| risk.add(run));
        self.saver.iter_mut().try_for_each(|saver| saver.add(record))?;
        if self.saver.as_ref().is_some_and(Saver::is_due) { self.save() } else { Ok(()) }
    }

    pub(super) fn risk_counts(&self) -> Vec<RiskCounts> {
        self.risks.iter().map(risk_counts).collect()
    }

    /// Saves the runs so far, if there is a saver.
    pub(super) fn save(&mut self) -> Result<()> {
        let risk = || self.risks.iter().map(risk_counts).collect();
        self.saver.as_mut().map_or(Ok(()), |saver| saver.save(risk))
    }

    /// Adds the counts of `risk` over so many `records`, which were simulated elsewhere.
    pub(super) fn add_risk(&mut self, records: u64, risk: &[RiskCounts]) -> Result<()> {
        let policies = self.study.policy_count();
        for (policy, (own, counts)) in (0..).zip(self.risks.iter_mut().zip(risk)) {
            let runs = records.saturating_sub(policy).div_ceil(policies);
            add_risk_counts(own, runs as u32, counts)?;
        }
        Ok(())
    }

    /// Adds the `record` of the next run to the tables.
    pub(super) fn add_record(&mut self, record: RunRecord, sink: &mut Sink) -> Result<()> {
        self.ensemble.add(&record);
        self.quantiles[record.policy].add(&record.curve, self.last_reports);
        self.pending_rows +=
            record.curve.len() + record.cases.len() + record.events.len() + record.groups.len();
        self.pending.push(record);
        if self.pending_rows < FEWEST_ROWS { Ok(()) } else { self.deliver_pending(sink) }
    }

    fn deliver_pending(&mut self, sink: &mut Sink) -> Result<()> {
        let runs = std::mem::take(&mut self.pending);
        self.pending_rows = 0;
        sink(self.layout.curve(&runs))?;
        sink(self.layout.summary(&runs, self.study.rows.as_ref()))?;
        if let Some(groups) = &self.study.groups {
            sink(self.layout.groups(&runs, &groups.levels))?;
        }
        if self.study.options.cases {
            in_pieces(&runs, |run| &run.cases, |piece| sink(self.layout.cases(piece)))?;
        }
        if self.study.options.events {
            in_pieces(&runs, |run| &run.events, |piece| sink(self.layout.events(piece)))?;
        }
        Ok(())
    }

    fn deliver_quantiles(&self, sink: &mut Sink) -> Result<()> {
        let steps = self.quantiles.iter().map(|all| all.rows).max().unwrap_or(0);
        let now = self.study.simulation().model().now();
        for (policy, quantiles) in self.quantiles.iter().enumerate() {
            for measure in 0..MEASURES.len() {
                let statistics = quantiles.statistics(measure, steps);
                let mut rows = (now..)
                    .zip(statistics)
                    .map(|(step, statistics)| QuantileRow { step, statistics });
                for piece in pieces(steps) {
                    let piece: Vec<_> = rows.by_ref().take(piece.len()).collect();
                    sink(self.layout.quantiles(policy, measure, &piece))?;
                }
            }
        }
        Ok(())
    }

    /// Delivers the last rows of the runs, and the tables that sum over all runs.
    pub(super) fn finish_tables(&mut self, sink: &mut Sink) -> Result<()> {
        begin("writing the tables", None);
        self.deliver_pending(sink)?;
        self.deliver_quantiles(sink)?;
        if self.study.responses.policies.is_some() {
            sink(self.layout.comparison(&self.ensemble.comparisons))?;
        }
        if let Some(points) = self.study.points.as_deref().filter(|_| self.study.options.risk) {
            for (policy, risk) in self.risks.iter().enumerate() {
                pieces(points.len())
                    .try_for_each(|rows| sink(self.layout.risk(policy, risk, points, rows)))?;
            }
        }
        if let Some(local_r) = self.study.local_r()? {
            pieces(local_r.points.len())
                .try_for_each(|rows| sink(tables::local_r(local_r.values, local_r.points, rows)))?;
        }
        Ok(())
    }

    /// Draws the maps, the animations and the report. `command` is the call that repeats the study.
    pub(super) fn draw(&mut self, command: &str) -> Result<Pictures> {
        let options = &self.study.options;
        let parameters = ParameterRows::describe(self.study.rows.as_ref(), &self.study.parameters);
        let of_fit = self.study.fit.iter().flat_map(|fit| fit.warnings.iter().cloned());
        let warnings: Vec<String> =
            of_fit.chain(super::warnings::after_runs(self.study, &self.ensemble)?).collect();
        let subject = Subject {
            simulations: &self.simulations,
            policies: &self.study.named_policies()?,
            response: &self.study.responses.so_far(&self.study.parameters)?,
            parameters: parameters.as_deref(),
            presentation: &self.study.presentation,
            warnings: &warnings,
            groups: self.study.groups.as_ref().map(|all| &*all.levels),
            infectivity: options.outbreak.infectivity.as_deref(),
            susceptibility: options.outbreak.susceptibility.as_deref(),
            size: options.size.as_deref(),
            command,
            local_r: self.study.local_r()?,
        };
        // Of many runs, the largest is simulated again for the animation.
        let run = self.ensemble.largest();
        let quiet = |(policy, simulation): (usize, &Simulation<'a>)| {
            let quiet = simulation.clone().trace(false).keep_events(false).on_step(&|_, _| ());
            self.study.for_run(&quiet, policy, run)
        };
        let quiet = self.simulations.iter().enumerate().map(quiet).collect::<Result<Vec<_>>>()?;
        let largest = |policy: usize| EventHistory::record(&quiet[policy], run);
        let mut kept = std::mem::take(&mut self.histories);
        begin("drawing the pictures", Some(kept.len() as u64));
        let history = |policy: usize| {
            advance(u64::from(policy > 0));
            kept[policy].take().map_or_else(|| largest(policy), Ok)
        };
        Ok(Pictures::draw(&subject, &self.ensemble, &self.risks, history)?)
    }
}

/// Simulates some `records` of a `study`. It has one for each policy of its first run, then one for
/// each policy of its second run, and so on.
fn run_records(
    study: &Study,
    simulations: &[Simulation],
    records: Range<u64>,
    mut deliver: impl FnMut(RunRecord, Run) -> Result<()> + Send,
) -> Result<()> {
    let ([first, stride], policies) = (study.place(), study.policy_count());
    let policy_and_run = |task: usize| {
        let record = records.start + task as u64;
        ((record % policies) as usize, first + stride * (record / policies))
    };
    let entry = |task: usize| {
        let (policy, run) = policy_and_run(task);
        Ok((study.for_run(&simulations[policy], policy, run)?, run))
    };
    let finish = |task: usize, simulation: &Simulation, outcome: nearish::Result<Run>| {
        let (policy, number) = policy_and_run(task);
        let run = outcome.map_err(|error| study.explain(number, error))?;
        Ok((record(study, policy, simulation, &run), run))
    };
    let (count, points) =
        (records.end.saturating_sub(records.start), study.simulation().index().len());
    run_listed(count as usize, points, &entry, &finish, |(record, run)| deliver(record, run))
}

/// The record of a `run` of the `simulation` under a `policy`.
fn record(study: &Study, policy: usize, simulation: &Simulation, run: &Run) -> RunRecord {
    let groups = study
        .groups
        .as_ref()
        .map(|all| group_counts(simulation, run, &all.codes, all.levels.len()));
    RunRecord::new(policy, run, &groups.unwrap_or_default())
}

/// Calls `deliver` for the `rows` of some `runs`, in pieces that are not much longer than
/// [`MOST_ROWS`].
fn in_pieces<T>(
    runs: &[RunRecord],
    rows: fn(&RunRecord) -> &Vec<T>,
    mut deliver: impl FnMut(&[(&RunRecord, &[T])]) -> Result<()>,
) -> Result<()> {
    let mut piece = Vec::new();
    for run in runs {
        for some in rows(run).chunks(MOST_ROWS) {
            piece.push((run, some));
            if some.len() == MOST_ROWS {
                deliver(&std::mem::take(&mut piece))?;
            }
        }
    }
    deliver(&piece)
}

/// The row numbers below `len`, in pieces. An empty table is one empty piece.
fn pieces(len: usize) -> impl Iterator<Item = Range<usize>> {
    (0..len.max(1)).step_by(MOST_ROWS).map(move |first| first..len.min(first + MOST_ROWS))
}
