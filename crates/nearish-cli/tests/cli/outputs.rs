//! No failure destroys an earlier result, or leaves part of a file under an output's name.

use std::io::{Read, Write};
use std::process::Stdio;

use crate::{Folder, PATIENCE, finish, output, signal};

#[test]
fn a_failure_keeps_the_earlier_output() {
    let folder = Folder::new();
    folder.write("out.csv", "earlier");
    folder.fail(1, "query grid.csv --kernel sqrt(65-d) --sample 2500 -o out.csv");
    assert_eq!((&*folder.text("out.csv"), folder.names(".").len()), ("earlier", 2));
}

#[test]
fn an_outbreak_folder_keeps_other_files_and_never_mixes_two_calls() {
    let folder = Folder::new();
    folder.run("spread grid.csv --cases --seed 1");
    folder.write("outbreak/notes.txt", "mine");
    let (names, curve) = (folder.names("outbreak"), folder.text("outbreak/curve.csv"));
    folder.fail(1, "spread grid.csv --kernel sqrt(5-d)");
    assert_eq!((folder.names("outbreak"), folder.text("outbreak/curve.csv")), (names, curve));
    folder.run("spread grid.csv --no-pictures --seed 2");
    assert_eq!(folder.names("outbreak"), ["curve.csv", "notes.txt", "run.json", "summary.csv"]);
    folder.write("outbreak/map.png", "mine");
    folder.run("spread grid.csv --no-pictures --seed 3");
    assert_eq!(folder.text("outbreak/map.png"), "mine");
}

#[test]
fn standard_input_and_gzip_work_and_a_closed_pipe_ends_quietly() {
    let folder = Folder::new();
    let mut child =
        folder.command("people - -o p.csv.gz -q --seed 1").stdin(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(b"1 2\n3 4\n").unwrap();
    assert!(finish(child).status.success());
    let mut text = String::new();
    flate2::read::MultiGzDecoder::new(&folder.bytes("p.csv.gz")[..])
        .read_to_string(&mut text)
        .unwrap();
    assert_eq!(text, "x,y\n1.0,2.0\n3.0,4.0\n");

    let mut command = folder.command("graph hyperbolic -n 1e6 -k 1000 --seed 1");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut pipe = child.stdout.take().unwrap();
    let reader = std::thread::spawn(move || pipe.read_exact(&mut [0; 100]));
    let output = finish(child);
    reader.join().unwrap().unwrap();
    assert_eq!((output.status.code(), &*output.stderr), (Some(0), &b""[..]));
}

#[cfg(target_os = "linux")]
#[test]
fn devices_links_and_full_disks() {
    use std::os::unix::fs::{FileTypeExt, symlink};
    let folder = Folder::new();
    folder.run("people grid.csv -o /dev/null --stats /dev/null");
    assert!(std::fs::metadata("/dev/null").unwrap().file_type().is_char_device());
    folder.write("real.csv", "earlier");
    symlink("real.csv", folder.path("link.csv")).unwrap();
    let message =
        folder.fail(1, "graph hyperbolic -n 9999 -k 9 -o /dev/full --coordinates link.csv");
    assert!(
        message.contains("/dev/full: No space left") && folder.text("real.csv") == "earlier",
        "{message}"
    );

    // A limit on the size of files makes a write fail halfway, as a full disk does.
    let script = format!(
        "trap '' XFSZ; ulimit -f 8; exec '{}' people grid.csv -o link.csv",
        env!("CARGO_BIN_EXE_nearish")
    );
    let output = output(
        std::process::Command::new("sh").args(["-c", &script]).current_dir(folder.path(".")),
    );
    assert_eq!(
        (output.status.code(), &*folder.text("real.csv"), folder.names(".").len()),
        (Some(1), "earlier", 3)
    );
    folder.run("people grid.csv -o link.csv");
    assert!(folder.path("link.csv").is_symlink() && folder.text("real.csv").starts_with("x,y\n"));
}

#[cfg(target_os = "linux")]
#[test]
fn an_interrupt_or_a_kill_leaves_no_partial_file() {
    for (name, status) in [("INT", Some(130)), ("KILL", None)] {
        let folder = Folder::new();
        folder.write("out.gz", "earlier");
        let mut child = folder
            .command("graph hyperbolic -n 1e6 -k 1e4 -T 2 -o out.gz -q --seed 1")
            .spawn()
            .unwrap();
        let (started, files) = (std::time::Instant::now(), format!("/proc/{}/fd", child.id()));
        let is_writing = || {
            let mut open = std::fs::read_dir(&files).into_iter().flatten().flatten();
            open.any(|file| {
                std::fs::read_link(file.path()).is_ok_and(|path| path.starts_with(folder.path("")))
            })
        };
        while !is_writing() && started.elapsed() < PATIENCE {
            assert!(child.try_wait().unwrap().is_none());
            std::thread::sleep(std::time::Duration::from_millis(5));
        }
        signal(child.id(), name);
        assert_eq!(finish(child).status.code(), status);
        assert_eq!(folder.text("out.gz"), "earlier");
        // Where the file system has no files without names, a later run sweeps up after a day.
        folder.write(".nearish-recent.part", "");
        folder.write(".nearish-old.part", "");
        let old = |name: &String| name.ends_with(".part") && !name.contains("recent");
        for name in folder.names(".").into_iter().filter(old) {
            std::fs::File::open(folder.path(&name))
                .unwrap()
                .set_modified(std::time::UNIX_EPOCH)
                .unwrap();
        }
        folder.run("people grid.csv -o out.gz");
        assert_eq!(folder.names("."), [".nearish-recent.part", "grid.csv", "out.gz"]);
    }
}
