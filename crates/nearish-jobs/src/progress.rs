//! A progress bar on standard error, for the command and for Python.

use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use nearish::Threads;
use nearish::internal::{Progress, progress_of};
use nearish_io::grouped;

/// Work that ends sooner than this shows no bar.
const DELAY: Duration = Duration::from_millis(700);

/// Shows how far some work has come, if standard error is a terminal. Dropping it clears the line.
pub struct ProgressLine {
    started: Instant,
    bar: Option<ProgressBar>,
}

impl Default for ProgressLine {
    fn default() -> Self {
        Self { started: Instant::now(), bar: None }
    }
}

impl ProgressLine {
    /// The state of the work on these `threads` in words, once that work has lasted a while.
    pub fn text(&self, threads: &Threads) -> Option<String> {
        let Progress { activity, done, total } = progress_of(threads);
        (self.started.elapsed() >= DELAY).then(|| match (total, done) {
            (Some(total), _) => format!("{activity}: {} of {}", grouped(done), grouped(total)),
            (None, 0) => activity.to_owned(),
            (None, _) => format!("{activity}: {}", grouped(done)),
        })
    }

    /// Draws the present state of the work on these `threads`.
    pub fn update(&mut self, threads: &Threads) {
        let Some(message) = self.text(threads) else { return };
        let bar = self.bar.get_or_insert_with(|| {
            ProgressBar::with_draw_target(None, ProgressDrawTarget::stderr()).with_elapsed(DELAY)
        });
        let Progress { done, total, .. } = progress_of(threads);
        let template = match total {
            Some(_) => "{elapsed} [{bar:30}] {wide_msg}",
            None => "{elapsed} {wide_msg}",
        };
        if let Ok(style) = ProgressStyle::with_template(template) {
            bar.set_style(style.progress_chars("=> "));
        }
        bar.update(|state| {
            state.set_len(total.unwrap_or(u64::MAX));
            state.set_pos(done);
        });
        bar.set_message(message);
    }

    /// Clears the line while `print` writes to standard error.
    pub fn suspend(&self, print: impl FnOnce()) {
        match &self.bar {
            Some(bar) => bar.suspend(print),
            None => print(),
        }
    }
}

impl Drop for ProgressLine {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}
