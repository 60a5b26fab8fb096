# shellcheck shell=bash
# Install helpers for the scripts in this folder. Source this file; do not run it.
#
#   need_apt COMMAND:PACKAGE...    COMMAND is a name on PATH, or the absolute path of a program
#   need_apt_library FILE:PACKAGE  the same for a shared library
#   need_pip PACKAGE==VERSION...   installs into target/tools/venv, and puts that first on PATH
#   need_conda PROGRAM=VERSION...  installs conda-forge's builds into target/tools/conda, likewise
#   need_npm                       Node.js, and the packages that the tests' scripts import
#   need_rust                      the C compiler that Rust needs, and rustfmt and clippy
#
# All leave alone what is already there, write only to stderr, and return non-zero on failure.

_tools_root="$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)"
_tools_venv="$_tools_root/target/tools/venv"
_tools_apt_updated=

# Debian puts servers in /usr/sbin, which is not on an ordinary user's PATH.
[[ ":$PATH:" == *:/usr/sbin:* ]] || export PATH="$PATH:/usr/sbin"

need_apt() {
    local pair missing=()
    for pair in "$@"; do
        command -v "${pair%%:*}" >/dev/null || missing+=("${pair#*:}")
    done
    ((${#missing[@]} == 0)) || _tools_apt_install "${missing[@]}" >&2
}

need_apt_library() {
    compgen -G "/usr/lib/*/${1%%:*}" >/dev/null || _tools_apt_install "${1#*:}" >&2
}

need_pip() {
    # pip's own script is the last thing that a new venv gets, so a half-made one is made again.
    [[ -x "$_tools_venv/bin/pip" && -x "$_tools_venv/bin/python" ]] || _tools_make_venv >&2 || return
    [[ "$PATH" == "$_tools_venv/bin:"* ]] || export PATH="$_tools_venv/bin:$PATH"
    _tools_pip_has "$@" && return
    echo "Installing $*" >&2
    "$_tools_venv/bin/python" -m pip install --quiet --disable-pip-version-check "$@" >&2
}

need_conda() {
    local prefix="$_tools_root/target/tools/conda"
    if [[ "$(cat "$prefix/wanted" 2>/dev/null)" != "$*" ]]; then
        command -v micromamba >/dev/null || return
        echo "Installing $*" >&2
        rm -rf "$prefix"
        micromamba create --yes --quiet --prefix "$prefix" --channel conda-forge "$@" >&2 || return
        echo "$*" >"$prefix/wanted"
    fi
    export PATH="$prefix/bin:$PATH"
}

need_npm() {
    local folder="$_tools_root/crates/grantway/tests/node"
    need_apt node:nodejs npm:npm || return
    [[ "$folder/node_modules/.package-lock.json" -nt "$folder/package-lock.json" ]] ||
        npm ci --prefix "$folder" --ignore-scripts --no-audit --no-fund --loglevel error >&2
}

need_rust() {
    need_apt cc:build-essential || return
    command -v cargo >/dev/null || PATH="$PATH:$HOME/.cargo/bin"
    if ! command -v cargo >/dev/null; then
        echo "There is no cargo here, and Debian's is too old. Install Rust 1.95 or later with rustup." >&2
        return 1
    fi
    { cargo fmt --version && cargo clippy --version; } &>/dev/null || rustup component add rustfmt clippy >&2
}

_tools_as_root() {
    if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

_tools_apt_get() {
    _tools_as_root env DEBIAN_FRONTEND=noninteractive \
        apt-get -qq -o DPkg::Lock::Timeout=300 -o Dpkg::Use-Pty=0 "$@" </dev/null
}

_tools_apt_install() {
    if ! command -v apt-get >/dev/null; then
        echo "There is no apt-get here. Install these Debian packages' equivalents: $*"
        return 1
    fi
    echo "Installing $*"
    if [[ -z "$_tools_apt_updated" ]]; then
        _tools_apt_get update || return
        _tools_apt_updated=1
    fi
    local before status=0
    before="$(_tools_installed_packages)"
    _tools_without_services _tools_apt_get install -y --no-install-recommends "$@" || status=$?
    comm -13 <(echo "$before") <(_tools_installed_packages) | _tools_disable_services || true
    return "$status"
}

_tools_installed_packages() {
    dpkg-query --show --showformat '${db:Status-Status} ${binary:Package}\n' |
        sed -n 's/^installed //p' | sort
}

# Debian starts a server as it installs it, unless policy-rc.d says no.
_tools_without_services() (
    policy=/usr/sbin/policy-rc.d
    if [[ ! -e "$policy" ]]; then
        trap '_tools_as_root rm -f "$policy"' EXIT
        printf '#!/bin/sh\nexit 101\n' | _tools_as_root tee "$policy" >/dev/null || exit
        _tools_as_root chmod 755 "$policy" || exit
    fi
    "$@"
)

# Reads package names. Their units are enabled even under policy-rc.d, and would start at the next boot.
_tools_disable_services() {
    local unit flags=(--quiet)
    command -v systemctl >/dev/null || return 0
    [[ ! -d /run/systemd/system ]] || flags+=(--now)
    xargs -r dpkg-query --listfiles | sed -n 's|.*/systemd/system/\([^/@]*\.service\)$|\1|p' |
        while read -r unit; do
            _tools_as_root systemctl disable "${flags[@]}" "$unit" </dev/null
        done
}

_tools_make_venv() {
    need_apt python3:python3 || return
    python3 -c 'import ensurepip' 2>/dev/null || _tools_apt_install python3-venv || return
    python3 -m venv --clear "$_tools_venv"
}

# Asking pip would take a second on every run.
_tools_pip_has() {
    "$_tools_venv/bin/python" - "$@" <<'PYTHON'
import sys
from importlib.metadata import PackageNotFoundError, version

pins = [pin.partition("==") for pin in sys.argv[1:]]
try:
    sys.exit(any(version(name) != wanted for name, _, wanted in pins))
except PackageNotFoundError:
    sys.exit(1)
PYTHON
}
