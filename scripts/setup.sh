#!/bin/sh
# Installs what is missing for the given purposes, and says so.
# Usage: scripts/setup.sh [build] [hosts] [lint] [python] [venv] [valgrind]
set -eu

say() { echo "setup: $*" >&2; }
fail() { say "$*"; exit 1; }
has() { command -v "$1" >/dev/null 2>&1; }

any_exists() {
    for path; do [ -e "$path" ] && return 0; done
    return 1
}

# bindgen needs the library, and clang's own headers with it.
has_libclang() {
    [ -n "${LIBCLANG_PATH:-}" ] && return 0
    any_exists /Library/Developer/CommandLineTools/usr/lib/libclang.dylib \
        /Applications/Xcode.app/Contents/Developer/Toolchains/*/usr/lib/libclang.dylib \
        /opt/homebrew/opt/llvm/lib/libclang.dylib /usr/local/opt/llvm/lib/libclang.dylib && return 0
    any_exists /usr/lib*/libclang.so* /usr/lib/llvm*/lib/libclang.so* /usr/local/lib*/libclang.so* &&
        any_exists /usr/lib*/clang/*/include/stddef.h /usr/lib/llvm*/lib/clang/*/include/stddef.h \
            /usr/local/lib*/clang/*/include/stddef.h
}

as_root() {
    if [ "$(id -u)" = 0 ]; then "$@"
    elif has sudo; then sudo "$@"
    else fail "there is no sudo; run this as root, then try again: $*"
    fi
}

missing='' for_apt='' for_dnf='' for_brew=''
# Takes a thing's name, and its packages for apt-get, dnf and brew.
want() { missing="${missing:+$missing, }$1" for_apt="$for_apt $2" for_dnf="$for_dnf $3" for_brew="$for_brew $4"; }

want_venv() { python3 -c 'import ensurepip, venv' 2>/dev/null || want "Python with venv" python3-venv python3 python; }

want_component() {
    cargo "$1" --version >/dev/null 2>&1 && return 0
    has rustup || fail "cargo $1 is missing; install $2 the way you installed Rust"
    say "installing $2 with rustup"
    rustup component add "$2"
}

# The lists of packages are split into words on purpose.
install_packages() {
    if has apt-get; then
        say "missing $missing; installing with apt-get:$for_apt"
        as_root apt-get update -qq || say "apt-get update failed; trying the package lists that are there"
        as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $for_apt
    elif has dnf; then
        say "missing $missing; installing with dnf:$for_dnf"
        as_root dnf install -y $for_dnf
    elif has brew; then
        say "missing $missing; installing with brew:$for_brew"
        brew install $for_brew
    else
        fail "missing $missing, and found none of apt-get, dnf and brew; install what is missing, then try again"
    fi
    say "installed $missing"
}

root=$(cd "$(dirname "$0")/.." && pwd)
venv=$root/build/lint-venv requirements=$root/scripts/lint-requirements.txt wants_linters=''

# The copy of the requirements marks a finished install, and shows when they have changed.
install_linters() {
    say "installing ruff and mypy into $venv"
    python3 -m venv --clear "$venv"
    "$venv/bin/python" -m pip install --quiet --requirement "$requirements"
    cp "$requirements" "$venv/installed.txt"
}

has cargo || fail "cargo is missing; install Rust from https://rustup.rs, then try again"
[ $# -gt 0 ] || set -- build
for purpose; do
    case $purpose in
    build)
        { has cc && has c++; } || want "a C and C++ compiler" g++ gcc-c++ gcc
        has make || want make make make make
        has cmake || want CMake cmake cmake cmake
        has_libclang || want libclang libclang-dev clang-devel llvm
        ;;
    hosts)
        has pkg-config || want pkg-config pkg-config pkgconf-pkg-config pkgconf
        # Cbc links zlib, which its Debian package does not ask for.
        echo 'int main() {}' | c++ -x c++ - -o /dev/null -lCbc -lz 2>/dev/null ||
            want Cbc "coinor-libcbc-dev zlib1g-dev" coin-or-Cbc-devel cbc
        echo '#include <glpk.h>' | cc -E - >/dev/null 2>&1 || want GLPK libglpk-dev glpk-devel glpk
        ;;
    lint)
        want_component fmt rustfmt
        want_component clippy clippy
        if ! cmp -s "$requirements" "$venv/installed.txt" || ! "$venv/bin/mypy" --version >/dev/null 2>&1; then
            wants_linters=yes
            want_venv
        fi
        ;;
    python) has python3 || want Python python3 python3 python ;;
    venv) want_venv ;;
    valgrind) has valgrind || want Valgrind valgrind valgrind valgrind ;;
    *) fail "the purpose is '$purpose', but must be build, hosts, lint, python, venv or valgrind" ;;
    esac
done
[ -z "$missing" ] || install_packages
[ -z "$wants_linters" ] || install_linters
