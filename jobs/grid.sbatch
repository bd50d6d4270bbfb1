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

# SLURM runs a copy of this script, but knows where it came from.
: "${PHLIN_JOBS:=$(dirname "$(squeue --noheader --jobs="$SLURM_JOB_ID" --format=%o | sed -n 1p)")}"
# shellcheck source=jobs/launch.sh
source "$PHLIN_JOBS/launch.sh"

run_phlin run "$@"
