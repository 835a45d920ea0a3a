#!/bin/sh
# Installs polycut, moves the install, and builds and runs outside projects against it. Needs Linux.
# Usage: tests/install/run.sh [no-highs | installed-highs PREFIX]
# If CONDA_SCIP names a conda environment with SCIP, SCIP's shell is checked too.
# The flags from pkg-config are split into words on purpose.
set -eu
root=$(cd "$(dirname "$0")/../.." && pwd)
cd "$root"
export CARGO_TARGET_DIR="${CARGO_TARGET_DIR:-$root/target}"
export CFLAGS='-Wall -Wextra -Wpedantic -Werror' CXXFLAGS='-Wall -Wextra -Wpedantic -Werror'
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
prefix="$scratch/moved" lib="$scratch/moved/lib"

fail() { echo "FAIL  $*"; exit 1; }
quietly() { "$@" >"$scratch/log" 2>&1 || { cat "$scratch/log"; fail "$*"; }; }
passes() { quietly "$@"; echo "ok    ${1#"$scratch"/}"; }
needs() { readelf --dynamic "$1" | grep -q "NEEDED.*\[$2"; }

# Takes the source, the name of the build, and options.
build() {
    source=$1 binary=$scratch/$2
    shift 2
    quietly cmake -S "$source" -B "$binary" "$@"
    quietly cmake --build "$binary" --parallel 2
}

consume() {
    name=$1
    shift
    build "$scratch/consumer" "$name" -DC_PROGRAM="$c_program" -DCXX_PROGRAM="$scratch/examples/extended.cpp" "$@"
    passes "$scratch/$name/static_from_c"
    passes "$scratch/$name/shared_from_cxx"
    needs "$scratch/$name/shared_from_cxx" 'libpolycut\.so\.0]' || fail "the program does not name the soname"
    ! needs "$scratch/$name/static_from_c" libpolycut || fail "the static program needs the shared library"
}

highs=ON c_program=$scratch/examples/whole_model.c installed_highs=OFF dependencies=${CONDA_SCIP:-}
case ${1:-highs} in
highs) ;;
installed-highs) installed_highs=ON dependencies=$2 ;;
no-highs) highs=OFF c_program=$scratch/examples/cuts.c ;;
*) fail "the argument is '$1', but must be no-highs, installed-highs or absent" ;;
esac
cp -R tests/install/consumer "$scratch/consumer"
cp -R c_examples "$scratch/examples"

build . polycut -DPOLYCUT_HIGHS=$highs -DPOLYCUT_INSTALLED_HIGHS=$installed_highs -DCMAKE_INSTALL_LIBDIR=lib \
    -DCMAKE_PREFIX_PATH="$dependencies"
quietly env DESTDIR="$scratch/staged" cmake --install "$scratch/polycut" --prefix /first/prefix
mv "$scratch/staged/first/prefix" "$prefix"
rm -rf "$scratch/polycut" "$scratch/staged"
! grep -rIF -e "$root" -e "$scratch" -e /first/prefix "$prefix" | grep -vF "$dependencies/lib/libhighs" ||
    fail "the install names a folder of its build"
diff -r include "$prefix/include" || fail "the installed headers are not those of the source"
for license in LICENSE-*; do cmp "$license" "$prefix/share/doc/polycut/$license"; done

python3 tests/abi/check.py "$lib/libpolycut.so"
! nm --extern-only --defined-only "$lib/libpolycut.a" | grep ' . ' | grep -v ' polycut[_.]' ||
    fail "the static library has other symbols than polycut's"
passes "$prefix/bin/polycut" inspect examples/portfolio.cbf

if [ $installed_highs = ON ]; then
    for binary in "$lib/libpolycut.so" "$prefix/bin/polycut"; do
        needs "$binary" libhighs || fail "$binary does not use the installed HiGHS"
    done
    "$prefix/bin/polycut" solve examples/portfolio.cbf --set relaxation=highs | grep '^Status *optimal'
    consume installed -DCMAKE_PREFIX_PATH="$prefix;$dependencies" -DPOLYCUT_COMPONENTS=highs -DWITH_OWN_HIGHS=ON
    for program in two_highs_polycut two_highs_static adapter_c adapter_cxx; do passes "$scratch/installed/$program"; done
    exit 0
