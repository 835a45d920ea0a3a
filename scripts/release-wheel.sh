#!/bin/sh
# Builds dist/polycut-*-manylinux_2_17_x86_64.whl, and checks it as PyPI and a user would.
# A library needs the glibc that it was linked against, so this uses conda-forge's compilers with glibc 2.17.
set -eu
cd "$(dirname "$0")/.."

fail() { echo "release-wheel: $*" >&2; exit 1; }

platform=manylinux_2_17_x86_64
work=$PWD/build/manylinux
tools=$work/toolchain/bin/x86_64-conda-linux-gnu venv=$work/venv requirements=scripts/wheel-requirements.txt

[ "$(uname -sm)" = "Linux x86_64" ] || fail "this is $(uname -sm), but the wheel is built on Linux x86_64"
scripts/setup.sh build venv
if [ ! -x "$tools-g++" ]; then
    command -v micromamba >/dev/null || fail "micromamba is missing, and installs the compilers"
    micromamba create --yes --quiet --prefix "$work/toolchain" --override-channels --channel conda-forge \
        gxx_linux-64=14 sysroot_linux-64=2.17
fi
# These compilers would make each binary look for its libraries in their own folder.
sed -i 's/%{!static:-rpath [^}]*}//' "$("$tools-gcc" -print-file-name=specs)"
# The copy of the requirements marks a finished install.
if ! cmp -s "$requirements" "$venv/installed.txt"; then
    python3 -m venv --clear "$venv"
    "$venv/bin/python" -m pip install --quiet --requirement "$requirements"
    cp "$requirements" "$venv/installed.txt"
fi

trial=$(mktemp -d)
trap 'rm -rf "$trial"' EXIT
CC=$tools-gcc CXX=$tools-g++ AR=$tools-ar CARGO_TARGET_X86_64_UNKNOWN_LINUX_GNU_LINKER=$tools-gcc \
    CARGO_PROFILE_RELEASE_DEBUG=false CARGO_TARGET_DIR=$work/target \
    "$venv/bin/python" -m pip wheel --quiet --no-deps --wheel-dir "$trial/linux" .
# This fails if a binary needs more than the platform has.
PATH=$venv/bin:$PATH auditwheel repair --plat $platform --only-plat --wheel-dir "$trial/audited" "$trial"/linux/*.whl
wheel=$(echo "$trial"/audited/*.whl)
"$venv/bin/twine" check --strict "$wheel"

python3 -m venv "$trial/venv"
"$trial/venv/bin/python" -m pip install --quiet "$wheel"
library=$(echo "$trial"/venv/lib/python*/site-packages/polycut/libpolycut.so)
# A C++ runtime that polycut loaded or exported could displace the one that SCIP needs.
needs=$("$tools-readelf" --dynamic "$library" "$trial/venv/bin/polycut")
exports=$("$tools-nm" --dynamic --defined-only "$library")
if echo "$needs" | grep -E 'libstdc\+\+|RPATH|RUNPATH'; then fail "a binary has the entries above"; fi
if echo "$exports" | grep -v ' polycut_'; then fail "the library exports the symbols above"; fi
cp examples/portfolio.cbf "$trial"
(
    cd "$trial"
    venv/bin/polycut solve portfolio.cbf --json | grep -q '"status": *"optimal"'
    venv/bin/python -c 'import polycut; assert polycut.read("portfolio.cbf").solve().status == "optimal"'
) || fail "the installed wheel does not solve examples/portfolio.cbf"

mkdir -p dist
cp "$wheel" dist
echo "release-wheel: made dist/${wheel##*/}"
