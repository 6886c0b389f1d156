# Sourced by ./run: takes GNU Radio and the build tools from conda or from apt.
# It uses root, say and fail of ./run, and keeps to the bash 3.2 of macOS.

apt_packages=(
    gnuradio gir1.2-gtk-3.0
    g++ cmake make ninja-build ccache git libhwy-dev libgmp-dev pybind11-dev
    libopenblas0-pthread
    python3-dev python3-venv python3-numpy python3-scipy python3-matplotlib python3-h5py
    python3-openpyxl python3-tqdm python3-threadpoolctl
    python3-pytest python3-pytest-timeout python3-pytest-xdist python3-hypothesis
    clang-format xvfb xauth
)

# Prints the conda environment to work in, which may not exist yet, or nothing for the system.
choose_conda_environment() {
    if [[ ${CONDA_PREFIX-} ]] && conda_has "$CONDA_PREFIX" gnuradio-core; then
        echo "$CONDA_PREFIX"
    elif [[ -f $root/.venv/ready ]]; then
        return # the system has served before
    elif conda_has "$root/build/conda" gnuradio-core; then
        echo "$root/build/conda"
    elif conda_program >/dev/null && ! apt_is_new_enough; then
        echo "$root/build/conda"
    fi
}

# A package that apt does not list yet counts as new enough, since its lists may be empty.
apt_is_new_enough() {
    command -v apt-get >/dev/null || return
    local least offered
    for least in gnuradio=3.10 pybind11-dev=2.10 libhwy-dev=1.0.3; do
        offered=$(LC_ALL=C apt-cache policy "${least%=*}" | sed -n 's/^ *Candidate: \([0-9]\)/\1/p')
        dpkg --compare-versions "${offered:-${least#*=}}" ge "${least#*=}" || return
    done
}

install_with_apt() {
    if ! command -v apt-get >/dev/null; then
        command -v cmake >/dev/null && command -v ninja >/dev/null && return
        name_packages "this system has no apt"
    fi
    local installed package missing=() sudo=()
    installed=$(dpkg-query -W -f '${db:Status-Status} ${Package}\n' "${apt_packages[@]}" 2>/dev/null || true)
    for package in "${apt_packages[@]}"; do
        grep -qxF "installed $package" <<<"$installed" || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    say "installing with apt: ${missing[*]}"
    if ((EUID != 0)); then
        command -v sudo >/dev/null || fail "there is no sudo; as root, run: apt-get install ${missing[*]}"
        sudo=(sudo)
    fi
    "${sudo[@]}" apt-get update -qq || say "apt-get update failed; trying the lists at hand"
    "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}" ||
        fail "apt failed, for the reason above. docs/install.md names the systems that are new enough"
}

name_packages() {
    fail "$1. Install conda, or your system's equivalents of these Debian packages," \
        "then run this again: ${apt_packages[*]}"
}

# A shell that conda has set up may have a function in place of the program, and one of these variables.
conda_program() {
    local program
    for program in "${MAMBA_EXE-}" "${CONDA_EXE-}" micromamba mamba conda; do
        type -P "$program" && return
    done
}

# conda_has PREFIX PACKAGE, by conda's records, which are named PACKAGE-VERSION-BUILD.json.
conda_has() {
    local record
    for record in "$1/conda-meta/$2"-*.json; do
        [[ ${record%-*-*} == "$1/conda-meta/$2" ]] && return
    done
}

# install_with_conda PREFIX: makes it, or adds what it lacks of environment.yml and changes nothing else.
install_with_conda() {
    local spec conda missing=() action=(create)
    while read -r spec; do
        conda_has "$1" "${spec%% *}" || missing+=("$spec")
    done < <(sed -n '/^dependencies:/,$s/^ *- //p' "$root/environment.yml")
    ((${#missing[@]})) || return 0
    conda=$(conda_program) ||
        fail "no conda, mamba or micromamba is on the PATH to add these to $1:$(printf " '%s'" "${missing[@]}")"
    if [[ -d $1/conda-meta ]]; then action=(install --freeze-installed); fi
    say "installing from conda-forge into $1:$(printf " '%s'" "${missing[@]}")"
    "$conda" "${action[@]}" -y -q -p "$1" --override-channels -c conda-forge "${missing[@]}" ||
        fail "conda failed, for the reason above. docs/install.md says how to make a new environment"
}

# What `conda activate PREFIX` does. It is done in an active one too, which may have new compilers.
activate_conda() {
    local script
    export CONDA_PREFIX=$1 PATH=$1/bin:$PATH
    set +eu
    for script in "$1"/etc/conda/activate.d/*.sh; do
        if [[ -f $script ]]; then source "$script" >&2; fi
    done
    set -eu
}
