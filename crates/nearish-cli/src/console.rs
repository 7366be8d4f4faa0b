//! What a job shows on standard error: notes, progress and its summary. Ctrl-C is handled here too.

use std::io::IsTerminal;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use nearish::Threads;
use nearish_io::Result;
use nearish_jobs::{Call, Job, Observer, ProgressLine};

use crate::messages::{self, Message};

/// The exit status after Ctrl-C.
pub(crate) const INTERRUPTED: u8 = 130;

/// The threads of a job that saves its work when they are interrupted.
static SAVING: Mutex<Option<Arc<Threads>>> = Mutex::new(None);

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Makes Ctrl-C end the process without leaving temporary files. A job that saves its work is asked to
/// stop instead, until Ctrl-C comes a second time.
pub(crate) fn handle_interrupts() {
    _ = ctrlc::set_handler(|| match locked(&SAVING).take() {
        Some(threads) => threads.interrupt(),
        None => nearish_io::abandon_outputs(|| std::process::exit(INTERRUPTED.into())),
    });
}

struct Console {
    quiet: bool,
    threads: Arc<Threads>,
    progress: Mutex<ProgressLine>,
    /// The sentences about the points, with which the summary begins.
    description: Mutex<Vec<String>>,
}

/// Runs a `job` with a progress bar, and prints its summary.
pub(crate) fn run(job: &dyn Job, call: Call) -> Result<()> {
    let options = job.run_options();
    let threads = Arc::new(Threads::new(options.threads.unwrap_or(0))?);
    let console = &Console {
        quiet: options.quiet,
        threads,
        progress: Mutex::default(),
        description: Mutex::default(),
    };
    let outcome = std::thread::scope(|scope| {
        let (_running, ended) = channel::<()>();
        if !console.quiet && (messages::are_json() || std::io::stderr().is_terminal()) {
            scope.spawn(move || {
                while ended.recv_timeout(Duration::from_millis(200))
                    == Err(RecvTimeoutError::Timeout)
                {
                    console.show_progress();
                }
            });
        }
        console.threads.run(|| nearish_jobs::run(job, call, console))
    });
    *locked(&console.progress) = ProgressLine::default();
    let summary = outcome?;
    let description = locked(&console.description).join(" ");
    [description, summary]
        .iter()
        .filter(|text| !text.is_empty())
        .for_each(|text| console.say(Message::Summary, text));
    Ok(())
}

impl Console {
    fn print(&self, message: Message, text: &str) {
        locked(&self.progress).suspend(|| message.print(text));
    }

    fn say(&self, message: Message, text: &str) {
        if !self.quiet {
            self.print(message, text);
        }
    }

    fn show_progress(&self) {
        let mut line = locked(&self.progress);
        if !messages::are_json() {
            line.update(&self.threads);
        } else if let Some(text) = line.text(&self.threads) {
            Message::Progress.print(&text);
        }
    }
}

impl Observer for Console {
    fn drew_seed(&self, seed: u64) {
        // Even a quiet run says this, or it could never be repeated.
        self.print(Message::Seed, &seed.to_string());
    }

    fn note(&self, text: &str) {
        self.say(Message::Note, text);
    }

    fn warn(&self, text: &str) {
        self.print(Message::Warning, text);
    }

    fn describe(&self, text: &str) {
        locked(&self.description).push(text.to_owned());
    }

    fn saves_on_interrupt(&self) {
        *locked(&SAVING) = Some(Arc::clone(&self.threads));
    }
}
