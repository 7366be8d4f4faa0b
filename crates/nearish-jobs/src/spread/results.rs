//! Turns the runs of a study into its tables and pictures.

use std::ops::Range;

use nearish::internal::{EventHistory, add_risk_counts};
use nearish::spread::{Risk, Run, Simulation, run_paired};
use nearish_io::write::Table;
use nearish_io::{Result, RunBatch, RunRecord};
use nearish_plot::{Ensemble, Pictures, Subject};

use super::study::Study;
use super::tables::{self, Layout};

/// Runs are held back until they have this many rows, so that each piece of a table is worth
/// writing.
const FEWEST_ROWS: usize = 1 << 12;
/// A longer table is delivered in pieces of this many rows, which bounds the memory it takes.
const MOST_ROWS: usize = 1 << 17;

/// Receives each table in pieces of consecutive rows. Pieces of different tables alternate.
pub(super) type Sink<'a> = dyn FnMut(Table) -> Result<()> + Send + 'a;

/// What is kept of a study's runs so far.
pub(super) struct Results<'a> {
    study: &'a Study,
    /// The simulation under each policy.
    simulations: Vec<Simulation<'a>>,
    layout: Layout,
    with_pictures: bool,
    pub(super) ensemble: Ensemble,
    /// The risk under each policy, if a table or a map needs it.
    risks: Vec<Risk<'a>>,
    /// The only run under each policy, if a study of one run is to be drawn.
    histories: Vec<EventHistory<'a>>,
    /// The runs whose rows have not been delivered yet, and the number of those rows.
    pending: Vec<RunRecord>,
    pending_rows: usize,
}

impl<'a> Results<'a> {
    /// No results yet. `simulation` is that of the `study`, perhaps with a callback for progress.
    pub(super) fn new(
        study: &'a Study,
        simulation: Simulation<'a>,
        with_pictures: bool,
    ) -> Result<Self> {
        let simulations = study.under_each_policy(simulation.trace(study.options.cases))?;
        let names = study.policies.iter().flat_map(|all| all.names().map(String::from));
        let needs_risk = study.options.risk || (with_pictures && study.runs() > 1);
        Ok(Self {
            study,
            layout: Layout { policies: names.collect() },
            with_pictures,
            ensemble: Ensemble::new(simulations.len(), with_pictures),
            risks: simulations.iter().filter(|_| needs_risk).map(Risk::new).collect(),
            simulations,
            histories: Vec::new(),
            pending: Vec::new(),
            pending_rows: 0,
        })
    }

    /// Simulates the first `runs` under every policy. `on_run` is called after each.
    pub(super) fn simulate(
        &mut self,
        runs: u64,
        sink: &mut Sink,
        on_run: &(dyn Fn() + Sync),
    ) -> Result<()> {
        let simulations = self.simulations.clone();
        if self.with_pictures && runs == 1 {
            for (policy, simulation) in simulations.iter().enumerate() {
                let history = EventHistory::record(simulation, 0)?;
                self.add_run(policy, &history.run, sink)?;
                self.histories.push(history);
                on_run();
            }
            return Ok(());
        }
        run_paired(&simulations, 0..runs, |policy, run| {
            on_run();
            self.add_run(policy, &run, sink)
        })
    }

    fn add_run(&mut self, policy: usize, run: &Run, sink: &mut Sink) -> Result<()> {
        if let Some(risk) = self.risks.get_mut(policy) {
            risk.add(run);
        }
        self.add_record(RunRecord::new(policy, run), sink)
    }

    /// Adds runs that were simulated elsewhere.
    pub(super) fn add_batch(&mut self, batch: RunBatch, sink: &mut Sink) -> Result<()> {
        let runs = batch.runs.len() / self.simulations.len();
        for (risk, counts) in self.risks.iter_mut().zip(&batch.risk) {
            add_risk_counts(risk, runs as u32, counts);
        }
        batch.runs.into_iter().try_for_each(|record| self.add_record(record, sink))
    }

    fn add_record(&mut self, record: RunRecord, sink: &mut Sink) -> Result<()> {
        self.ensemble.add(&record);
        self.pending_rows += record.curve.len() + record.cases.len();
        self.pending.push(record);
        if self.pending_rows < FEWEST_ROWS { Ok(()) } else { self.deliver_pending(sink) }
    }

    fn deliver_pending(&mut self, sink: &mut Sink) -> Result<()> {
        let runs = std::mem::take(&mut self.pending);
        self.pending_rows = 0;
        sink(self.layout.curve(&runs))?;
        sink(self.layout.summary(&runs))?;
        if !self.study.options.cases {
            return Ok(());
        }
        let mut piece = Vec::new();
        for run in &runs {
            for cases in run.cases.chunks(MOST_ROWS) {
                piece.push((run, cases));
                if cases.len() == MOST_ROWS {
                    sink(self.layout.cases(&std::mem::take(&mut piece)))?;
                }
            }
        }
        sink(self.layout.cases(&piece))
    }

    /// Delivers the last rows of the runs, and the tables that sum over all runs.
    pub(super) fn finish_tables(&mut self, sink: &mut Sink) -> Result<()> {
        self.deliver_pending(sink)?;
        if self.study.policies.is_some() {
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
        let subject = Subject {
            simulations: &self.simulations,
            policies: &self.study.named_policies()?,
            name: &self.study.name,
            infectivity: options.infectivity.as_deref(),
            susceptibility: options.susceptibility.as_deref(),
            size: options.size.as_deref(),
            command,
            local_r: self.study.local_r()?,
        };
        // Of many runs, the largest is simulated again for the animation.
        let largest = |policy: usize| {
            let quiet = self.simulations[policy].clone().trace(false).on_step(&|_, _| ());
            EventHistory::record(&quiet, self.ensemble.largest())
        };
        let mut kept = std::mem::take(&mut self.histories).into_iter();
        let history = |policy| kept.next().map_or_else(|| largest(policy), Ok);
        Ok(Pictures::draw(&subject, &self.ensemble, &self.risks, history)?)
    }
}

/// The row numbers below `len`, in pieces. An empty table is one empty piece.
fn pieces(len: usize) -> impl Iterator<Item = Range<usize>> {
    (0..len.max(1)).step_by(MOST_ROWS).map(move |first| first..len.min(first + MOST_ROWS))
}
