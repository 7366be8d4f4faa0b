#!/usr/bin/env bash
# Forecasts from a fit of the format version 4. Run it in an empty folder, with nearish and python on PATH.
set -euo pipefail
cp -r "$(dirname "$0")/files" .

# Without further spread, run i reports exactly the undetected cases of draw i.
nearish spread --fit files/fit --transmission 0 --background 0 --steps 40 \
    --policy '{"a": {}}' --no-pictures -o forecast
python - <<'END'
import csv

import nearish

runs, draws = (list(csv.DictReader(open(name))) for name in ["forecast/summary.csv", "files/fit/draws.csv"])
assert len(runs) == len(draws) == 20 and any(draw["undetected"] != "0" for draw in draws)
for run, draw in zip(runs, draws):
    assert run["reported"] == draw["undetected"] and float(run["height"]) == float(draw["height"])
fit = nearish.read_fit("files/fit")
assert list(fit.estimates["parameter"]) == ["height"] and len(fit.points) == 100 and len(fit.draws) == 20
END
