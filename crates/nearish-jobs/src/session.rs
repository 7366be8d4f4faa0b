//! What every job needs around its own work: the seed, the threads, its files and its statistics.

use std::hash::{BuildHasher, RandomState};
use std::path::Path;
use std::time::Instant;

use nearish::internal::{Spacing, begin, length_warning, scan_warning, thread_count};
use nearish::{Index, Kernel, Method, Points};
use nearish_io::write::{Format, extension_warning};
use nearish_io::{Error, Guard, Notes, Options, Output, Result, Staged, rounded};
use serde_json::{Value, json};

use crate::inputs::{Input, Inputs};
use crate::keywords::Keywords;
use crate::options::{RunOptions, linked};
use crate::parameters::GivenParameters;

/// Receives a job's messages, from any thread.
pub trait Observer: Sync {
    /// The result, or the time that it takes, is probably not what was meant.
    fn warn(&self, text: &str);

    /// Something was assumed that could change the result.
    fn note(&self, _text: &str) {}

    /// The same about the user's data, which even a front that shows no notes must pass on.
    fn guess(&self, text: &str) {
        self.note(text);
    }

    /// No seed was given, so this one was drawn.
    fn drew_seed(&self, _seed: u64) {}

    /// The text is a sentence about the points, for the closing summary.
    fn describe(&self, _text: &str) {}

    /// From now on, the job saves its work if its threads are interrupted. So it should be stopped
    /// that way, and not by ending the process.
    fn saves_on_interrupt(&self) {}
}

/// The options of a command that writes its results to files.
pub trait Job: Sync {
    /// The seed, the threads and the like.
    fn run_options(&self) -> RunOptions;

    /// Does the work, and returns the closing summary.
    fn execute(&self, session: Session) -> Result<String>;
}

/// How a job was asked for.
#[derive(Clone, Default)]
pub struct Call {
    /// The command that would repeat the job, without its seed.
    pub command: String,
    /// The options that were given.
    pub keywords: Keywords,
    /// The files of the job, among which is any file of options.
    pub guard: Guard,
}

/// Runs a `job` on the present pool of threads, and returns its closing summary.
pub fn run(job: &dyn Job, call: Call, observer: &dyn Observer) -> Result<String> {
    nearish::simd_level()?;
    let options = job.run_options();
    let mut session = Session::new(&options, Inputs::new(), observer);
    session.call = call;
    session.threads = thread_count();
    session.wants_summary = !options.quiet;
    session.stats = options.stats.as_deref().map(|path| session.create(Some(path))).transpose()?;
    job.execute(session)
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
    pub(crate) call: Call,
    /// Whether anyone will read the closing summary. If not, its costlier figures are left out.
    pub(crate) wants_summary: bool,
    /// How far apart the indexed points are.
    pub(crate) spacing: Option<Spacing>,
    pub(crate) parameters: GivenParameters,
    /// The inputs in memory that the job has not taken yet.
    inputs: Inputs,
    pub(crate) seed: Option<u64>,
    /// The seed that places the people of a raster, if it is not the job's own.
    pub(crate) points_seed: Option<u64>,
    threads: usize,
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
            call: Call::default(),
            wants_summary: false,
            spacing: None,
            parameters: GivenParameters::default(),
            inputs,
            seed: options.seed,
            points_seed: None,
            threads: 0,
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

    /// Puts an `input` in memory for an `option`, unless it has one.
    pub(crate) fn give(&mut self, option: &str, input: Input) {
        self.inputs.entry(option.to_owned()).or_insert(input);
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
            _ => linked(self.parameters.kernel(formula)?, hazard, odds),
        }
    }

    /// Warns of any parameter that has been given and that no formula has used.
    pub(crate) fn warn_of_unused_parameters(&self) {
        self.parameters.unused_warning().inspect(|text| self.observer.warn(text));
    }

    /// The `options` of a reader, which will register its files with this job.
    pub(crate) fn guarded(&self, options: &Options) -> Options {
        Options { guard: self.call.guard.clone(), ..options.clone() }
    }

    /// Passes on what a reader has assumed about `source`.
    pub(crate) fn report_notes(&self, source: &Path, notes: &Notes) {
        let about = |text: &String| format!("{}: {text}", source.display());
        notes.notes.iter().for_each(|text| self.observer.guess(&about(text)));
        notes.warnings.iter().for_each(|text| self.observer.warn(&about(text)));
    }

    /// Passes on what a `reader` has assumed about each of its tables.
    pub(crate) fn report_tables(&self, reader: nearish_io::SideReader) {
        reader.finish().iter().for_each(|(name, notes)| self.report_notes(Path::new(name), notes));
    }

    pub(crate) fn index(&mut self, points: &Points, method: Method) -> Result<Index> {
        let index = self.timed(Phase::Build, || Index::with_method(points, method))?;
        self.spacing = Spacing::of(&index);
        if let Some(spacing) = self.spacing {
            self.observer
                .describe(&format!("Neighbors are typically {} apart.", rounded(spacing.typical)));
        }
        Ok(index)
    }

    /// Warns if the lengths in the `kernel` do not suit the points.
    pub(crate) fn warn_of_lengths(&self, index: &Index, kernel: &Kernel) {
        let warning = self.spacing.and_then(|spacing| length_warning(index, kernel, spacing));
        warning.inspect(|text| self.observer.warn(text));
    }

    /// The same, and also if draws with the `kernel` will have to look at every point.
    pub(crate) fn warn_of_kernel(&self, index: &Index, kernel: &Kernel) {
        self.warn_of_lengths(index, kernel);
        scan_warning(index, kernel).inspect(|text| self.observer.warn(text));
    }

    /// Starts an output. Jobs do this before their work, so that a bad path fails at once.
    pub(crate) fn create(&self, path: Option<&Path>) -> Result<Output> {
        Output::create(path, &self.call.guard)
    }

    /// The one of the `allowed` formats that `flag` names, or else the extension of `path`.
    pub(crate) fn format(
        &self,
        allowed: &[Format],
        flag: Option<&str>,
        path: Option<&Path>,
    ) -> Result<Format> {
        let format = Format::choose(allowed, flag, path)?;
        let warning =
            path.filter(|_| flag.is_none()).and_then(|path| extension_warning(path, format));
        warning.inspect(|text| self.observer.warn(text));
        Ok(format)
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
        begin("writing", None);
        let staged =
            self.timed(Phase::Write, || write(&mut output).and_then(|()| output.finish()))?;
        self.staged.push(staged);
        Ok(())
    }

    /// Finishes one of many outputs, and gives it its name at once. Only so many files can be open.
    pub(crate) fn commit(&mut self, output: Output) -> Result<()> {
        self.keep(output)?;
        Staged::commit(self.staged.pop(), &[])
    }

    pub(crate) fn timed<T>(&mut self, phase: Phase, work: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let result = work();
        self.seconds[phase as usize] += start.elapsed().as_secs_f64();
        result
    }

    /// The seconds so far that are in no phase.
    pub(crate) fn unaccounted(&self) -> f64 {
        self.started.elapsed().as_secs_f64() - self.seconds.iter().sum::<f64>()
    }

    /// Gives a `phase` the time that has been in none `since` an earlier reading of that.
    pub(crate) fn account(&mut self, phase: Phase, since: f64) {
        self.seconds[phase as usize] += self.unaccounted() - since;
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
