#!/usr/bin/env bash
# Draws graphs from a network's fit of the format version 4. Run it in an empty folder, with nearish and python on PATH.
set -euo pipefail
cp -r "$(dirname "$0")/files" .

nearish graph spatial --fit files/fit --repeat 400 --seed 1 -o null.csv
python - <<'END'
import collections
import csv

import nearish


def degrees(name):
    return collections.Counter(row[end] for row in csv.DictReader(open(name)) for end in ["source", "target"])


observed, drawn = degrees("files/edges.csv"), degrees("null.csv")
assert observed.keys() == drawn.keys() and len(observed) > 40
assert all(abs(drawn[node] - 400 * degree) < 6 * (400 * degree) ** 0.5 for node, degree in observed.items())
fit = nearish.read_fit("files/fit")
assert list(fit.estimates["parameter"]) == ["scale"] and len(fit.weights) == 64 and len(fit.checks) == 5
END
