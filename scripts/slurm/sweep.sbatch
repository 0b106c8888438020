#!/bin/bash
# A sweep as a job array, a run for each task. `mpacopf sweep STUDY.yaml --list` counts the runs.
#   sbatch --array=1-6 scripts/slurm/sweep.sbatch examples/ramps.yaml
#SBATCH --job-name=mpacopf-sweep
#SBATCH --output=%x-%A-%a.log
#SBATCH --open-mode=append
#SBATCH --time=1:00:00
#SBATCH --ntasks=1
#SBATCH --mem-per-cpu=4G
#SBATCH --signal=USR1@300
#SBATCH --requeue
set -eo pipefail
export PATH=${MPACOPF_ENV:-$PWD/.venv}/bin:$PATH

srun --kill-on-bad-exit=1 mpacopf sweep --index "${SLURM_ARRAY_TASK_ID:?submit with --array}" "$@"
