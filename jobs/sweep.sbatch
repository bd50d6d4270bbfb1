#!/usr/bin/env bash
# The diagrams of a sweep, one shard for each task of the array. `jobs/submit.sh sweep` submits it
# together with the job that merges the shards and fits the model.
# Usage: sbatch [--array=0-LAST] [OPTION...] jobs/sweep.sbatch STUDY.yaml [FLAG...]
#SBATCH --job-name=phlin-sweep
#SBATCH --output=%x-%A_%a.log
#SBATCH --array=0-31
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=8
#SBATCH --mem-per-cpu=2G
#SBATCH --time=2:00:00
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

# The tasks are numbered from 0. To run only some of them, set PHLIN_SHARDS to the number of all.
run_phlin features "$@" --shard "$SLURM_ARRAY_TASK_ID/${PHLIN_SHARDS:-$((SLURM_ARRAY_TASK_MAX + 1))}"
