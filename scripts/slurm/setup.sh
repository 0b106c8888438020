#!/bin/bash
# Run once from the top of the checkout, with the site's MPI and Python 3.11 or later loaded.
set -eo pipefail
: "${MPACOPF_ENV:=$PWD/.venv}"

python3 -m venv "$MPACOPF_ENV"
# From source, so that it links to the site's MPI. For the same reason, no `mpi` extra.
MPICC=${MPICC:-mpicc} "$MPACOPF_ENV/bin/python" -m pip install \
    --no-cache-dir --no-binary=mpi4py 'mpi4py>=4.0'
"$MPACOPF_ENV/bin/python" -m pip install .
"$MPACOPF_ENV/bin/mpacopf" doctor
