#!/usr/bin/env bash
# A script written against nearish 0.1.0, which uses every command and flag, and reads the files
# that 0.1.0 wrote. Run it in an empty folder, with nearish and python3 on PATH.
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
status() { "$@" >/dev/null 2>&1 && echo 0 || echo $?; }

awk 'BEGIN { print "name,x,y,w"; for (i = 0; i < 1600; i++) print "p" i "," i % 40 "," int(i / 40) ",0.5" }' >grid.csv
awk 'BEGIN { print "x,y"; for (i = 0; i < 10; i++) print i ",0" }' >row.csv
printf 'ncols 3\nnrows 1\nxllcorner 9\nyllcorner 50\ncellsize 1\n5 7 100\n' >r.asc
printf 'n;a;b;c\n\xf6;1,5;2;3\nq;3;4;4\n' >t.csv
pairs=3120

# What every command shares.
nearish --version | grep '^nearish [0-9]' >/dev/null
nearish --help | grep spread >/dev/null
for shell in bash zsh fish elvish powershell; do nearish completions $shell | grep nearish >/dev/null; done
is "$(status nearish query grid.csv --kernel 2d --at 0,0)" 2
is "$(status nearish people missing.csv)" 1
nearish people row.csv --quiet 2>&1 >/dev/null | grep '^seed [0-9]*$' >/dev/null

# people and info
nearish people france --total 1e3 --seed 1 -q -j 1 --stats s.json -o p.csv
is "$(first p.csv) $(rows p.csv)" "lon,lat 1000"
has "version seed threads simd points seconds" <s.json
is "$(json "set('read build sample write'.split()) - set(j['seconds'])" <s.json)" "set()"
is "$(nearish people usa --fraction 1e-6 --threads 2 | rows)" 282
is "$(nearish people germany --total 5 --space euclidean --format csv --output - | first)" x,y
is "$(nearish people t.csv --columns a,3 --decimal comma --encoding latin1 --count-column c | rows)" 7
is "$(nearish people - --id-column name <grid.csv | first)" x,y,id
is "$(nearish people r.asc --band 1 --nodata 7 --bbox 9,50,11,51 --crs EPSG:4326 | rows)" 5
about "$(nearish people r.asc --density --fraction 0.01 --crs EPSG:4326 | rows)" 8808
nearish info grid.csv | grep '^points  *1,600' >/dev/null
nearish info grid.csv --json | has "kind space bounds guesses warnings points columns"
nearish info r.asc --json | has "kind space bounds width height crs total valid transform"

# query
nearish query grid.csv --kernel 'step(5)' --at -3,-4 --at 42,43 99,99 --distances -o q.csv --stats s.json
is "$(tr '\n' ' ' <q.csv)" "query,draw,point,distance 0,0,0,5.0 1,0,1599,5.0 "
has "queries neighbors candidates cells" <s.json
for method in auto quadtree baseline pairwise; do
    nearish query grid.csv --from grid.csv --kernel 'step(1)' --source-weight w --target-weight w \
        --repeat 2 --method $method --seed 1 -o q.csv
    is "$(first q.csv)" query,draw,point
    about "$(rows q.csv)" $(((1600 + 2 * pairs) / 2))
    sed 1d q.csv | sort -c -s -t, -k1,1n -k2,2n
done
about "$(nearish query grid.csv --sample 1600 --kernel 'step(1)' --hazard --space torus --period 40,40 --seed 1 | rows)" 5057
nearish query grid.csv --sample 3 --kernel 'step(0)' --id-column name | grep -c '^"\(p[0-9]*\)",0,"\1"$' | grep -x 3 >/dev/null
nearish query p.csv --at 2.35,48.86 --kernel 1 --format parquet -o q
is "$(head -c 4 q)" PAR1

