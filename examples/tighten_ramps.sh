#!/bin/sh
# Tighten the ramp limit until there is no solution, using exit codes and --json.
#   examples/tighten_ramps.sh [CASE [FOLDER]]
case=${1:-case9}
folder=${2:-results/tighten}

field() {
    python3 -c 'import json, sys; print(json.load(sys.stdin)[sys.argv[1]])' "$1"
}

for ramp in 0.2 0.1 0.05 0.02 0.01; do
    summary=$(mpacopf solve "$case" --periods 24 --ramp "$ramp" --out "$folder/$ramp" \
        --resume --quiet --json)
    code=$?
    case $code in
        0) echo "ramp $ramp: cost $(printf %s "$summary" | field objective)" ;;
        4) echo "ramp $ramp: no solution"; exit 0 ;;
        3 | 5) echo "ramp $ramp: stopped, $(printf %s "$summary" | field status)"; exit "$code" ;;
        *) exit "$code" ;; # mpacopf has said why
    esac
done
