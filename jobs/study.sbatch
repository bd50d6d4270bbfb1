#!/usr/bin/env bash
# A whole study: features, fit and report.
# Usage: sbatch [OPTION...] jobs/study.sbatch STUDY.yaml [FLAG...]
#SBATCH --job-name=phlin-study
#SBATCH --output=%x-%j.log
#SBATCH --ntasks=16
#SBATCH --cpus-per-task=4
#SBATCH --mem-per-cpu=2G
#SBATCH --time=4:00:00
#SBATCH --signal=B:USR1@300
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

# SLURM runs a copy of this script, but knows where it came from.
: "${PHLIN_JOBS:=$(dirname "$(squeue --noheader --jobs="$SLURM_JOB_ID" --format=%o | sed -n 1p)")}"
# shellcheck source=jobs/launch.sh
source "$PHLIN_JOBS/launch.sh"

run_phlin run "$@"
