"""What a call from R costs beyond the command."""

import os
from functools import partial

from harness import NEARISH, ROOT, WORK, alternate, nearish, peer, publish, run, same_work, table
from outbreaks import MODEL, write_farms

# It prints the seconds of the call, with the loading of the package, and the number of cases.
SCRIPT = """
farms <- read.csv("farms.csv")
farms$name <- sprintf("farm %d", seq_len(nrow(farms)))
write.csv(farms, "named.csv", row.names = FALSE)
seconds <- system.time(outbreak <- nearish::spread(
  farms, "{kernel}", hazard = TRUE, susceptibility = "s", infectivity = "t", latent = 4,
  infectious = 5, initial = 20, no_pictures = TRUE, seed = 1, threads = 1, {more}
))
cat(seconds[["elapsed"]], outbreak$summary$cases)
"""
# The further arguments in R, and the same as flags.
CALLS = {
    "The curve and the summary": ("", []),
    "With ids, and `risk` for each farm": (
        'id_column = "name", risk = TRUE',
        ["--id-column", "name", "--risk"],
    ),
    "With `events` for each case": ("events = TRUE", ["--events"]),
}


def in_r(more: str) -> tuple[float, float]:
    (WORK / "call.R").write_text(SCRIPT.format(kernel=MODEL[1], more=more))
    libraries = os.pathsep.join([str(WORK), os.environ.get("R_LIBS", "")])
    output = run("Rscript", "call.R", R_LIBS=libraries, NEARISH_COMMAND=str(NEARISH)).output
    seconds, cases = map(float, output.split())
    return seconds, cases


def by_command(flags: list[str]) -> tuple[float, float]:
    timed, stats = nearish("spread", "named.csv", *MODEL, *flags)
    return timed.seconds, stats["mean_cases"]


def measure(germany: str) -> None:
    run(peer("R", "r-project.org"), "CMD", "INSTALL", f"--library={WORK}", ROOT / "r")
    write_farms(germany)
    rows = []
    for name, (more, flags) in CALLS.items():
        results = alternate(3, partial(in_r, more), partial(by_command, flags))
        (ours, cases), (plain, other) = map(min, results)
        same_work("cases", cases, other, 0)
        rows.append([name, ours, plain, ours - plain])
    publish("performance.md", "r", table(["Results", "R, s", "Command, s", "Difference, s"], rows))
