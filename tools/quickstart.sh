#!/usr/bin/env bash
# Installs what is missing, builds phlin, and runs the preset on one of the paper's sets, on two ranks.
# Usage: tools/quickstart.sh [FOLDER]     (build/quickstart)
set -euo pipefail
folder=${1:+$(realpath -m -- "$1")}
cd "$(dirname "$0")/.."
source tools/setup.sh
folder=${folder:-$build/quickstart}

provide_build_packages
build_phlin -DCMAKE_BUILD_TYPE=Release

threads=$(($(nproc) / 2))
export OMP_NUM_THREADS=$((threads > 0 ? threads : 1))
mpirun=$("$build/phlin" --build-info | sed -n 's/^mpirun: //p')
phlin=("$mpirun" -n 2)
if [[ $("$mpirun" --version) == *Open?(RTE| MPI)* ]]; then
    # Shared memory alone, for a login node may lack the network that Open MPI was built for.
    phlin+=(--oversubscribe --bind-to none --mca pml ob1 --mca btl "self,vader")
fi
phlin+=("$build/phlin")

if [[ ! -e $folder/samples.csv ]]; then
    say "Generating 600 point clouds, in half of which the points repel one another"
    "${phlin[@]}" generate ginibre -o "$folder"
fi
say "Learning to tell the two kinds apart"
"${phlin[@]}" run --preset auto --samples "$folder/samples.csv" --target label -o "$folder/results"

cat <<END

The program is   $build/phlin
Its mpirun is    $mpirun
The study is     $folder/results/preset.yaml
The results are  $folder/results
Open             $folder/results/report.html
END
