# Shared by the run scripts, which source it.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
base_packages=(g++ cmake ninja-build libboost-dev libeigen3-dev)

is_installed() {
    # Any version of a Boost package will do, such as libboost1.81-dev for libboost-dev.
    local pattern=$1
    [[ $1 == libboost-dev ]] && pattern='libboost[0-9]*[0-9]-dev'
    [[ $1 == libboost-?*-dev ]] && pattern="${1%-dev}[0-9]*-dev"
    [[ $(dpkg-query -W -f='${Status}\n' "$pattern" 2>/dev/null) == *'ok installed'* ]]
}

as_root() {
    if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

update_package_lists() {
    as_root apt-get update -qq >&2
}

# Installs the Debian packages that are missing; elsewhere, names them.
need_packages() {
    if ! command -v apt-get >/dev/null || ! command -v dpkg-query >/dev/null; then
        echo "This needs your system's equivalents of these Debian packages: $*" >&2
        return
    fi
    local package missing=()
    for package in "$@"; do
        is_installed "$package" || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    if ((EUID != 0)) && ! command -v sudo >/dev/null; then
        echo "Ask an administrator to run: apt-get install ${missing[*]}" >&2
        exit 1
    fi
    echo "Installing the missing packages: ${missing[*]}" >&2
    update_package_lists
    as_root env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# configure BUILD_DIRECTORY [cmake arguments...]
configure() {
    local directory=$1
    shift
    if [[ ! -e $directory/CMakeCache.txt ]] && command -v ninja >/dev/null; then
        set -- -G Ninja "$@"
    fi
    cmake -S "$root" -B "$directory" "$@" >/dev/null
}

# One job a core, and about one for each 2 GB of memory.
job_count() {
    local cores by_memory
    cores=$(getconf _NPROCESSORS_ONLN)
    by_memory=$(awk '/MemTotal/ { print int($2 / 2e6) + 1 }' /proc/meminfo 2>/dev/null || echo "$cores")
    echo $((cores < by_memory ? cores : by_memory))
}
