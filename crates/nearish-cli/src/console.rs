//! What a job shows on standard error: notes, progress and its summary.

use std::io::Write;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use nearish_io::Result;
use nearish_jobs::{Observer, Settings};

use crate::flags::RunFlags;

struct Console {
    quiet: bool,
    /// It shows on a terminal only.
    bar: ProgressBar,
    /// How distances are measured.
    distances: OnceLock<String>,
}

/// Runs a `job`, and prints its `summary`, which is given the result and the time that it took.
pub(crate) fn watch<T>(
    flags: &RunFlags,
    job: impl FnOnce(&Settings) -> Result<T>,
    summary: impl FnOnce(T, &str) -> String,
) -> Result<()> {
    let bar = if flags.quiet { ProgressBar::hidden() } else { ProgressBar::no_length() };
    let (console, started) =
        (Console { quiet: flags.quiet, bar, distances: OnceLock::new() }, Instant::now());
    let outcome = job(&Settings {
        seed: flags.seed,
        threads: flags.threads.unwrap_or(0),
        stats: flags.stats.as_deref(),
        observer: &console,
    });
    console.bar.finish_and_clear();
    let summary = summary(outcome?, &format!("{:.2} s", started.elapsed().as_secs_f64()));
    console.distances.get().inspect(|text| console.say(text));
    console.say(&summary);
    Ok(())
}

impl Console {
    fn say(&self, line: &str) {
        if !self.quiet {
            _ = writeln!(std::io::stderr(), "{line}");
        }
    }
}

impl Observer for Console {
    fn drew_seed(&self, seed: u64) {
        // Even a quiet run says this, or it could never be repeated.
        _ = writeln!(std::io::stderr(), "seed {seed}");
    }

    fn note(&self, text: &str) {
        self.say(&format!("note: {text}"));
    }

    fn warn(&self, text: &str) {
        _ = writeln!(std::io::stderr(), "warning: {text}");
    }

    fn measure(&self, text: &str) {
        self.distances.get_or_init(|| text.to_owned());
    }

    fn begin(&self, total: Option<u64>, unit: &str) {
        let template = match total {
            Some(_) => {
                format!("{{elapsed}} [{{bar:30}}] {{human_pos}} of {{human_len}} {unit} {{msg}}")
            }
            None => format!("{{elapsed}} {{human_pos}} {unit}"),
        };
        if let Ok(style) = ProgressStyle::with_template(&template) {
            self.bar.set_style(style.progress_chars("=> "));
        }
        self.bar.set_length(total.unwrap_or(u64::MAX));
        if !self.bar.is_hidden() {
            self.bar.enable_steady_tick(Duration::from_millis(250));
        }
    }

    fn advance(&self, units: u64) {
        self.bar.inc(units);
    }

    fn reach(&self, step: u32) {
        self.bar.set_message(format!("at step {step}"));
    }
}
