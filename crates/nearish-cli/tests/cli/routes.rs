//! Shipments, presence, and the policies that need them.

use crate::Folder;

const MODEL: &str =
    "spread grid.csv --id-column name --kernel 0 --first-cases p0 --infectious 20 --seed 1";

#[test]
fn shipments_and_spells_are_read_with_their_dates_and_risks() {
    let folder = Folder::new();
    folder.write("m.csv", "von;nach;date;kind\np0;p1;03.03.2026;live\np0;p2;04.03.2026;feed\np0;p3;15.03.2026;live\np1;p4;09.03.2026;live\n");
    folder.write("visits.csv", "source,target,rate,kind\np4,p5,100,live\n");
    folder.write(
        "spells.csv",
        "name,from,to\np0,,\np1,2026-01-01,\np2,,\np3,,2026-03-14\np4,,\np5,12,\n",
    );
    let (_, notes) = folder.run(&format!(
        "{MODEL} --day-zero 2026-03-01 --movements m.csv --movements visits.csv --presence spells.csv \
         --movement-risk if(kind=='live',high,0) --parameter high=1 --rename von=source --rename nach=target --events"
    ));
    let events = folder.text("outbreak/events.csv");
    let cases: Vec<String> = events
        .lines()
        .skip(2)
        .map(|row| {
            let cells: Vec<&str> = row.split(',').collect();
            [1, 2, 8, 9].map(|column| cells[column].trim_matches('"')).join(" ")
        })
        .collect();
    assert_eq!(cases, ["p1 2 p0 movement", "p4 8 p1 movement", "p5 12 p4 movement"]);
    for words in [
        "2,494 of the 2,500 points have no spell",
        "1 of its 4 shipments",
        "shipments end in step 14",
    ] {
        assert!(notes.contains(words), "{notes}");
    }
    assert!(folder.text("outbreak/report.html").contains("<td data-name=\"Shipments\">100%</td>"));
}

#[test]
fn a_bad_row_of_shipments_or_spells_is_an_error_with_its_line() {
    let folder = Folder::new();
    for (flags, text, words) in [
        ("--movements", "source,target,step\np0,p1,1\np0,q,2", "line 3: no point has the id \"q\""),
        ("--movements", "source,target,step\np0,p1,1\np0,p2,", "line 3: column step is empty"),
        ("--movements", "source,target,rate\np0,p1,1\np0,p2,-1", "line 3: the rate is -1"),
        ("--movements", "source,target,rate\np0,p1,1\np0,p2,", "line 3: the rate is NaN"),
        ("--movements", "source,target,step,rate\np0,p1,1,1", "both steps and rates"),
        (
            "--movement-risk n/9 --movements",
            "source,target,step,n\np0,p1,1,9\np0,p2,1,18",
            "line 3: --movement-risk is 2",
        ),
        (
            "--movement-risk min(1,n) --movements",
            "source,target,step,n\np0,p1,1,9\np0,p2,1,",
            "line 3: --movement-risk needs `n`",
        ),
        ("--presence", "point,from,to\np0,1,2\np1,5,4", "line 3: the spell ends in step 4"),
    ] {
        folder.write("t.csv", text);
        let message = folder.fail(1, &format!("{MODEL} {flags} t.csv"));
        assert!(message.contains("t.csv") && message.contains(words), "{message}");
    }
}

#[test]
fn a_measure_that_never_acts_gets_a_warning_with_its_reason() {
    let folder = Folder::new();
    let measures = [
        ("cull = { radius = 2, where = 'w > 5' }", "the ring of cull", "matches no point"),
        ("trace = { back = 5 }", "trace", "no --movements"),
        (
            "zone = [{ radius = 2 }, { radius = 3, from = 2026-06-01 }]",
            "zone 2",
            "exists from step 92",
        ),
        ("survey = { every = 2, after_reports = 7 }", "survey 1", "no run has more than 1"),
        ("vaccinate = { radius = 0.5 }", "vaccinate", "no ring reached"),
    ];
    for (keys, measure, reason) in measures {
        folder.write("p.toml", &format!("[a]\ndetection = 2\n{keys}"));
        let (_, text) =
            folder.run(&format!("{MODEL} --policy p.toml --day-zero 2026-03-01 --no-pictures -q"));
        assert_eq!(text.lines().count(), 1, "{text}");
        assert!(
            text.contains(&format!("{measure} of the policy \"a\" never acted"))
                && text.contains(reason),
            "{text}"
        );
    }
}

