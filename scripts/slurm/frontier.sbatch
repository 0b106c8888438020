#!/bin/bash
# From the top of the checkout: sbatch -A PROJECT scripts/slurm/frontier.sbatch headline|table|scaling
# A node has 56 cores for jobs, so 168 ranks are three nodes.
#SBATCH --job-name=mpacopf
#SBATCH --output=%x-%j.log
#SBATCH --partition=batch
#SBATCH --time=2:00:00
#SBATCH --nodes=3
set -eo pipefail
if [[ ! $1 =~ ^(headline|table|scaling)$ ]]; then
    echo "name a study: headline, table or scaling" >&2
    exit 2
fi
module load PrgEnv-gnu

: "${MPACOPF_ENV:=$PWD/.venv}"
export MPACOPF_CACHE=${MPACOPF_CACHE:-$MPACOPF_ENV/mpacopf-cache}
export PATH=$MPACOPF_ENV/bin:$PATH
source scripts/studies.sh

launch() {
    srun --nodes=$((($1 + 55) / 56)) --ntasks="$1" --cpus-per-task=1 --threads-per-core=1 \
        --cpu-bind=threads --kill-on-bad-exit=1 "${@:2}"
}

launch "$RANKS" mpacopf doctor
"$1"