# graph hyperbolic
nearish graph hyperbolic -n 20000 -k 10 -g 6 -T 0.5 --seed 1 --stats s.json --coordinates c.csv -o g.txt
is "$(first c.csv) $(rows c.csv)" "r,phi 20000"
is "$(json "95e3 < j['edges'] < 105e3, j['edges'] - 1, round(j['radius'])" <s.json)" "True $(rows g.txt) 16"
model="graph hyperbolic --nodes 300 --radius 8 --gamma 2.5 --temperature 0 --shuffle --seed 2 -q"
nearish $model --method pairwise --plot g.png | sort >whole
is "$({ nearish $model --part 0/2 && nearish $model --part 1/2; } | sort)" "$(cat whole)"
edges=$(($(rows whole) + 1))
for name in g.edges g.csv g.graph g.mtx g.graphml g.hg g.npy g.parquet g.bin g.csv.gz; do nearish $model -o $name; done
is "$(first g.csv) $(rows g.csv) $(gzip -dc g.csv.gz | rows)" "source,target $edges $edges"
is "$(first g.graph) $(rows g.graph)" "300 $edges 300"
is "$(first g.mtx)" "%%MatrixMarket matrix coordinate pattern symmetric"
is "$(grep -c '<edge ' g.graphml) $(rows g.hg)" "$edges $((300 + edges))"
is "$(($(wc -c <g.bin))) $(($(wc -c <g.npy)))" "$((8 * edges)) $((128 + 8 * edges))"
for format in edgelist csv metis mtx graphml hg npy parquet binary; do
    nearish graph hyperbolic -n 50 --degree 3 --format $format -o g -q --seed 1
done

# graph spatial
spatial="graph spatial grid.csv --kernel 0.4*step(1) --format csv --seed 1"
set -f
about "$(nearish $spatial --plot g.svg --method auto --part 0/1 | rows)" $((pairs * 4 / 10))
about "$(nearish $spatial --source-weight w --target-weight w | rows)" $((pairs / 10))
about "$(nearish $spatial --directed --hazard | rows)" 2057
about "$(nearish $spatial --to grid.csv | rows)" $(((2 * pairs + 1600) * 4 / 10))
set +f
grep '<svg' g.svg >/dev/null

# spread
line="spread row.csv --kernel step(1) --start 0,0 --latent-steps 1 --infectious-steps 1 --steps 100"
nearish $line --cases --runs 2 --method auto --stats s.json
is "$(ls outbreak | tr '\n' ' ')" "cases.csv curve.csv map.png report.html run.json spread.gif summary.csv "
is "$(sed -n '1p;5p' outbreak/curve.csv | tr '\n' ' ')" "run,step,susceptible,exposed,infectious,recovered,removed,new_cases 0,3,7,1,0,2,0,1 "
is "$(tr '\n' ' ' <outbreak/summary.csv)" "run,cases,steps,peak 0,10,19,1 1,10,19,1 "
is "$(sed -n 1,3p outbreak/cases.csv | tr '\n' ' ')" "run,point,step,source 0,0,0, 0,1,1,0 "
has "version command seed runs population points space method model files" <outbreak/run.json
is "$(json "j['runs'], j['mean_cases']" <s.json)" "2 10.0"
for ring in vaccinate,2 cull,3; do
    nearish $line --ring ${ring%,*} --ring-radius 2 --ring-delay 0 --ring-efficacy 1 --no-pictures --output rings
    is "$(tail -n 1 rings/curve.csv | cut -d, -f7)" ${ring#*,}
done
# With R = 2 and no structure, the share z that falls ill solves z = 1 - exp(-2z).
nearish spread grid.csv --kernel 4/n --hazard --infectivity w --susceptibility w --initial 20 \
    --recovery 0.5 --onset 0.5 --runs 200 --no-pictures --seed 1 --stats s.json -o many
is "$(json "abs(j['mean_cases'] / 1600 - 0.802) < 0.012" <s.json)" True

# What 0.1.0 wrote.
cd files
for name in people.csv people.csv.gz people.parquet; do is "$(nearish people $name)" "$(cat people.csv)"; done
is "$(nearish people people.npy --space sphere)" "$(cat people.csv)"
for name in named.csv named.parquet; do is "$(nearish people $name --id-column id | rows)" 3; done
is "$(nearish people named.parquet --id-column id)" "$(cat named.csv)"
is "$(nearish people graph.hg)" "$(cat nodes.csv)"
is "$(nearish people nodes.csv)" "$(cat nodes.csv)"
eval "$(json "j['command']" <outbreak/run.json) -o again"
for name in curve.csv summary.csv cases.csv; do is "$(first again/$name)" "$(first outbreak/$name)"; done
is "$(rows again/summary.csv)" "$(rows outbreak/summary.csv)"
is "$(json "[j['model'].get(name) for name in json.load(open('outbreak/run.json'))['model']]" <again/run.json)" \
    "$(json "list(j['model'].values())" <outbreak/run.json)"
# A later call knows which of the folder's files are 0.1.0's own.
nearish spread people.csv --no-pictures -o outbreak
is "$(ls outbreak | tr '\n' ' ')" "curve.csv run.json summary.csv "
