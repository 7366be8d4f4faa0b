//! No call loses an input, mixes its files with another's, or aborts for want of memory.

use std::process::{Command, Stdio};

use crate::{Folder, finish, output};

const STUDY: &str = "--kernel 0.1*power(1,4) --no-pictures --seed 1";

/// Runs a call that must be refused, and checks that the file `kept` is as it was.
fn assert_refused(folder: &Folder, call: &str, kept: &str) {
    let before = folder.bytes(kept);
    let message = folder.fail(2, call);
    assert!(message.contains("is an input of this command"), "{call}: {message}");
    assert_eq!(folder.bytes(kept), before, "{call}");
}

#[test]
fn no_file_that_is_read_is_replaced_or_deleted() {
    let folder = Folder::new();
    folder.write("p.toml", "[none]\n");
    folder.write("c.toml", "points = 'grid.csv'\n");
    folder.run(&format!("spread grid.csv {STUDY} --cases --risk -o st"));
    assert_refused(
        &folder,
        &format!("spread grid.csv {STUDY} --first-cases st/cases.csv -o st"),
        "st/cases.csv",
    );
    assert_refused(&folder, &format!("spread st/risk.csv {STUDY} -o ./st/../st"), "st/risk.csv");
    assert_refused(
        &folder,
        &format!("spread grid.csv {STUDY} --policy p.toml --stats p.toml"),
        "p.toml",
    );
    assert_refused(&folder, "people --config c.toml -o c.toml", "c.toml");

    std::fs::create_dir(folder.path("parts")).unwrap();
    folder.run("people grid.csv -o parts/1.parquet");
    assert_refused(&folder, "people parts -o parts/1.parquet", "parts/1.parquet");
    folder.write("a.asc", "ncols 1\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\n5\n");
    folder.write("a.prj", "EPSG:4326");
    assert_refused(&folder, "people a.asc -o a.prj", "a.prj");
    assert!(!folder.path("outbreak").exists());
}

#[cfg(unix)]
#[test]
fn links_and_redirections_do_not_get_past_the_guard() {
    let folder = Folder::new();
    std::os::unix::fs::symlink("grid.csv", folder.path("soft.csv")).unwrap();
    std::fs::hard_link(folder.path("grid.csv"), folder.path("hard.csv")).unwrap();
    for call in [
        "people grid.csv -o soft.csv",
        "people soft.csv -o grid.csv",
        "people hard.csv -o grid.csv",
    ] {
        assert_refused(&folder, call, "grid.csv");
    }
    let input = std::fs::File::open(folder.path("grid.csv")).unwrap();
    let mut call = folder.command("people - -o grid.csv");
    let child = call.stdin(input).stderr(Stdio::piped()).spawn().unwrap();
    assert_eq!(finish(child).status.code(), Some(2));
}

#[test]
fn a_file_of_the_user_in_the_folder_may_be_an_input() {
    let folder = Folder::new();
    folder.run(&format!("spread grid.csv {STUDY} -o st"));
    folder.write("st/cases.csv", "point,state\n7,culled\n");
    let said = folder.run(&format!("spread grid.csv {STUDY} --first-cases st/cases.csv -o st")).1;
    assert!(said.contains("these columns are not used: state"), "{said}");
    assert_eq!(folder.text("st/cases.csv"), "point,state\n7,culled\n");
}

#[cfg(unix)]
#[test]
fn a_second_call_into_a_folder_is_refused() {
    let folder = Folder::new();
    std::fs::create_dir(folder.path("st")).unwrap();
    let first = std::fs::File::open(folder.path("st")).unwrap();
    first.lock().unwrap();
    let call = format!("spread grid.csv {STUDY} -o st");
    assert!(folder.fail(1, &call).contains("another call is filling this folder"));
    drop(first);
    folder.run(&call);
}

#[test]
fn the_recorded_command_runs_with_an_id_that_looks_like_a_flag() {
    let folder = Folder::new();
    folder.write("ids.csv", "id,x,y\n-5,0,0\n6,1,0\n");
    folder.run(&format!("spread ids.csv --id-column id --first-cases=-5 {STUDY} -o a"));
    let command = folder.json("a/run.json")["command"].as_str().unwrap().replace('\'', "");
    folder.run(&format!("{} -o b", command.strip_prefix("nearish ").unwrap()));
    assert_eq!(folder.text("a/curve.csv"), folder.text("b/curve.csv"));
}

#[cfg(target_os = "linux")]
#[test]
fn a_job_beyond_ulimit_is_refused_in_words() {
    let folder = Folder::new();
    folder.write("long.csv", &format!("id,x,y,n\n{},0,0,1000000\n", "a".repeat(5000)));
    for call in [
        "spread grid.csv --kernel 1 --latent 10000000 --no-pictures",
        "people long.csv --id-column id --count-column n -o /dev/null",
        "graph girg -n 2000000 -k 10 --dimensions 5 -o /dev/null",
    ] {
        let script = format!("ulimit -v 300000; exec \"$0\" {call} -j 2");
        let mut shell = Command::new("sh");
        let ended = output(
            shell.args(["-c", &script, env!("CARGO_BIN_EXE_nearish")]).current_dir(folder.path("")),
        );
        let said = String::from_utf8_lossy(&ended.stderr);
        assert!(
            ended.status.success() || (ended.status.code() == Some(1) && said.contains("memory")),
            "{call}: {said}"
        );
        assert!(!said.contains("allocation of"), "{call}: {said}");
    }
}
