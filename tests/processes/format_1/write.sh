#!/bin/sh
# How the stored checkpoints were made. They stand for users' files: never remake a released format.
cd "$(dirname "$0")" || exit
for name in jacobi accelerated rolling; do
    rm -rf "$name"
    mpiexec -n 2 mpacopf solve --config "$name.yaml" --out "$name" --max-iterations 3 --quiet
    rm "$name/config.yaml" "$name/summary.json" "$name/convergence.csv"
done
