# shellcheck shell=bash
# The set-up that the other scripts share. Source it from the top of the checkout.

build=${PHLIN_BUILD:-$PWD/build}
venv=${PHLIN_VENV:-$PWD/.venv}

# Containers often have no other user.
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1

say() {
    printf '==> %s\n' "$*" >&2
}

as_root() {
    if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

# Prints the lines of list files, without their comments. Those marked "# Debian only" are left out
# on Ubuntu.
entries() {
    local absent='^$'
    if grep -qsi ubuntu /etc/os-release; then absent='# Debian only'; fi
    sed -E "/$absent/d"'; s/[[:space:]]*#.*//; /^$/d' "$@"
}

# Installs those of the named Debian packages that are missing.
install_packages() {
    if ! command -v apt-get >/dev/null; then
        say "No apt-get here, so these are taken to be installed: $*"
        return
    fi
    local package missing=()
    for package in "$@"; do
        if ! dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null | grep -qx installed; then
            missing+=("$package")
        fi
    done
    ((${#missing[@]} > 0)) || return 0

    say "Installing ${missing[*]}"
    local apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=600
        -o Acquire::Retries=3 -o Dpkg::Use-Pty=0)
    # One unreachable source fails the update, though the others may have all that is needed.
    as_root "${apt[@]}" update || say "Some package lists could not be updated"
    as_root "${apt[@]}" install -y --no-install-recommends "${missing[@]}" >/dev/null
}

# Installs the packages that list files name.
install_listed_packages() {
    local packages
    mapfile -t packages < <(entries "$@")
    install_packages "${packages[@]}"
}

# Fills the Python environment from a requirements file.
install_requirements() {
    if ! "$venv/bin/python" -m pip --version >/dev/null 2>&1; then
        say "Making a Python environment in $venv"
        python3 -m venv "$venv"
    fi
    "$venv/bin/python" -m pip install --quiet --disable-pip-version-check --no-compile -r "$1"
}

# Configures and compiles $build, with any CMake options.
build_phlin() {
    say "Building in $build"
    CMAKE_GENERATOR=${CMAKE_GENERATOR:-Ninja} cmake -S . -B "$build" --log-level=WARNING "$@"
    cmake --build "$build" --parallel "$(nproc)"
}
