#!/usr/bin/env bash
# Submits a study or a scan with the site's settings, and prints the number of each job.
set -euo pipefail

usage() {
    cat <<'END'
Usage: jobs/submit.sh study|sweep|grid STUDY.yaml [--shards=N] [SBATCH_OPTION...] [-- FLAG...]
       jobs/submit.sh scan SCAN [SBATCH_OPTION...] -- -o DIAGRAM.h5 [FLAG...]

  study        features, fit and report in one job
  sweep        an array of N jobs (32) for the diagrams, then one for the fit and the report
  grid         a grid search on many ranks
  scan         the diagram of one large scan

Options such as --ntasks=8 or --time=1:00:00 go to sbatch, and flags after -- to phlin.
END
}

if [[ ${1-} == -h || ${1-} == --help ]]; then
    usage
    exit
fi
if (($# < 2)) || [[ ! $1 =~ ^(study|sweep|grid|scan)$ ]]; then
    usage >&2
    exit 2
fi
kind=$1 study=$(realpath -ms -- "$2") shards=32 options=()
shift 2
while (($# > 0)) && [[ $1 != -- ]]; do
    if [[ $1 == --shards=* ]]; then shards=${1#*=}; else options+=("$1"); fi
    shift
done
shift $(($# > 0))
flags=("$@")

# A scan may be a folder of slices.
if [[ ! -f $study && ! ($kind == scan && -d $study) ]]; then
    echo "$study: no such file" >&2
    exit 2
fi
if [[ ! $shards =~ ^[1-9][0-9]*$ ]]; then
    echo "--shards takes a positive whole number, not '$shards'" >&2
    exit 2
fi

PHLIN_JOBS=$(dirname "$(realpath "$0")")
export PHLIN_JOBS
if [[ $kind == sweep ]]; then export PHLIN_SHARDS=$shards; fi
# Whatever --export says, sbatch passes on the variables whose names begin with SLURM_.
for name in "${!PHLIN@}"; do
    export "SLURM_$name=${!name}"
done
# shellcheck source=jobs/site.sh
source "${PHLIN_SITE:-$PHLIN_JOBS/site.sh}"

# Takes a script's name and further options. With several clusters, sbatch adds ";cluster".
submit() {
    sbatch --parsable "${options[@]}" "${@:2}" "$PHLIN_JOBS/$1.sbatch" "$study" "${flags[@]}" |
        cut -d ';' -f 1
}

if [[ $kind == sweep ]]; then
    array=$(submit sweep --array="0-$((shards - 1))")
    echo "$array"
    submit study --job-name=phlin-fit --dependency="afterok:$array" --kill-on-invalid-dep=yes
else
    submit "$kind"
fi
