#!/bin/bash
# One study on any Slurm cluster, with the site's MPI loaded. Submit it again to go on.
#   sbatch --ntasks=168 scripts/slurm/solve.sbatch case9241 --periods 168 --out results/week
#SBATCH --job-name=mpacopf
#SBATCH --output=%x-%j.log
#SBATCH --open-mode=append
#SBATCH --time=1:00:00
#SBATCH --ntasks=8
#SBATCH --mem-per-cpu=2G
#SBATCH --signal=USR1@300
#SBATCH --requeue
set -eo pipefail
export PATH=${MPACOPF_ENV:-$PWD/.venv}/bin:$PATH

cores=${SLURM_CPUS_PER_TASK:-1}
srun --cpus-per-task="$cores" --kill-on-bad-exit=1 mpacopf solve --threads "$cores" --resume "$@"
