# shellcheck shell=bash
# The set-up that the other scripts share. Source it from the top of the checkout.

build=${PHLIN_BUILD:-$PWD/build}
venv=${PHLIN_VENV:-$PWD/.venv}
conda=${PHLIN_CONDA:-$PWD/.conda}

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

can_use_apt() {
    command -v apt-get >/dev/null || return
    ((EUID != 0)) || return 0
    # Unlike a command, -v tells a user who would be asked for a password from one without rights.
    local answer
    answer=$(LC_ALL=C sudo -n -v 2>&1) || [[ $answer == *"is required"* ]]
}

# Prints the user's micromamba, mamba or conda. Their shell functions do not reach a script.
conda_program() {
    type -P micromamba || type -P "${MAMBA_EXE:-mamba}" || type -P "${CONDA_EXE:-conda}"
}

# Whether the active environment has every package of config/environment.yml.
is_active_environment_complete() {
    local package
    while read -r package; do
        compgen -G "${CONDA_PREFIX-}/conda-meta/$package-[0-9]*.json" >/dev/null || return
    done < <(sed -nE '/^dependencies/,$ s/^  - ([a-z0-9_-]+).*/\1/p' config/environment.yml)
}

# Makes $conda, or brings it up to date. The copy of the list marks it as whole.
make_environment() {
    [[ $(cat "$conda/environment.yml" 2>/dev/null) != "$(<config/environment.yml)" ]] || return 0
    local program action=create
    program=$(conda_program) || explain_choices "there is no micromamba, mamba or conda"
    [[ ! -e $conda/conda-meta/history ]] || action=update
    say "Installing a compiler and the libraries from conda-forge into $conda"
    CONDA_ALWAYS_YES=true MAMBA_ALWAYS_YES=true \
        "$program" env "$action" --quiet --prefix "$conda" --file config/environment.yml >&2
    cp config/environment.yml "$conda/environment.yml"
}

# Puts $conda first. Loaded modules would mix their libraries with its own, so they are hidden.
enter_environment() {
    unset CPATH C_INCLUDE_PATH LIBRARY_PATH LD_LIBRARY_PATH HDF5_ROOT MPI_HOME MPI_ROOT OPAL_PREFIX
    export PATH=$conda/bin:$PATH CC=$conda/bin/cc CMAKE_PREFIX_PATH=$conda
    export PKG_CONFIG_PATH=$conda/lib/pkgconfig:$conda/share/pkgconfig
}

explain_choices() {
    cat >&2 <<END
phlin cannot be built yet: $1.
Do one of these, and run this script again (docs/install.md has the details):
  - Put micromamba, mamba or conda on your PATH. None needs root, and many clusters have a module
    for one. The script then installs all that phlin needs into $conda.
  - Load modules for a C compiler, CMake, MPI, HDF5 and BLAS, and set PHLIN_PACKAGES=system.
  - On Debian or Ubuntu, have an administrator install the packages in config/packages.txt.
END
    exit 1
}

# Sets $packages_from to apt, conda or system, and makes the compiler and the libraries ready.
provide_build_packages() {
    packages_from=${PHLIN_PACKAGES-}
    if [[ ${packages_from:-conda} == conda ]] && is_active_environment_complete; then
        packages_from=conda conda=$CONDA_PREFIX
        enter_environment
        return
    fi
    if [[ -z $packages_from ]]; then
        if [[ ! -e $conda/environment.yml ]] && can_use_apt; then
            packages_from=apt
        elif [[ -e $conda/environment.yml ]] || conda_program >/dev/null; then
            packages_from=conda
        else
            packages_from=system
        fi
    fi
    case $packages_from in
    apt)
        install_listed_packages config/packages.txt ||
            explain_choices "apt failed, and PHLIN_PACKAGES=conda or system would do without it"
        ;;
    conda)
        make_environment
        enter_environment
        ;;
    system) command -v cmake >/dev/null || explain_choices "there is no CMake" ;;
    *)
        say "PHLIN_PACKAGES is '$packages_from'; it must be apt, conda or system"
        exit 2
        ;;
    esac
}

# Installs those of the named Debian packages that are missing, if packages come from apt.
install_packages() {
    [[ $packages_from == apt ]] || return 0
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

make_python_environment() {
    install_packages python3-dev python3-venv
    if ! "$venv/bin/python" -m pip --version >/dev/null 2>&1; then
        say "Making a Python environment in $venv"
        python3 -m venv "$venv"
    fi
}

# Fills that environment from a requirements file.
install_requirements() {
    "$venv/bin/python" -m pip install --quiet --disable-pip-version-check --no-compile -r "$1"
}

# Configures and compiles $build, with any CMake options.
build_phlin() {
    say "Building in $build"
    local origin=system
    if [[ $packages_from == conda ]]; then
        origin=$conda
        # CMake leaves folders within the checkout out of the run path.
        set -- "-DCMAKE_INSTALL_RPATH=$conda/lib" "$@"
    fi
    # CMake would keep the compiler and the libraries that it found before.
    if [[ $(cat "$build/packages-from" 2>/dev/null || echo system) != "$origin" ]]; then
        rm -rf "$build/CMakeCache.txt" "$build/CMakeFiles"
    fi
    mkdir -p "$build"
    echo "$origin" >"$build/packages-from"

    if command -v ninja >/dev/null; then export CMAKE_GENERATOR=${CMAKE_GENERATOR:-Ninja}; fi
    if ! cmake -S . -B "$build" --log-level=WARNING "$@"; then
        [[ $packages_from != system ]] || explain_choices "CMake lacks what it names above"
        exit 1
    fi
    cmake --build "$build" --parallel "$(nproc)"
}
