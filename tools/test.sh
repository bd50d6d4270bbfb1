#!/usr/bin/env bash
# Installs what is missing, builds phlin with warnings as errors, and runs every test.
# Usage: tools/test.sh [--sanitize] [--quick] [PYTEST_ARGUMENT...]
#   --sanitize   run them with assertions, AddressSanitizer and UBSan, from a build of their own
#   --quick      of the system tests, run only those in tests/system/quick.txt
set -euo pipefail
cd "$(dirname "$0")/.."
source tools/setup.sh

options=(-DPHLIN_TESTS=ON -DPHLIN_WERROR=ON)
python=("$venv/bin/python")

use_sanitizers() {
    build=$build-sanitized
    # Instrumented code draws false warnings from GCC, so they are no errors here.
    options=(-DPHLIN_TESTS=ON "-DPHLIN_SANITIZE=address,undefined" -DCMAKE_BUILD_TYPE=Debug
        "-DCMAKE_C_FLAGS_DEBUG=-Og -g1 -UNDEBUG")
    export PHLIN_SANITIZED=1
    export ASAN_OPTIONS=allocator_may_return_null=1
    export UBSAN_OPTIONS=print_stacktrace=1
    # Python loads our modules, so the runtime must come first, and with it the C++ library whose
    # exceptions it intercepts. tests/system/conftest.py undoes both for the programs that tests run.
    local runtimes
    runtimes="$(cc -print-file-name=libasan.so) libstdc++.so.6"
    python=(env "LD_PRELOAD=$runtimes" "ASAN_OPTIONS=$ASAN_OPTIONS:detect_leaks=0" "${python[@]}")
}

provide_build_packages
install_packages libcmocka-dev
make_python_environment
quick_tests=()
while [[ ${1-} == --sanitize || ${1-} == --quick ]]; do
    if [[ $1 == --sanitize ]]; then
        use_sanitizers
    else
        mapfile -t quick_tests < <(entries tests/system/quick.txt | sed 's|^|tests/system/|')
    fi
    shift
done
set -- "${quick_tests[@]}" "$@"

# The downloads run while the compiler does. A background job could not ask for a password.
if ((EUID != 0)); then
    install_listed_packages tests/packages.txt
fi
(
    install_listed_packages tests/packages.txt
    install_requirements tests/requirements.txt
) &
downloads=$!
trap wait EXIT
build_phlin "${options[@]}" "-DPython_EXECUTABLE=$venv/bin/python"
wait "$downloads"

say "Running the unit tests"
ctest --test-dir "$build" --parallel 2 --output-on-failure --no-tests=error
say "Running the system tests"
PHLIN_BUILD=$build "${python[@]}" -m pytest -c tests/pytest.ini -q -n 2 --dist loadfile \
    "${@:-tests/system}"
