//! Which flags `-h` shows, and how `--help` groups them all.

use clap::{Arg, Command};

/// The flags that most calls need. Only `--help` shows the others.
const COMMON: &str = "kernel at from sample count expected output format nodes degree gamma \
    temperature alpha dimensions beta to directed in-degree distances plot space total columns \
    id-column initial fit history edges degrees estimate latent infectious policy runs seed json";

/// The headings, with their flags. A command's own flags come before them.
const GROUPS: [(&str, &str); 15] = [
    (
        "Kernel",
        "kernel source-weight target-weight infectivity susceptibility hazard odds transmission r0",
    ),
    ("Fixed numbers", "count in-degree out-degree replace relative at-most"),
    ("Fitting", "estimate since draws chains checks"),
    ("Parameters", "parameter parameters"),
    ("Observations", "history now day-zero detection quarantine found-at-cull"),
    ("First cases", "initial first-cases start"),
    ("Routes", "background background-weight movements movement-risk repeat-movements presence"),
    ("Periods", "latent infectious onset latent-steps recovery infectious-steps"),
    ("Control", "policy size ring ring-radius ring-delay ring-efficacy"),
    ("Output", "output format distances coordinates plot cases events by risk local-r no-pictures"),
    ("Report", "title words outline"),
    ("Points", "space period scale crs bbox total fraction box"),
    (
        "Tables",
        "columns id-column rename count-column cell-size skip-incomplete layer decimal encoding",
    ),
    ("Rasters", "density band nodata"),
    ("Running", "runs steps seed threads part resume method tolerance quiet stats config"),
];

/// The `command` and all below it, with their flags in order.
pub(crate) fn arranged(command: Command) -> Command {
    let mut flags: Vec<&Arg> = command.get_arguments().filter(|arg| !arg.is_positional()).collect();
    flags.sort_by_cached_key(|flag| place(flag));
    let ids: Vec<String> = flags.iter().map(|flag| flag.get_id().to_string()).collect();
    // Headings are printed in the order of their first flags, and a changed flag goes to the end.
    let command = ids.into_iter().enumerate().fold(command, |command, (order, id)| {
        command.mut_arg(id, |flag| {
            let heading = place(&flag).map(|(group, _)| GROUPS[group].0);
            let is_common = position(COMMON, &flag).is_some();
            flag.help_heading(heading).display_order(order).hide_short_help(!is_common)
        })
    });
    command.mut_subcommands(arranged)
}

/// The group of a `flag`, and its place in that.
fn place(flag: &Arg) -> Option<(usize, usize)> {
    (0..).zip(GROUPS).find_map(|(group, (_, names))| Some((group, position(names, flag)?)))
}

fn position(names: &str, flag: &Arg) -> Option<usize> {
    names.split(' ').position(|name| Some(name) == flag.get_long())
}

#[test]
fn every_name_is_a_flag() {
    fn has(command: &Command, name: &str) -> bool {
        command.get_arguments().any(|flag| flag.get_long() == Some(name))
            || command.get_subcommands().any(|below| has(below, name))
    }
    let command = crate::parser();
    for name in GROUPS.iter().map(|group| group.1).chain([COMMON]).flat_map(|all| all.split(' ')) {
        assert!(has(&command, name), "{name}");
    }
}
