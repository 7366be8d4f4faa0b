//! What every job needs around its own work: the seed, the threads, its files and its statistics.

use std::hash::{BuildHasher, RandomState};
use std::path::{Path, PathBuf};
use std::time::Instant;

use nearish::internal::scan_warning;
use nearish::{Index, Kernel, Method, Points, Threads};
use nearish_io::{Dataset, Error, Notes, Options, Output, Result, Staged};
use serde_json::{Value, json};

use crate::ensure;
use crate::inputs::{Input, Inputs, PointSet, WeightOption};
use crate::options::{RunOptions, linked};

/// Receives a job's messages and its progress, from any thread.
pub trait Observer: Sync {
    /// The result, or the time that it takes, is probably not what was meant.
    fn warn(&self, text: &str);

    /// Something was assumed that could change the result.
    fn note(&self, _text: &str) {}

    /// No seed was given, so this one was drawn.
    fn drew_seed(&self, _seed: u64) {}

    /// The text says what the space is, and in which unit distances are measured.
    fn describe_space(&self, _text: &str) {}

    /// A long phase begins. It is counted in `unit`, up to `total` if that is known.
    fn begin(&self, _total: Option<u64>, _unit: &str) {}

    /// This many more units are done.
    fn advance(&self, _units: u64) {}

    /// The only run of an outbreak has reached this step.
    fn reach_step(&self, _step: u32) {}
}

/// The options of a command that writes its results to files.
pub trait Job: Sync {
    /// The seed, the threads and the like.
    fn run_options(&self) -> &RunOptions;

    /// The files that it reads.
    fn input_files(&self) -> Vec<PathBuf>;

    /// Does the work, and returns the closing summary.
    fn execute(&self, session: Session) -> Result<String>;
}

/// Runs a `job` on the threads that it asks for, and returns its closing summary.
///
/// `command` is the call that would repeat the job, without its seed.
pub fn run(job: &dyn Job, command: String, observer: &dyn Observer) -> Result<String> {
    nearish::simd_level()?;
    let options = job.run_options();
    let threads = Threads::new(options.threads.unwrap_or(0))?;
    let inputs = job.input_files();
    let from_stdin = inputs.iter().filter(|input| *input == Path::new("-")).count();
    ensure(from_stdin < 2, "only one input can be standard input")?;

    let mut session = Session::new(options, Inputs::new(), observer);
    session.command = command;
    session.threads = threads.count();
    session.claimed = inputs.iter().filter_map(|input| input.canonicalize().ok()).collect();
    session.stats = options.stats.as_deref().map(|path| session.create(Some(path))).transpose()?;
    threads.run(|| job.execute(session))
}

/// A seed from the system's entropy. It is below 2⁵³, so that every JSON reader keeps it exactly.
pub fn draw_seed() -> u64 {
    RandomState::new().hash_one((std::process::id(), Instant::now())) >> 16
}

/// The phases whose times `--stats` reports.
#[derive(Clone, Copy)]
pub(crate) enum Phase {
    Read,
    Build,
    Sample,
    Write,
    Sum,
}

/// The state of one job while it runs.
pub struct Session<'a> {
    pub(crate) observer: &'a dyn Observer,
    /// The call that would repeat the job, without its seed.
    pub(crate) command: String,
    /// The inputs in memory that the job has not taken yet.
    inputs: Inputs,
    seed: Option<u64>,
    threads: usize,
    /// The files that are read or written. No further output may replace one of them.
    claimed: Vec<PathBuf>,
    stats: Option<Output>,
    staged: Vec<Staged>,
    started: Instant,
    seconds: [f64; 5],
}

impl<'a> Session<'a> {
    /// A session for a job that takes some `inputs` from memory.
    pub fn new(options: &RunOptions, inputs: Inputs, observer: &'a dyn Observer) -> Self {
        Self {
            observer,
            command: String::new(),
            inputs,
            seed: options.seed,
            threads: 0,
            claimed: Vec::new(),
            stats: None,
            staged: Vec::new(),
            started: Instant::now(),
            seconds: [0.0; 5],
        }
    }

    /// The seed. If none was given, the first call draws one and reports it.
    pub(crate) fn seed(&mut self) -> u64 {
        *self.seed.get_or_insert_with(|| {
            let seed = draw_seed();
            self.observer.drew_seed(seed);
            seed
        })
    }

    /// Takes the input that is in memory for an `option`, if there is one.
    pub(crate) fn take(&mut self, option: &str) -> Option<Input> {
        self.inputs.remove(option)
    }

    /// Fails if the job has ignored one of its inputs.
    pub(crate) fn check_inputs_were_used(&self) -> Result<()> {
        match self.inputs.keys().next() {
            Some(option) => Err(Error::usage(format!("{option} is of no use in this call"))),
            None => Ok(()),
        }
    }

    /// The kernel that is in memory, or else the `formula` with its link.
    pub(crate) fn kernel(&mut self, formula: &str, hazard: bool, odds: bool) -> Result<Kernel> {
        match self.take("kernel") {
            Some(Input::Kernel(kernel)) => Ok(kernel),
            _ => linked(Kernel::parse(formula)?, hazard, odds),
        }
    }

