#!/bin/sh
# Installs what a build needs from the system, or prints the one command that does.
# Usage: system-packages.sh PYTHON
set -eu
python=$1

has() { command -v "$1" >/dev/null 2>&1; }

if ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
    echo "sphcore needs Python 3.11 or later, and '$python' is not that. Name one: make PYTHON=python3.12 ..." >&2
    exit 1
fi
series=$("$python" -c 'import sys; print("%d.%d" % sys.version_info[:2])')
headers=$("$python" -c 'import sysconfig; print(sysconfig.get_path("include"))')

# What is missing, under Debian's names and under Fedora's.
debian='' fedora=''
need() { debian="$debian $1" fedora="$fedora $2"; }
[ -n "${FC:-}" ] || has gfortran || need gfortran gcc-gfortran
[ -n "${CC:-}" ] || has cc || has gcc || need gcc gcc
"$python" -c 'import ensurepip' 2>/dev/null || need "python$series-venv" python3-pip
[ -f "$headers/Python.h" ] || need "python$series-dev" python3-devel
[ -n "$debian" ] || exit 0

if has apt-get; then
    sudo=''
    [ "$(id -u)" = 0 ] || sudo=sudo
    # With no terminal, sudo cannot ask for a password.
    if [ -z "$sudo" ] || { has sudo && { [ -t 0 ] || sudo -n true 2>/dev/null; }; }; then
        echo "==> Installing with apt:$debian"
        apt="$sudo env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=120"
        $apt update || true  # one dead source need not stop the install
        $apt install -y --no-install-recommends $debian >/dev/null && exit 0
    fi
    command="sudo sh -c 'apt-get update && apt-get install -y$debian'"
elif has dnf; then
    command="sudo dnf install -y$fedora"
elif has pacman; then
    command="sudo pacman -S --needed gcc-fortran"
elif has brew; then
    command="brew install gcc"
else
    command="conda install -c conda-forge compilers"
fi
printf 'Missing:%s. Run this, then make again:\n\n    %s\n\n' "$debian" "$command" >&2
exit 1
