//! Runs the command as a user would.

mod commands;
mod config;
mod errors;
mod fits;
mod forecasts;
mod guard;
mod models;
mod networks;
mod outputs;
mod parts;
mod plausibility;
mod policies;
mod reference;
mod routes;
mod sums;
mod warnings;
mod wiring;

use std::path::PathBuf;
use std::process::{Child, Command, Output, Stdio};
use std::time::Duration;

use serde_json::Value;

/// The longest that a test waits for anything.
const PATIENCE: Duration = Duration::from_secs(300);

fn signal(process: u32, name: &str) {
    let script = format!("kill -{name} {process}");
    assert!(Command::new("sh").args(["-c", &script]).status().unwrap().success());
}

/// Waits for `child` to end, or kills it and fails.
fn finish(child: Child) -> Output {
    let (process, (sender, receiver)) = (child.id(), std::sync::mpsc::channel());
    std::thread::spawn(move || sender.send(child.wait_with_output().unwrap()));
    receiver.recv_timeout(PATIENCE).inspect_err(|_| signal(process, "KILL")).expect("it hangs")
}

fn output(command: &mut Command) -> Output {
    let piped = command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    finish(piped.spawn().unwrap())
}

/// An empty folder to run in.
struct Folder(tempfile::TempDir);

impl Folder {
    /// A folder with `grid.csv`: 2,500 named and weighted points, 1 apart.
    fn new() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        let rows = (0..2500).map(|i| format!("p{i},{},{},{}\n", i % 50, i / 50, i % 3));
        folder.write("grid.csv", &("name,x,y,w\n".to_owned() + &rows.collect::<String>()));
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, text: &str) {
        std::fs::write(self.path(name), text).unwrap();
    }

    fn bytes(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    fn text(&self, name: &str) -> String {
        String::from_utf8(self.bytes(name)).unwrap()
    }

    fn json(&self, name: &str) -> Value {
        serde_json::from_slice(&self.bytes(name)).unwrap()
    }

    fn names(&self, folder: &str) -> Vec<String> {
        let entries = std::fs::read_dir(self.path(folder)).unwrap();
        let mut names: Vec<String> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// The command with `arguments`, which are separated by spaces. `DATA` is the reference data.
    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_nearish"));
        let expand = |word: &str| word.strip_prefix("DATA/").map_or(word.into(), reference::data);
        command.current_dir(self.0.path()).args(arguments.split_whitespace().map(expand));
        command
    }

    /// Runs a command that must succeed, and returns its standard output and standard error.
    fn run(&self, arguments: &str) -> (String, String) {
        let Output { status, stdout, stderr } = output(&mut self.command(arguments));
        let stderr = String::from_utf8(stderr).unwrap();
        assert!(status.success(), "{arguments}: {stderr}");
        (String::from_utf8(stdout).unwrap(), stderr)
    }

    /// Runs a command that must fail with `status`, and returns its message.
    fn fail(&self, status: i32, arguments: &str) -> String {
        let output = output(&mut self.command(arguments));
        let stderr = String::from_utf8(output.stderr).unwrap();
        assert_eq!(output.status.code(), Some(status), "{arguments}: {stderr}");
        stderr
    }
}

/// The rows of a CSV of numbers, without its header.
fn numbers(csv: &str) -> Vec<Vec<f64>> {
    csv.lines()
        .skip(1)
        .map(|line| line.split(',').map(|field| field.parse().unwrap()).collect())
        .collect()
}

fn sorted_lines(text: &str) -> Vec<&str> {
    let mut lines: Vec<&str> = text.lines().collect();
    lines.sort_unstable();
    lines
}

/// The column of this `name` in a table without quoted commas. Blanks are NaN.
fn column(csv: &str, name: &str) -> Vec<f64> {
    let at = csv.lines().next().unwrap().split(',').position(|own| own == name).expect(name);
    let cell = |line: &str| line.split(',').nth(at).unwrap().parse().unwrap_or(f64::NAN);
    csv.lines().skip(1).map(cell).collect()
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}
