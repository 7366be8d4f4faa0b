#!/usr/bin/env bash
# A script written against nearish 0.2.0, which uses every command and flag that it added, and reads
# the files that it wrote. Run it in an empty folder, with nearish and python3 on PATH.
set -euo pipefail
trap 'echo "failed at line $LINENO: $BASH_COMMAND" >&2' ERR
cp -r "$(dirname "$0")/files" .

is() { [ "$1" = "$2" ] || { echo "expected '$2', got '$1'" >&2 && false; }; }
first() { sed -n 1p "$@"; }
rows() { awk 'END { print NR - 1 }' "$@"; }
# Within 6 standard deviations of a sum of independent tosses.
about() { awk -v got="$1" -v mean="$2" 'BEGIN { exit (got - mean) ^ 2 > 36 * mean }'; }
json() { python3 -c "import json, sys; j = json.load(sys.stdin); print($1)"; }
has() { is "$(json "set('$1'.split()) - set(j)")" "set()"; }
# Prints an expression in the rows t of a CSV table, whose columns are found by name.
table() { python3 -c "import csv, sys; t = list(csv.DictReader(sys.stdin)); print($1)"; }
columns() { is "$(table "set('$1'.split()) - set(t[0])")" "set()"; }

awk 'BEGIN { print "name,x,y,w"; for (i = 0; i < 1600; i++) print "p" i "," i % 40 "," int(i / 40) ",0.5" }' >grid.csv
awk 'BEGIN { print "name,x,herd"; for (i = 0; i < 10; i++) print "f" i "," i ",4" }' >row.csv
awk 'BEGIN { print "id,kappa"; for (i = 0; i < 2000; i++) print "n" i ",5" }' >kappa.csv

# Reading.
is "$(nearish people uniform --total 7 --box 2,3,4 --seed 1 | table "len(t), list(t[0])")" "7 ['x', 'y', 'z']"
printf 'x,y,n\n0,0,3\n,1,1\n9,9,2\n' >gaps.csv
is "$(nearish people gaps.csv --skip-incomplete | rows)" 2
is "$(nearish people gaps.csv --skip-incomplete --count-column n --cell-size 1 | sort -u | rows)" 5
is "$(nearish people grid.csv --bbox=-0.5,-0.5,1.5,0.5 | rows)" 2
printf 'ncols 2\nnrows 1\nxllcorner 9\nyllcorner 50\ncellsize 1\n5 -7\n' >r.asc
is "$(nearish people r.asc --nodata negative --crs EPSG:4326 | rows)" 5
python3 -m zipfile -c both.zip grid.csv gaps.csv
is "$(nearish people both.zip --layer grid | rows)" 1600

# query
line="row.csv --columns x --seed 1"
is "$(nearish query $line --at 4 --kernel '(dx>0)*step(2)' | table "sorted(r['point'] for r in t)")" "['5', '6']"
is "$(nearish query $line --at 4 --kernel 'exp(-d)' --count 3 | rows)" 3
is "$(nearish query $line --at 4 --kernel 'step(0)' --count 3 --replace | rows)" 3
nearish query $line --at 4 --kernel 'step(1)' --odds --target-weight 'herd - 1' --expected --tolerance 1e-4 --stats s.json -o e.csv
is "$(table "t[0]['query'], round(float(t[0]['expected']), 3)" <e.csv)" "0 2.25"
is "$(json "round(j['expected'], 3), 'sum' in j['seconds']" <s.json)" "2.25 True"
is "$(nearish query grid.csv --space torus --period 40,inf --at 0,0 --kernel 'step(1)' | rows)" 4

