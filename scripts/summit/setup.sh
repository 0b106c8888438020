#!/bin/bash
# Run once on a login node, from the top of the checkout.
set -eo pipefail
source scripts/summit/env.sh

# PyPI has no ppc64le wheels of the compiled dependencies. Ipopt stands in for POUNCE.
conda create --yes --prefix "$MPACOPF_ENV" --override-channels --channel conda-forge \
    python=3.11 pip 'click>=8.2' 'matplotlib-base>=3.8' 'numba>=0.61' 'numpy>=2.0' \
    'openpyxl>=3.1' 'pandas>=2.2' 'plotly>=6.0' 'pyarrow>=17' 'pydantic>=2.7' 'pyomo>=6.9' \
    'pyyaml>=6.0' 'scipy>=1.13' 'threadpoolctl>=3.5' 'highspy>=1.11' 'llvmlite>=0.44' ipopt

# From source, so that it links to Spectrum MPI.
MPICC="mpicc -shared" "$MPACOPF_ENV/bin/python" -m pip install \
    --no-cache-dir --no-binary=mpi4py 'mpi4py>=4.0'
"$MPACOPF_ENV/bin/python" -m pip install --no-deps .
mpacopf doctor
