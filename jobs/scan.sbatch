#!/usr/bin/env bash
# The diagram of one large scan. Its checkpoints lie beside the output.
# Usage: sbatch [OPTION...] jobs/scan.sbatch SCAN -o DIAGRAM.h5 [FLAG...]
#SBATCH --job-name=phlin-scan
#SBATCH --output=%x-%j.log
#SBATCH --ntasks=8
#SBATCH --cpus-per-task=8
#SBATCH --mem-per-cpu=2G
#SBATCH --time=4:00:00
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

# Without a file, billions of pairs would go to the log.
for word in "$@"; do
    if [[ $word == -o || $word == --output || $word == --output=* ]]; then
        run_phlin diagram "$@"
        exit
    fi
done
echo "Name the diagram's file with -o, as in -o diagram.h5" >&2
exit 2