#[test]
fn a_slip_in_a_measure_is_named_with_its_line() {
    let folder = Folder::new();
    for (keys, words) in [
        ("zone = [\n{ radius = 1 },\n{ lasts = 2 }]", "zone.2 of \"a\": needs the key radius"),
        ("zone = [\n{ radius = 1, tset = 1 },\n{ radius = 2 }]", "line 4: zone.1.tset"),
        ("zone = { radius = 1, where = 'w' }", "no such key"),
        ("trace = { back = 2, delay = 0 }", "line 3: trace.delay of \"a\": must be from 1"),
        ("trace = { back = 2, action = 'kill' }", "must be \"test\" or \"cull\""),
        ("survey = { every = 1, from = 2026-03-01 }", "needs --day-zero"),
        ("cull = { where = 'w' }", "need a radius"),
    ] {
        folder.write("p.toml", &format!("[a]\ndetection = 2\n{keys}"));
        let message = folder.fail(1, &format!("{MODEL} --policy p.toml"));
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn a_response_with_shipments_is_the_same_in_parts_and_on_any_threads() {
    let folder = Folder::new();
    let rows: String =
        (0..9000).map(|i| format!("{},{},{}\n", i * 7 % 2500, i * 911 % 2500, i % 20)).collect();
    folder.write("m.csv", &format!("source,target,step\n{rows}"));
    folder.write("p.toml", "[a]\ndetection = 4\ncull = {}\ntrace = { back = 9 }\n\
        zone = { radius = 3, lasts = 5, movements = 0.5, test = 0.2 }\nsurvey = { every = 7, where = 'w == 1' }");
    let call = "spread grid.csv --kernel 0.1*power(1,4) --infectious 6 --initial 5 --movements m.csv --repeat-movements \
        --policy p.toml --events --runs 6 --steps 30 --seed 1";
    folder.run(&format!("{call} -j 3 -o whole"));
    (0..2).for_each(|part| _ = folder.run(&format!("{call} -j 1 --part {part}/2 -o p{part}")));
    folder.run("merge p0 p1 -o merged");
    assert!(folder.text("whole/events.csv").contains("movement"));
    for name in folder.names("whole") {
        assert!(
            folder.bytes(&format!("merged/{name}")) == folder.bytes(&format!("whole/{name}")),
            "{name}"
        );
    }
}

#[test]
#[ignore = "needs NEARISH_TEST_DATA"]
fn the_response_matches_an_independent_simulation() {
    let (folder, runs) = (Folder::new(), 3000.0);
    let data = "DATA/outbreaks/response";
    folder.run(&format!(
        "spread {data}/farms.csv --id-column farm --kernel 0.012*power(4000,2.6) --hazard --infectivity if(species=='pig',2,1) \
         --latent gamma(3,1) --infectious gamma(12,3) --detection gamma(6,2) --quarantine 0.6 \
         --background 1e-4*(t<45) --background-weight herd>50 --history {data}/history.csv --presence {data}/presence.csv \
         --movements {data}/shipments.csv --movements {data}/visits.csv --movement-risk min(1,animals/40) \
         --day-zero 2026-03-01 --now 20 --steps 40 --policy DATA/reference/response.toml --runs {runs} --seed 1 --no-pictures"
    ));
    let ours = folder.text("outbreak/comparison.csv").replace('"', "");
    let reference =
        std::fs::read_to_string(crate::reference::data("reference/response.csv")).unwrap();
    assert_eq!(reference.lines().count(), 22);
    for row in reference.lines().skip(1) {
        let cells: Vec<&str> = row.split(',').collect();
        let [mean, sd, count] = [2, 3, 4].map(|column| cells[column].parse::<f64>().unwrap());
        let prefix = format!("{},{},", cells[0], cells[1]);
        let own = ours.lines().find_map(|line| line.strip_prefix(&prefix)).unwrap();
        let own: Vec<f64> = own.split(',').take(2).map(|cell| cell.parse().unwrap()).collect();
        assert!((own[0] - mean).abs() <= 4.0 * (sd / count.sqrt()).hypot(own[1]), "{row}: {own:?}");
        assert!((own[1] * f64::sqrt(runs) - sd).abs() <= 0.1 * sd, "{row}: {own:?}");
    }
}
