//! What a job shows on standard error: notes, progress and its summary.

use std::io::Write;
use std::sync::OnceLock;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use nearish_io::Result;
use nearish_jobs::{Job, Observer};

struct Console {
    quiet: bool,
    /// The progress bar, which shows only on a terminal.
    bar: ProgressBar,
    /// The sentence that says how distances are measured.
    space: OnceLock<String>,
}

/// Runs a `job` with a progress bar, and prints its summary. `command` is the call as text.
pub(crate) fn run(job: &dyn Job, command: String) -> Result<()> {
    let quiet = job.run_options().quiet;
    let bar = if quiet { ProgressBar::hidden() } else { ProgressBar::no_length() };
    let console = Console { quiet, bar, space: OnceLock::new() };
    let outcome = nearish_jobs::run(job, command, &console);
    console.bar.finish_and_clear();
    let summary = outcome?;
    console.space.get().inspect(|text| console.say(text));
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

    fn describe_space(&self, text: &str) {
        self.space.get_or_init(|| text.to_owned());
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

    fn reach_step(&self, step: u32) {
        self.bar.set_message(format!("at step {step}"));
    }
}
