#!/bin/bash
# Run once on a Frontier login node, from the top of the checkout.
set -eo pipefail
module load PrgEnv-gnu miniforge3

# miniforge's own Python may be too old.
conda create --yes --prefix "$PWD/.venv/python" python=3.11
PATH=$PWD/.venv/python/bin:$PATH MPICC="cc -shared" scripts/slurm/setup.sh
