#!/usr/bin/env bash
# Checks the format and lints the given files, or every tracked file. Needs a configured build.
set -euo pipefail
cd "$(dirname "$0")/.."
build=${PHLIN_BUILD:-build}
venv=${PHLIN_VENV:-.venv}
# The static analyzer's steps a function. Its own default, 225000, takes five times as long.
analyzer_steps=${PHLIN_ANALYZER_STEPS:-10000}

if (($# > 0)); then files=("$@"); else mapfile -t files < <(git ls-files); fi

# Runs a command on the files whose names match, if there are any.
on() {
    local pattern=$1
    shift
    printf '%s\n' "${files[@]}" | { grep -E "$pattern" || true; } | xargs -r -d '\n' "$@"
}

on '\.[ch]$' clang-format --dry-run --Werror
on '\.(pyi?|ipynb)$' "$venv/bin/ruff" check --quiet
on '\.(pyi?|ipynb)$' "$venv/bin/ruff" format --quiet --diff
on '^(tools|src)/.*\.pyi?$' "$venv/bin/mypy" --no-error-summary
on '\.(sh|sbatch|bash)$|^\.ci/run$' shellcheck -x
# The report's scripts share their names, so a change to one is checked in all. A Node.js that is not
# Debian's own needs to be told where Debian's modules are.
on '^src/.*\.js$' env NODE_PATH=/usr/share/nodejs eslint --format unix src/explain/report
# Clang refuses a flag that some versions of GCC need.
mkdir -p "$build/lint"
sed 's/ -fno-aggressive-loop-optimizations//' "$build/compile_commands.json" >"$build/lint/compile_commands.json"
# One file a process: clang-tidy 14 carries va_list state over from one file to the next.
on '\.c$' -n 1 -P "$(nproc)" clang-tidy --quiet -p "$build/lint" --extra-arg=-fno-caret-diagnostics \
    --extra-arg={-Xclang,-analyzer-config,-Xclang,"max-nodes=$analyzer_steps"}
