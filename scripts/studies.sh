# shellcheck shell=bash
# The three studies, for a job script that defines `launch RANKS COMMAND...`.
# Every run resumes, so a job that ran out of time is simply submitted again.

: "${OUT:=results}" "${RANKS:=168}" "${PERIODS:=168}"
: "${JOB_SECONDS:=6900}" # five minutes short of the jobs' two hours

# solve NAME RANKS ARGUMENT...
solve() {
    local name=$1 ranks=$2 left=$((JOB_SECONDS - SECONDS))
    shift 2
    if ((left <= 0)); then
        echo "out of time before $name; submit the job again" >&2
        return 3
    fi
    launch "$ranks" mpacopf solve "$@" --periods "$PERIODS" ${PROFILE:+--profile "$PROFILE"} \
        --out "$OUT/$name" --resume --time-limit "$left"
}

# tabulate NAME: a row for each run under $OUT/NAME, in $OUT/NAME.csv.
tabulate() {
    python - "$OUT/$1" <<'PYTHON' | tee "$OUT/$1.csv"
import csv, json, pathlib, sys

keys = ["ranks", "status", "iterations", "objective", "seconds"]
table = csv.writer(sys.stdout, lineterminator="\n")
table.writerow(["run", *keys])
for path in sorted(pathlib.Path(sys.argv[1]).glob("*/summary.json")):
    table.writerow([path.parent.name, *map(json.loads(path.read_text()).get, keys)])
PYTHON
}

headline() {
    solve headline "$RANKS" "${CASE:-case9241pegase}"
}

table() {
    local case config ramp code=0
    for case in ${CASES:-case118 case1354pegase case9241pegase}; do
        config=paper
        [[ $case == case118 ]] && config=paper-118
        for ramp in 0.33 0.50; do
            solve "table/$case-$ramp" "$RANKS" "$case" --config "$config" --ramp "$ramp" || code=$?
        done
    done
    tabulate table
    return "$code"
}

scaling() {
    local ranks code=0
    for ranks in ${RANK_COUNTS:-1 2 4 8 21 42 84 168}; do
        solve "scaling/$(printf %04d "$ranks")" "$ranks" case118 --config paper-118 || code=$?
    done
    tabulate scaling
    return "$code"
}
