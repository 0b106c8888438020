# shellcheck shell=bash
# Summit's modules, the environment and the launcher. Sourced from the top of the checkout.

module load gcc spectrum-mpi python

# Compute nodes cannot write to home, so keep the checkout on the scratch file system.
: "${MPACOPF_ENV:=$PWD/.venv}"
export MPACOPF_CACHE=${MPACOPF_CACHE:-$MPACOPF_ENV/mpacopf-cache}
export PATH=$MPACOPF_ENV/bin:$PATH

# A resource set for each rank, of one core and no GPU. A node holds 42 of them.
launch() {
    jsrun --nrs "$1" --tasks_per_rs 1 --cpu_per_rs 1 --gpu_per_rs 0 --bind packed:1 "${@:2}"
}
