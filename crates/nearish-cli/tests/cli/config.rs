//! Options in a file.

use crate::Folder;

#[test]
fn toml_and_json_give_what_the_flags_give() {
    let folder = Folder::new();
    folder.run(
        "spread grid.csv --kernel 0.3*exp(-d) --hazard --infectivity w --id-column name \
         --first-cases p5,p700 --runs 3 --latent 2 --cases --no-pictures --seed 4 -o flags",
    );
    folder.write(
        "a.toml",
        "points = 'grid.csv'\nkernel = '0.3*exp(-d)'\nhazard = true\nodds = false\n\
         infectivity = 'w'\nid_column = 'name'\nfirst_cases = ['p5', 'p700']\nruns = 3.0\n\
         latent = 2\ncases = true\nno_pictures = true\nseed = 4\noutput = 'toml'",
    );
    folder.write(
        "a.json",
        r#"{"points": "grid.csv", "kernel": "0.3*exp(-d)", "hazard": true, "infectivity": "w",
        "id_column": "name", "first_cases": "p5,p700", "runs": 3, "latent": "2", "steps": null,
        "cases": true, "no_pictures": true, "seed": 4, "output": "json"}"#,
    );
    for kind in ["toml", "json"] {
        folder.run(&format!("spread --config a.{kind}"));
        for name in folder.names("flags") {
            assert_eq!(
                folder.text(&format!("{kind}/{name}")),
                folder.text(&format!("flags/{name}"))
            );
        }
    }
}

#[test]
fn a_flag_wins_and_a_list_repeats_a_flag() {
    let folder = Folder::new();
    folder.write("q.toml", "points = 'absent.csv'\nkernel = 'step(9)'\nat = [[0, 0], [-1, 1]]");
    let (rows, _) = folder.run("query grid.csv --config q.toml --kernel step(0.5)");
    assert_eq!(rows, "query,draw,point\n0,0,0\n");
    let (rows, _) = folder.run("query --at 1,0 --config=q.toml --kernel step(0.5) grid.csv");
    assert_eq!(rows, "query,draw,point\n0,0,1\n");
}

#[test]
fn paths_are_relative_to_the_file() {
    let folder = Folder::new();
    std::fs::create_dir(folder.path("project")).unwrap();
    folder.write("project/farms.csv", "\"east, m\",north\n0,0\n1,0\n");
    folder.write("project/first.csv", "point\n1\n");
    folder.write(
        "project/run.toml",
        "points = 'farms.csv'\ncolumns = ['east, m', 'north']\nfirst_cases = 'first.csv'\n\
         kernel = '1'\noutput = 'out'\nno_pictures = true\n[policy.none]\n[policy.fast]\ndetection = 1",
    );
    folder.run("spread --config project/run.toml");
    assert_eq!(folder.json("project/out/run.json")["policies"]["fast"]["detection"], 1);

    folder.write("project/people.toml", "points = 'france'\ntotal = 1e1\noutput = '-'");
    assert_eq!(folder.run("people --config project/people.toml").0.lines().count(), 11);
}

#[test]
fn a_mistake_names_its_line() {
    let folder = Folder::new();
    for (line, words) in [
        ("gama = 2", "line 2: there is no option gama"),
        ("gama = 2", "did you mean gamma?"),
        ("gamma = 'high'", "line 2: gamma must be a number, not 'high'"),
        ("shuffle = 1", "line 2: shuffle must be true or false"),
        ("method = 'fast'", "line 2: method: "),
        ("config = 'g.toml'", "line 2: there is no option config"),
    ] {
        folder.write("g.toml", &format!("nodes = 100\n{line}\ndegree = 3"));
        let message = folder.fail(2, "graph hyperbolic --config g.toml");
        assert!(message.contains("g.toml") && message.contains(words), "{message}");
    }
    assert!(folder.fail(1, "graph hyperbolic --config absent.toml").contains("absent.toml"));
}
