#!/usr/bin/env bash
# A study with a `grid`. Folds and grid points spread over ranks, so it takes many, of one thread.
# Usage: sbatch [OPTION...] jobs/grid.sbatch STUDY.yaml [FLAG...]
#SBATCH --job-name=phlin-grid
#SBATCH --output=%x-%j.log
#SBATCH --ntasks=60
#SBATCH --cpus-per-task=1
#SBATCH --mem-per-cpu=4G
#SBATCH --time=8:00:00
#SBATCH --signal=B:USR1@300
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

# SLURM runs a copy of this script, but knows where it came from. Before version 23.02, the arguments
# follow the path.
if [[ ! ${PHLIN_JOBS:=${SLURM_PHLIN_JOBS-}} ]]; then
    script=$(scontrol show job "$SLURM_JOB_ID" | sed -n 's/^ *Command=//p' | sed -n 1p)
    while [[ ! -f $script && $script == *' '* ]]; do script=${script% *}; done
    PHLIN_JOBS=$(dirname "$(realpath -m -- "$script")")
fi
# shellcheck source=jobs/launch.sh
source "$PHLIN_JOBS/launch.sh" || { echo "Set PHLIN_JOBS to the folder of launch.sh" >&2 && exit 2; }

run_phlin run "$@"