# graph
spatial="graph spatial grid.csv --seed 1 --format csv"
about "$(nearish $spatial --kernel 'c*step(1)' -k 2 --stats s.json | rows)" 1600
is "$(json "round(j['c'], 2)" <s.json)" 0.51
is "$(nearish $spatial --kernel 'exp(-d)' --in-degree 3 | table "sum(r['target'] == '7' for r in t)")" 3
is "$(nearish $spatial --kernel 'step(1)' --out-degree 9 --replace | table "sum(r['source'] == '7' for r in t)")" 9
is "$(nearish $spatial --kernel 'step(1)' --odds --distances | table "{float(r['distance']) for r in t}")" "{1.0}"
about "$(nearish graph hyperbolic -n 5000 -k 6 -g inf -T inf --seed 1 | rows)" 15000
nearish graph hyperbolic -n 1e10 -k 0.01 --part 9000/10000 --seed 1 --format binary64 --stats s.json -o g
is "$(($(wc -c <g)))" "$(json "16 * j['edges']" <s.json)"
nearish graph girg --nodes 20000 --degree 8 --gamma 2.9 --alpha 2 --dimensions 2 --seed 1 \
    --coordinates c.csv --distances --plot g.png --stats s.json -o g.csv
is "$(first c.csv) $(first g.csv)" "weight,x1,x2 source,target,distance"
is "$(json "72e3 < j['edges'] < 88e3" <s.json)" True
nearish graph s1 kappa.csv --beta 2.5 -k 6 --id-column id --seed 1 --coordinates c.csv --stats s.json -o g.csv
is "$(first c.csv) $(table "t[0]['source'][0]" <g.csv)" "kappa,theta n"
about "$(nearish graph s1 c.csv --beta 2.5 --mu "$(json "j['mu']" <s.json)" --seed 2 | rows)" 6000
is "$(json "j['beta']" <s.json)" 2.5

# spread
relay="spread $line --kernel step(1) --id-column name --no-pictures"
printf 'point,step\nf0,0\nf9,2\n' >first.csv
nearish $relay --first-cases first.csv --latent 0 --infectious 'table(0,1)' --transmission '(t<=4)*(age==1)' --cases
is "$(table "[r['point'] + '@' + r['step'] for r in t]" <outbreak/cases.csv)" "['f0@0', 'f1@2', 'f9@2', 'f2@4', 'f8@4']"
nearish spread grid.csv --kernel 0 --initial 0 --background 0.6931 --steps 1 --latent 'gamma(3,1)' \
    --infectious 'geometric(0.5)' --odds --no-pictures --seed 1
about "$(table "t[0]['cases']" <outbreak/summary.csv)" 800
nearish spread $line --kernel 'c*step(1)' --infectious 1 --r0 0.9 --local-r --stats s.json -o r
is "$(table "t[4]['point'], float(t[4]['x']), round(float(t[4]['r']), 2)" <r/local_r.csv)" "4 4.0 1.0"
is "$(json "round(j['c'], 2)" <r/run.json) $(json "round(j['c'], 2)" <s.json)" "0.5 0.5"
test -s r/local_r.png

# The policy file and the study that 0.2.0 wrote.
cd files
eval "$(json "j['command']" <study/run.json) -o again"
for policies in policies.toml study/run.json; do
    nearish spread farms.csv --id-column name --kernel 'step(1)' --first-cases f0 --infectious 1 --size herd \
        --policy $policies --runs 2 --cases --risk --local-r --no-pictures --seed 2 -o other
    # All is certain in this study, so every column that 0.2.0 wrote must come back as it was.
    python3 - <<'END'
import csv
for name in ["curve", "summary", "cases", "comparison", "risk"]:
    old, *new = ([*csv.DictReader(open(f"{at}/{name}.csv"))] for at in ["study", "again", "other"])
    for rows in new:
        assert [{key: row[key] for key in old[0]} for row in rows] == old, name
END
done
columns "point x y r" <again/local_r.csv
has "version command seed runs population points space method model policies files" <again/run.json
is "$(json "j['policies']" <again/run.json)" "$(json "j['policies']" <study/run.json)"
nearish spread farms.csv --kernel 0 --policy policies.toml --runs 2 --seed 1 -o drawn
for name in map-1-none.png spread-2-ring-cull.gif report.html; do test -s drawn/$name; done
is "$(nearish people study/risk.csv | rows) $(nearish people study/local_r.csv --columns x,y | rows)" "30 10"
is "$(nearish graph s1 s1.csv --beta 2 --mu 0.05 --coordinates - -o g.txt --seed 1)" "$(cat s1.csv)"
# A later call knows which of the folder's files are 0.2.0's own.
nearish spread farms.csv --no-pictures -o study
for name in cases comparison risk local_r; do test ! -e study/$name.csv; done