fi

export PKG_CONFIG_PATH="$lib/pkgconfig"
quietly cc $CFLAGS "$c_program" $(pkg-config --cflags --libs polycut) -lm -Wl,-rpath,"$lib" -o "$scratch/pc_shared"
quietly cc $CFLAGS "$c_program" $(pkg-config --cflags --libs --static polycut | sed 's/-lpolycut/-l:libpolycut.a/') \
    -o "$scratch/pc_static"
passes "$scratch/pc_shared"
passes "$scratch/pc_static"

! needs "$lib/libpolycut.so" libstdc++ || fail "the shared library loads a C++ runtime"

if [ -n "${CONDA_SCIP:-}" ]; then
    # The best choice is x and y, at 5 - 4 - 3.5.
    printf '%s\n' Minimize 'z - 4 x - 3.5 y - 0.5 w' 'Subject To' '[ 9 x^2 + 16 y^2 + 25 w^2 - z^2 ] <= 0' Binaries 'x y w' End \
        >"$scratch/model.lp"
    passes "$prefix/bin/polycut-scip" -c "read $scratch/model.lp optimize quit"
    grep -q '^polycut: found 1 cone' "$scratch/log" || fail "SCIP's shell has no polycut"
    awk '/^Primal Bound/ { found = ($4 + 2.5) ^ 2 < 1e-10 } END { exit !found }' "$scratch/log" ||
        fail "SCIP's shell has a wrong optimum"
    consume with-scip -DCMAKE_PREFIX_PATH="$prefix;$CONDA_SCIP" -DSCIP_PROGRAM="$scratch/examples/scip/portfolio.c"
    passes "$scratch/with-scip/static_with_scip"
fi

if [ $highs = OFF ]; then
    consume installed -DCMAKE_PREFIX_PATH="$prefix"
    ! cmake "$scratch/installed" -DPOLYCUT_COMPONENTS=highs >/dev/null 2>&1 || fail "the component highs was found"
    exit 0
fi

if [ -n "${CONDA_SCIP:-}" ]; then
    build "$scratch/examples/scip" scip -DCMAKE_PREFIX_PATH="$prefix;$CONDA_SCIP"
    passes "$scratch/scip/bin_packing" --compare 30 100
fi

# The HiGHS that highs-sys compiled and installed stands in for a program's own.
own_highs=$(ls -td "$CARGO_TARGET_DIR"/release/build/highs-sys-*/out/lib*/cmake/highs | head -n 1)
own_highs=$(cd "$own_highs" && pwd)
consume installed -DCMAKE_PREFIX_PATH="$prefix" -DPOLYCUT_COMPONENTS=highs -DWITH_OWN_HIGHS=ON -Dhighs_DIR="$own_highs"
passes "$scratch/installed/two_highs_polycut"
passes "$scratch/installed/two_highs_static"
passes "$scratch/installed/adapter_c"
passes "$scratch/installed/adapter_cxx"

# Takes the source, the name of the build, and options.
check_hosts() {
    echo "      $2"
    build "$@" -DCMAKE_PREFIX_PATH="$prefix" -Dhighs_DIR="$own_highs"
    python3 tests/install/hosts.py ${at_scale:+--polycut "$prefix/bin/polycut"} \
        "$scratch/$2/cbc_host" "$scratch/$2/glpk_host" "$scratch/$2/highs_host"
}

at_scale=yes
check_hosts "$scratch/examples/hosts" hosts
at_scale=''
for release in "$root"/tests/released/*/; do
    hosts=hosts-$(basename "$release")
    # What is still the same as today's was just checked.
    diff -rq "${release}c_examples/hosts" c_examples/hosts >/dev/null ||
        check_hosts "${release}c_examples/hosts" "$hosts-new-header"
    # The installed header is in a system folder, which the compiler searches after this one.
    check_hosts "${release}c_examples/hosts" "$hosts-own-header" \
        -DCMAKE_C_FLAGS="$CFLAGS -I'${release}include'" -DCMAKE_CXX_FLAGS="$CXXFLAGS -I'${release}include'"
done

consume subdirectory -DPOLYCUT_SOURCE="$root"
