//! What every job does around its work: the seed, the threads, outputs and statistics.

use std::hash::{BuildHasher, RandomState};
use std::path::{Path, PathBuf};
use std::time::Instant;

use nearish::internal::scan_warning;
use nearish::{Index, Kernel, Points, Threads};
use nearish_io::{Dataset, Error, Notes, Options, Output, Result, Staged};
use serde_json::{Value, json};

use crate::ensure;
use crate::inputs::Sampling;

/// Is told how a job is going, from any thread.
pub trait Observer: Sync {
    /// No seed was given, and this one was drawn.
    fn drew_seed(&self, seed: u64);

    /// Something was assumed that could change the result.
    fn note(&self, text: &str);

    /// The result, or the wait for it, is probably not what was meant.
    fn warn(&self, text: &str);

    /// Distances are measured as this `text` says.
    fn measure(&self, text: &str);

    /// The sampling begins. It is measured in `unit`, and `total` is the most there can be.
    fn begin(&self, total: Option<u64>, unit: &str);

    /// This many more units are done.
    fn advance(&self, units: u64);

    /// A lone outbreak has come to this step.
    fn reach(&self, step: u32);
}

/// How to run a job.
pub struct Settings<'a> {
    /// The seed. Without one, it is drawn.
    pub seed: Option<u64>,
    /// The number of threads, or 0 for one on each core.
    pub threads: usize,
    /// A file for timings and counts of work.
    pub stats: Option<&'a Path>,
    /// Who is told of the progress.
    pub observer: &'a dyn Observer,
}

/// A seed from the system's entropy. It is below 2⁵³, so that every JSON reader keeps it exactly.
pub fn draw_seed() -> u64 {
    RandomState::new().hash_one((std::process::id(), Instant::now())) >> 16
}

#[derive(Clone, Copy)]
pub(crate) enum Phase {
    Read,
    Build,
    Sample,
    Write,
    Sum,
}

pub(crate) struct Session<'a> {
    pub(crate) seed: u64,
    pub(crate) observer: &'a dyn Observer,
    threads: usize,
    /// The files that are read or written, which no further output may replace.
    claimed: Vec<PathBuf>,
    stats: Option<Output>,
    staged: Vec<Staged>,
    seconds: [f64; 5],
}

impl<'a> Session<'a> {
    /// Runs a job that reads `inputs`, on the threads that the settings ask for.
    pub(crate) fn run<T: Send>(
        settings: &Settings<'a>,
        inputs: &[&Path],
        work: impl FnOnce(Self) -> Result<T> + Send,
    ) -> Result<T> {
        nearish::simd_level()?;
        let threads = Threads::new(settings.threads)?;
        ensure(
            inputs.iter().filter(|input| **input == Path::new("-")).count() < 2,
            "only one input can be standard input",
        )?;
        let mut session = Self {
            seed: settings.seed.unwrap_or_else(draw_seed),
            observer: settings.observer,
            threads: threads.count(),
            claimed: inputs.iter().filter_map(|input| input.canonicalize().ok()).collect(),
            stats: None,
            staged: Vec::new(),
            seconds: [0.0; 5],
        };
        session.stats = settings.stats.map(|path| session.create(Some(path))).transpose()?;
        if settings.seed.is_none() {
            session.observer.drew_seed(session.seed);
        }
        threads.run(|| work(session))
    }

    /// Refuses to write a file that is an input, or another output.
    pub(crate) fn claim(&mut self, path: &Path) -> Result<()> {
        if path == Path::new("-") || (path.exists() && !path.is_file()) {
            return Ok(());
        }
        let real = path
            .canonicalize()
            .or_else(|_| std::path::absolute(path))
            .unwrap_or_else(|_| path.to_owned());
        if self.claimed.contains(&real) {
            let error = Error::usage(format!(
                "{} is an input or another output of this command",
                path.display()
            ));
            return Err(error.hint("choose another name"));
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

    pub(crate) fn load(&mut self, source: &Path, options: &Options) -> Result<Dataset> {
        self.read(source, || nearish_io::load(source, options))
    }

    /// Times the reading of `source`, and passes on what was assumed.
    pub(crate) fn read(
        &mut self,
        source: &Path,
        read: impl FnOnce() -> Result<Dataset>,
    ) -> Result<Dataset> {
        let dataset = self.timed(Phase::Read, read)?;
        self.pass_on(source, &dataset.notes);
        self.observer.measure(&dataset.distances());
        Ok(dataset)
    }

    pub(crate) fn pass_on(&self, source: &Path, notes: &Notes) {
        let about = |text: &String| format!("{}: {text}", source.display());
        notes.notes.iter().for_each(|text| self.observer.note(&about(text)));
        notes.warnings.iter().for_each(|text| self.observer.warn(&about(text)));
    }

    pub(crate) fn index(&mut self, points: &Points, sampling: &Sampling) -> Result<Index> {
        Ok(self.timed(Phase::Build, || Index::with_method(points, sampling.method))?)
    }

    /// Warns if draws by `kernel` will have to scan the points.
    pub(crate) fn warn_of_scan(&self, index: &Index, kernel: &Kernel) {
        scan_warning(index, kernel).inspect(|text| self.observer.warn(text));
    }

    /// Writes the statistics, with the job's own `counts`, and names all outputs.
    pub(crate) fn end(mut self, points: usize, counts: &Value) -> Result<()> {
        let [read, build, sample, write, sum] = self.seconds;
        let mut stats = json!({
            "version": env!("CARGO_PKG_VERSION"),
            "seed": self.seed,
            "threads": self.threads,
            "simd": nearish::simd_level()?,
            "points": points,
            "seconds": { "read": read, "build": build, "sample": sample.max(0.0), "write": write, "sum": sum },
        });
        for (name, count) in counts.as_object().into_iter().flatten().filter(|one| !one.1.is_null())
        {
            stats[name] = count.clone();
        }
        if let Some(output) = self.stats {
            self.staged.push(output.finish_with(format!("{stats:#}\n"))?);
        }
        Staged::commit(self.staged, &[])
    }
}
