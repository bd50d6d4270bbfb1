#!/usr/bin/env bash
# Fuzzes the parsers under AddressSanitizer and UBSan: tools/fuzz.sh [SECONDS [TARGET...]]
# Each target runs for SECONDS (300). Needs the packages that tools/test.sh installs.
# A finding stops the run and is saved in build/fuzz/findings; give it to its target to repeat it.
set -euo pipefail
cd "$(dirname "$0")/.."
source tools/setup.sh
build=$build/fuzz
provide_build_packages
install_packages clang libclang-rt-dev

seconds=${1:-300}
targets=("${@:2}")
if ((${#targets[@]} == 0)); then
    mapfile -t targets < <(sed -n 's/^phlin_fuzz_target(\([a-z]*\).*/\1/p' tests/fuzz/CMakeLists.txt)
fi

cmake -S . -B "$build" -DCMAKE_C_COMPILER=clang -DCMAKE_BUILD_TYPE=RelWithDebInfo \
    -DPHLIN_TESTS=ON -DPHLIN_SANITIZE=fuzzer-no-link,address,undefined >/dev/null
cmake --build "$build" --parallel "$(nproc)" --target "${targets[@]/#/fuzz_}" \
    >"$build/build.log" 2>&1 || { cat "$build/build.log" >&2; exit 1; }
mkdir -p "$build/findings"

for target in "${targets[@]}"; do
    corpus=$build/corpus/$target
    log=$build/$target.log
    "$venv/bin/python" tests/fuzz/seeds.py "$target" "$corpus"
    if ! "$build/tests/fuzz/fuzz_$target" "$corpus" -max_total_time="$seconds" -max_len=4096 \
        -timeout=30 -artifact_prefix="$build/findings/$target-" 2>"$log"; then
        grep -v '^#[0-9]' "$log" | tail -n 60 >&2
        exit 1
    fi
    echo "$target: no finding. $(tail -n 1 "$log")"
done