    /// The job's main points with their `weights`, from memory or else from `source`.
    pub(crate) fn points<const N: usize>(
        &mut self,
        source: &Path,
        options: &Options,
        weights: [WeightOption; N],
    ) -> Result<PointSet<N>> {
        self.point_set("points", source, options, weights, |all| nearish_io::load(source, &all))
    }

    /// The points of any `option`. Unless they are in memory, `load` reads them.
    pub(crate) fn point_set<const N: usize>(
        &mut self,
        option: &str,
        source: &Path,
        options: &Options,
        weights: [WeightOption; N],
        load: impl FnOnce(Options) -> Result<Dataset>,
    ) -> Result<PointSet<N>> {
        if let Some(Input::Points(points)) = self.take(option) {
            let weights =
                weights.map(|(option, column)| match column.and_then(|_| self.take(option)) {
                    Some(Input::Weights(values)) => Some(values),
                    _ => None,
                });
            let name = source.to_string_lossy().into_owned();
            return Ok(PointSet {
                points,
                weights,
                ids: None,
                name,
                is_table: true,
                projection: None,
            });
        }
        let weight_columns = weights.iter().filter_map(|(_, column)| column.cloned()).collect();
        let options = Options { weight_columns, seed: self.seed(), ..options.clone() };
        let dataset = self.timed(Phase::Read, || load(options))?;
        self.report_notes(source, &dataset.notes);
        self.observer.describe_space(&dataset.distances());
        Ok(PointSet::of_file(dataset, source, weights))
    }

    /// Passes on what a reader has assumed about `source`.
    pub(crate) fn report_notes(&self, source: &Path, notes: &Notes) {
        let about = |text: &String| format!("{}: {text}", source.display());
        notes.notes.iter().for_each(|text| self.observer.note(&about(text)));
        notes.warnings.iter().for_each(|text| self.observer.warn(&about(text)));
    }

    pub(crate) fn index(&mut self, points: &Points, method: Method) -> Result<Index> {
        Ok(self.timed(Phase::Build, || Index::with_method(points, method))?)
    }

    /// Warns if draws with this `kernel` will have to look at every point.
    pub(crate) fn warn_of_scan(&self, index: &Index, kernel: &Kernel) {
        scan_warning(index, kernel).inspect(|text| self.observer.warn(text));
    }

    /// Reserves `path` for an output. It is refused if it is an input or another output.
    pub(crate) fn claim(&mut self, path: &Path) -> Result<()> {
        if path == Path::new("-") || (path.exists() && !path.is_file()) {
            return Ok(());
        }
        let real = path
            .canonicalize()
            .or_else(|_| std::path::absolute(path))
            .unwrap_or_else(|_| path.to_owned());
        if self.claimed.contains(&real) {
            let problem =
                format!("{} is an input or another output of this command", path.display());
            return Err(Error::usage(problem).hint("choose another name"));
        }
        self.claimed.push(real);
        Ok(())
    }

    /// Starts an output. Jobs do this before their work, so that a bad path fails at once.
    pub(crate) fn create(&mut self, path: Option<&Path>) -> Result<Output> {
        path.map_or(Ok(()), |path| self.claim(path))?;
        Output::create(path)
    }

    /// Finishes an output that was written while sampling. It gets its name in [`end`](Self::end).
    pub(crate) fn keep(&mut self, output: Output) -> Result<()> {
        self.seconds[Phase::Sample as usize] -= output.busy().as_secs_f64();
        self.seconds[Phase::Write as usize] += output.busy().as_secs_f64();
        self.write(output, |_| Ok(()))
    }

    /// Writes and finishes an output.
    pub(crate) fn write(
        &mut self,
        mut output: Output,
        write: impl FnOnce(&mut Output) -> Result<()>,
    ) -> Result<()> {
        let staged =
            self.timed(Phase::Write, || write(&mut output).and_then(|()| output.finish()))?;
        self.staged.push(staged);
        Ok(())
    }

    pub(crate) fn timed<T>(&mut self, phase: Phase, work: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let result = work();
        self.seconds[phase as usize] += start.elapsed().as_secs_f64();
        result
    }

    /// Writes the statistics with the job's own `counts`, and gives all outputs their names.
    ///
    /// Returns the time that the job took, as text for its summary.
    pub(crate) fn end(mut self, points: usize, counts: &Value) -> Result<String> {
        let [read, build, sample, write, sum] = self.seconds;
        let mut stats = json!({
            "version": env!("CARGO_PKG_VERSION"),
            "seed": self.seed(),
            "threads": self.threads,
            "simd": nearish::simd_level()?,
            "points": points,
            "seconds": { "read": read, "build": build, "sample": sample.max(0.0), "write": write, "sum": sum },
        });
        let counts = counts.as_object().into_iter().flatten();
        for (name, count) in counts.filter(|(_, count)| !count.is_null()) {
            stats[name] = count.clone();
        }
        if let Some(output) = self.stats {
            self.staged.push(output.finish_with(format!("{stats:#}\n"))?);
        }
        Staged::commit(self.staged, &[])?;
        Ok(format!("{:.2} s", self.started.elapsed().as_secs_f64()))
    }
}
