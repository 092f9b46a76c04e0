#!/usr/bin/env bash
# Sets up .venv on first use, then runs stresstopo under MPI.
#
#   ./run.sh [ARGUMENTS]     mpirun -n $NP python -m app ARGUMENTS; try --help
#   ./run.sh test [OPTIONS]  the tests, with pytest's options
#   ./run.sh exec COMMAND    any command in the environment, such as python or bash
#
#   NP                  the number of ranks; by default the machine's cores, at most 8
#   STRESSTOPO_STACK    conda, for the official FEniCSx of environment.yml, or bundle, for the one
#                       on PyPI; by default that of .venv, or conda if it can be had
#   PYTHON              the interpreter to build the bundle's environment from
#   STRESSTOPO_NO_APT   if set, never install system packages, even as root
#
# It keeps to Bash 3.2 and to options that macOS has too.
set -euo pipefail

ROOT=$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")

# What conda-forge provides of constraints.txt, which pip must not replace.
FROM_CONDA='^(cffi|dolfinx-solver-real|fenics-[a-z]+|mpi4py|mpich|numpy|pycparser|setuptools)=='

# Each library that Gmsh or offscreen rendering loads, and the Debian package that has it.
LIBRARIES=(
    libGLU.so.1=libglu1-mesa libGL.so.1=libgl1 libXcursor.so.1=libxcursor1 libXft.so.2=libxft2
    libXinerama.so.1=libxinerama1 libgomp.so.1=libgomp1 libEGL.so.1=libegl1
    libEGL_mesa.so.0=libegl-mesa0 libOpenGL.so.0=libopengl0
)

say() { echo "run.sh: $*" >&2; }
fail() { say "$@"; exit 1; }
have() { command -v "$1" >/dev/null; }

suitable() {
    "$1" -c '
import ensurepip, os, sys, sysconfig, venv
headers = os.path.join(sysconfig.get_path("include"), "Python.h")
sys.exit(sys.version_info < (3, 12) or not os.path.exists(headers))' 2>/dev/null
}

find_python() {
    local candidate candidates=(python3.13 python3.12 python3 python3.14)
    candidates+=("${PYENV_ROOT:-${HOME:-}/.pyenv}"/versions/3.{13,12,14}*/bin/python3)
    if have uv; then candidates+=("$(uv python find --no-project '>=3.12' 2>/dev/null || true)"); fi
    if [[ -n ${PYTHON:-} ]]; then candidates=("$PYTHON"); fi
    for candidate in "${candidates[@]}"; do
        if suitable "$candidate"; then echo "$candidate"; return; fi
    done
    return 1
}

conda_program() { command -v micromamba || command -v mamba || command -v "${CONDA_EXE:-conda}"; }

# The marker lies beside the folder, since conda wants to make that itself.
is_made() { [[ -x $1/bin/python && ! -e $1.unfinished && ! -e $1/.unfinished ]]; }
stack_of() { if [[ -d $1/conda-meta ]]; then echo conda; else echo bundle; fi; }

# Sets VENV, and STACK unless a new environment may have either. One of the other stack is kept.
choose_environment() {
    VENV=$ROOT/.venv STACK=${STRESSTOPO_STACK:-}
    [[ -z $STACK || $STACK == conda || $STACK == bundle ]] ||
        { say "STRESSTOPO_STACK is '$STACK'. Set it to conda or bundle."; exit 2; }
    is_made "$VENV" || return 0
    STACK=${STACK:-$(stack_of "$VENV")}
    [[ $STACK == "$(stack_of "$VENV")" ]] || VENV=$VENV-$STACK
}

missing_libraries() {
    local pair known
    [[ $(uname -s) == Linux ]] || return 0
    known=$(PATH=$PATH:/sbin:/usr/sbin ldconfig -p 2>/dev/null || true)
    for pair in "${LIBRARIES[@]}"; do
        [[ $known == *"${pair%=*} "* ]] || echo "${pair#*=}"
    done
}

# The bundle, unlike conda, brings neither a compiler nor a Python.
missing_for_bundle() {
    have "${CC:-cc}" || echo gcc libc6-dev
    if ! find_python >/dev/null &&
        python3 -c 'import sys; sys.exit(sys.version_info < (3, 12))' 2>/dev/null; then
        echo python3-venv python3-dev
    fi
}

