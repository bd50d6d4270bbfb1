#!/usr/bin/env bash
# Installs what is missing, builds phlin, and runs one of the paper's studies on two ranks.
# Usage: tools/quickstart.sh [FOLDER]     (build/quickstart)
set -euo pipefail
folder=${1:+$(realpath -m -- "$1")}
cd "$(dirname "$0")/.."
source tools/setup.sh
folder=${folder:-$build/quickstart}

install_listed_packages config/packages.txt
build_phlin -DCMAKE_BUILD_TYPE=Release

threads=$(($(nproc) / 2))
export OMP_NUM_THREADS=$((threads > 0 ? threads : 1))
phlin=(mpirun -n 2 --oversubscribe --bind-to none "$build/phlin")

if [[ ! -e $folder/samples.csv ]]; then
    say "Generating 600 images of two classes that the eye cannot tell apart"
    "${phlin[@]}" generate hard-images -o "$folder"
fi
say "Running $folder/study.yaml"
"${phlin[@]}" run "$folder/study.yaml"

cat <<END

The program is   $build/phlin
The study is     $folder/study.yaml
The results are  $folder/results
Open             $folder/results/report.html
END
