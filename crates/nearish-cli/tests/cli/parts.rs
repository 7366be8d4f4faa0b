//! Studies in parts, and studies that are interrupted.

use std::process::Stdio;
use std::time::{Duration, Instant};

use crate::{Folder, PATIENCE, finish, signal};

const MODEL: &str = "spread grid.csv --id-column name --kernel 0.05*power(1,4) --infectious 3 --size w \
    --policy p.toml --cases --risk";

fn with_policies() -> Folder {
    let folder = Folder::new();
    folder.write(
        "p.toml",
        "[none]\n[cull]\ndetection = 1\ncull = { radius = 1 }\n[ban]\ndetection = 2\nban = 0.5\n",
    );
    folder
}

fn assert_same_files(folder: &Folder, [a, b]: [&str; 2]) {
    assert_eq!(folder.names(a), folder.names(b));
    for name in folder.names(a) {
        assert!(
            folder.bytes(&format!("{a}/{name}")) == folder.bytes(&format!("{b}/{name}")),
            "{name}"
        );
    }
}

#[test]
fn merged_parts_are_the_study_of_one_call() {
    let folder = with_policies();
    let call = format!("{MODEL} --runs 11 --local-r --seed 4");
    folder.run(&format!("{call} -o whole"));
    for part in 0..3 {
        folder.run(&format!("{call} --part {part}/3 -j {} -o p{part}", part + 1));
    }
    let runs: Vec<String> = folder
        .text("p1/summary.csv")
        .lines()
        .skip(1)
        .step_by(3)
        .map(|line| line.split(',').nth(1).unwrap().into())
        .collect();
    assert_eq!(runs, ["1", "4", "7", "10"]);
    folder.run("merge p2 p0 p1 -o merged");
    assert_same_files(&folder, ["whole", "merged"]);
}

#[test]
fn parts_that_do_not_belong_together_are_errors_that_say_which() {
    let folder = with_policies();
    let part = |flags: &str| folder.run(&format!("{MODEL} --runs 6 --no-pictures {flags}"));
    (0..3).for_each(|number| _ = part(&format!("--seed 1 --part {number}/3 -o p{number}")));
    part("--seed 2 --part 2/3 -o seed");
    part("--seed 1 --part 2/3 --latent 1 -o latent");
    part("--seed 1 --part 1/2 -o half");
    folder.write("grid.csv", &folder.text("grid.csv").replace("p7,7,0", "p7,7,0.5"));
    part("--seed 1 --part 2/3 -o moved");
    let mut runs = folder.bytes("p2/part.runs");
    for (parts, words) in [
        ("p0 p2", "part 1/3 is missing"),
        ("p0 p1 p1 p2", "part 1/3 is given twice"),
        ("p0 p1 seed", "--seed is 2, and in p0 it is 1"),
        ("p0 p1 latent", "--latent is 1, and in p0 it is not given"),
        ("p0 half", "it is part 1/2"),
        ("p0 p1 moved", "the data of POINTS (grid.csv) is not the same as in p0"),
        ("p0 p1 p2", "inputs have changed"),
        ("p0 nowhere", "nowhere: there is no such folder"),
    ] {
        let message = folder.fail(1, &format!("merge {parts} -o all"));
        assert!(message.contains(words), "{message}");
    }
    folder.write("grid.csv", &folder.text("grid.csv").replace("p7,7,0.5", "p7,7,0"));
    assert!(folder.fail(2, "merge p0 p1 p2 -o p1").contains("is an input"));
    runs[20] ^= 1;
    std::fs::write(folder.path("p2/part.runs"), runs).unwrap();
    assert!(folder.fail(1, "merge p0 p1 p2 -o all").contains("part.runs: this file is damaged"));
    folder.write("p2/part.state", "{\"format\": 99}\n");
    assert!(folder.fail(1, "merge p0 p1 p2 -o all").contains("format 99"));
    assert!(!folder.path("all").exists());
}

/// Starts a `call`, and sends it a signal once it has saved runs. Pausing the process makes its first
/// save fall due before it has done much work, however fast the machine is.
#[cfg(unix)]
fn interrupt(folder: &Folder, call: &str, name: &str) -> Option<i32> {
    let state = folder.path("st/unfinished.state");
    let before = std::fs::read(&state).ok();
    let child = folder.command(call).stderr(Stdio::null()).spawn().unwrap();
    let started = Instant::now();
    while std::fs::read(&state).ok() == before {
        assert!(started.elapsed() < PATIENCE);
        std::thread::sleep(Duration::from_millis(30));
        signal(child.id(), "STOP");
        std::thread::sleep(Duration::from_millis(400));
        signal(child.id(), "CONT");
    }
    signal(child.id(), name);
    finish(child).status.code()
}

#[cfg(unix)]
#[test]
fn a_study_goes_on_after_ctrl_c_and_after_a_kill() {
    let folder = with_policies();
    let call = format!("{MODEL} --runs 40000 --no-pictures");
    assert_eq!(interrupt(&folder, &format!("{call} --seed 4 -o st"), "INT"), Some(130));
    assert_eq!(folder.names("st"), ["unfinished.runs", "unfinished.state"]);
    let message = folder.fail(1, &format!("{call} --latent 2 --resume -o st"));
    assert!(message.contains("--latent is 2, and there it is not given"), "{message}");

    assert_eq!(interrupt(&folder, &format!("{call} --resume -o st"), "KILL"), None);
    // A kill may cut a record off.
    let runs = [folder.bytes("st/unfinished.runs"), vec![7; 13]].concat();
    std::fs::write(folder.path("st/unfinished.runs"), runs).unwrap();
    let said = folder.run("spread --resume -o st").1;
    assert!(said.contains("of the 120,000 runs were saved"), "{said}");
    folder.run(&format!("{call} --seed 4 -o whole"));
    assert_same_files(&folder, ["whole", "st"]);
    assert!(folder.run(&format!("{call} --resume -o st")).1.contains("complete already"));
}

#[cfg(unix)]
#[test]
fn another_study_in_the_folder_does_not_lose_the_saved_runs() {
    let folder = with_policies();
    interrupt(&folder, &format!("{MODEL} --runs 1e7 --seed 4 -o st"), "TERM");
    let saved = folder.bytes("st/unfinished.runs");
    let said = folder.run(&format!("{MODEL} --runs 2 --no-pictures -q -o st")).1;
    assert!(said.contains("nearish spread --resume -o st/unfinished-1"), "{said}");
    assert!(folder.bytes("st/unfinished-1/unfinished.runs") == saved);
}