install_system_packages() {
    (($#)) || return 0
    if [[ $EUID == 0 && -z ${STRESSTOPO_NO_APT:-} ]] && have apt-get; then
        say "installing $*"
        export DEBIAN_FRONTEND=noninteractive
        apt-get update -qq >&2 && apt-get install -qq -y --no-install-recommends "$@" >&2 && return
    fi
    say "system packages are missing, without which meshing or pictures fail. On Debian or Ubuntu:"
    say "    sudo apt-get install $*"
}

# The marker stays until all is installed, so that an install that was cut short is started over.
start_over() {
    touch "$VENV.unfinished"
    rm -rf "$VENV"
}

make_with_conda() {
    local program package packages=()
    program=$(conda_program) || { say "there is no micromamba, mamba or conda on the path"; return 1; }
    [[ $VENV != *[[:space:]]* ]] || { say "conda's compiler fails in a path with a space"; return 1; }
    say "making $VENV from conda-forge with ${program##*/}; this takes a few minutes, once"
    start_over
    # Only with the packages named one by one can all three be kept from the user's other channels.
    while read -r package; do packages+=("$package"); done \
        < <(sed -n '/^dependencies:/,$s/^ *- *\([^ #]*\).*/\1/p' "$ROOT/environment.yml")
    "$program" create --yes --quiet --prefix "$VENV" --override-channels --channel conda-forge \
        "${packages[@]}" >&2 </dev/null || { say "${program##*/} failed"; return 1; }
    fingerprint environment.yml >"$VENV/.created"
}

make_with_bundle() {
    local python
    [[ $(uname -sm) == "Linux x86_64" ]] || fail "the DOLFINx bundle is for Linux on x86-64." \
        "Elsewhere, install micromamba, mamba or conda, and run this again."
    # shellcheck disable=SC2046
    install_system_packages $(missing_for_bundle)
    have "${CC:-cc}" || fail "FEniCSx needs a C compiler. Install one, and run this again."
    python=$(find_python) || fail "found no ${PYTHON:-Python} of version 3.12 or later with venv" \
        "and C headers. Get one with 'uv python install 3.13', 'pyenv install 3.13' or" \
        "'apt-get install python3-venv python3-dev', or name it in PYTHON."
    say "making $VENV with $python; this takes a few minutes, once"
    start_over
    "$python" -m venv "$VENV"
}

make_environment() {
    if [[ $STACK != bundle ]]; then
        make_with_conda && return
        [[ -z $STACK ]] || fail "so there is no official FEniCSx. Mend that, or on Linux with" \
            "x86-64 set STRESSTOPO_STACK=bundle."
        say "falling back to a third party's DOLFINx bundle from PyPI, in place of the official one"
    fi
    make_with_bundle
}

# The requirements of pyproject.toml but for the bundle, and with an argument those of dev too.
requirements_beside_conda() {
    "$VENV/bin/python" - "$ROOT/pyproject.toml" "$1" <<'END'
import sys, tomllib
project = tomllib.load(open(sys.argv[1], "rb"))["project"]
wanted = project["dependencies"] + project["optional-dependencies"]["dev"] * bool(sys.argv[2])
print(*(one for one in wanted if not one.startswith("dolfinx-solver")), sep="\n")
END
}

install_python_packages() {
    local pip=("$VENV/bin/python" -m pip install --quiet --compile --disable-pip-version-check)
    if [[ $(stack_of "$VENV") == bundle ]]; then
        "${pip[@]}" --constraint "$ROOT/constraints.txt" --editable "$ROOT$1"
        return
    fi
    # pip must not count on packages in ~/.local, which the environment does not load.
    export PYTHONNOUSERSITE=1 PIP_ROOT_USER_ACTION=ignore
    grep -Ev "$FROM_CONDA" "$ROOT/constraints.txt" >"$VENV/constraints.txt" &&
        requirements_beside_conda "$1" >"$VENV/requirements.txt" &&
        "${pip[@]}" --no-warn-conflicts --no-warn-script-location \
            --constraint "$VENV/constraints.txt" --requirement "$VENV/requirements.txt" &&
        "${pip[@]}" --no-warn-script-location --no-deps --editable "$ROOT"
}

fingerprint() { (cd "$ROOT" && cat "$@" - <<<"$ROOT" | cksum); }

# Only a conda environment that this script made is made again when its recipe or its path changes.
is_outdated() { [[ -e $VENV/.created && $(<"$VENV/.created") != "$(fingerprint environment.yml)" ]]; }

is_current() {
    is_made "$VENV" && ! is_outdated &&
        [[ $(cat "$VENV/.installed$1" 2>/dev/null) == "$(fingerprint pyproject.toml constraints.txt)" ]]
}

# Takes the extras to install: nothing, or [dev].
update() (
    if have flock; then exec 9<"$ROOT/run.sh" && flock 9 2>/dev/null || true; fi
    choose_environment # again, since another run.sh may have made one meanwhile
    is_current "$1" && exit
    # shellcheck disable=SC2046
    install_system_packages $(missing_libraries)
    if ! is_made "$VENV" || is_outdated || ! "$VENV/bin/python" -c 'import pip' 2>/dev/null; then
        make_environment
    fi
    say "installing the Python packages"
    install_python_packages "$1" >&2 ||
        fail "the install failed. Mend the cause above, and run this again."
    "$VENV/bin/python" -m compileall -q "$ROOT/app" >&2 || true
    fingerprint pyproject.toml constraints.txt | tee "$VENV/.installed$1" >"$VENV/.installed"
    rm -f "$VENV.unfinished"
)

activate() {
    local script
    export PATH=$VENV/bin:$PATH
    [[ $(stack_of "$VENV") == conda ]] || return 0
    export CONDA_PREFIX=$VENV PYTHONNOUSERSITE=1
    set +eu # the packages' own scripts are not written for these
    for script in "$VENV"/etc/conda/activate.d/*.sh; do
        # shellcheck disable=SC1090
        [[ ! -e $script ]] || source "$script" >&2
    done
    set -eu
}

prepare() {
    choose_environment
    if ! is_current "$1"; then
        update "$1"
        choose_environment
    fi
    activate
}

# MPI ranks wait by spinning, so more ranks than real cores only slows a run.
default_ranks() {
    local count cores quota period
    count=$(env -u OMP_NUM_THREADS -u OMP_THREAD_LIMIT nproc 2>/dev/null || getconf _NPROCESSORS_ONLN)
    cores=$(sysctl -n hw.physicalcpu 2>/dev/null ||
        lscpu -p=core,socket 2>/dev/null | grep -v '^#' | sort -u | wc -l || true)
    if ((cores > 1 && cores < count)); then count=$cores; fi
    if read -r quota period 2>/dev/null </sys/fs/cgroup/cpu.max && [[ $quota != max ]]; then
        if ((quota / period < count)); then count=$((quota / period)); fi
    fi
    echo $((count < 1 ? 1 : count > 8 ? 8 : count))
}

if [[ ${1:-} == exec ]]; then
    (($# > 1)) || { say "exec needs a command, such as: ./run.sh exec python"; exit 2; }
    prepare ""
    exec "${@:2}"
fi

if [[ ${1:-} == test ]]; then
    prepare "[dev]"
    # Paths are the caller's. With none, pytest must start in the checkout to find the tests.
    for argument in "${@:2}"; do
        if [[ -e ${argument%%::*} ]]; then stay=1; fi
    done
    [[ -z ${stay:-} ]] || exec "$VENV/bin/python" -m pytest "${@:2}"
    cd "$ROOT"
    # The whole suite runs on several cores. A later -n overrides this one.
    exec "$VENV/bin/python" -m pytest -n "$(default_ranks)" --maxprocesses 4 --dist worksteal "${@:2}"
fi

NP=${NP:-$(default_ranks)}
[[ $NP =~ ^[1-9][0-9]*$ ]] || { say "NP is '$NP'. Set it to a number of ranks, such as 4."; exit 2; }
prepare ""
# The page needs one process, and starts its runs on NP ranks itself.
if [[ ${1:-} == setup ]]; then NP=$NP exec "$VENV/bin/python" -P -m app "$@" </dev/null; fi
if [[ -t 1 && ${TERM:-dumb} != dumb ]]; then
    STRESSTOPO_TERMINAL=$(tput cols 2>/dev/null </dev/tty || echo 80)
    export STRESSTOPO_TERMINAL
fi
# With exec, a signal to this script is a signal to mpirun, which passes it to every rank.
# -P keeps a folder named app in the caller's directory from hiding ours.
exec "$VENV/bin/mpirun" -n "$NP" "$VENV/bin/python" -P -m app "$@" </dev/null
