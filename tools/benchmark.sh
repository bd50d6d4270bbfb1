#!/usr/bin/env bash
# Installs the peers, builds phlin, and runs the benchmarks. Each checks that the peer's result
# agrees with phlin's, and prints the ratios of time and memory. Use an otherwise idle machine.
# Usage: tools/benchmark.sh [MODULE [CASE...]]     (every module of tools/benchmark)
set -euo pipefail
cd "$(dirname "$0")/.."
source tools/setup.sh

provide_build_packages
install_listed_packages tools/benchmark/packages.txt
make_python_environment
install_requirements tools/benchmark/requirements.txt
build_phlin -DCMAKE_BUILD_TYPE=Release -DPHLIN_PYTHON=ON "-DPython_EXECUTABLE=$venv/bin/python" >&2

if (($# > 0)); then
    modules=("$1")
    shift
else
    mapfile -t modules < <(grep -l '^def main(' tools/benchmark/*.py | xargs basename -s .py)
fi

# A peer that disagrees fails its module, and the others still run.
status=0
for module in "${modules[@]}"; do
    printf '\n## %s\n\n| case | figures | target |\n| --- | --- | --- |\n' "$module"
    PHLIN_BUILD=$build PYTHONPATH=tools:$build/python \
        "$venv/bin/python" -m "benchmark.$module" "$@" || status=1
done
exit "$status"
