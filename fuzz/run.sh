#!/bin/sh
# Runs each fuzz target for SECONDS, and stops at the first finding. Installs what is missing.
# Usage: fuzz/run.sh [SECONDS [TARGET...]]
#
# A finding is saved under fuzz/artifacts. To repeat it:
#   RUSTC_BOOTSTRAP=1 POLYCUT_FUZZ_TRACE=1 cargo fuzz run --codegen-units 16 TARGET FILE
set -eu

fail() { echo "fuzz: $*" >&2; exit 2; }

seconds=${1:-300}
# To libFuzzer, 0 means for ever.
[ "$seconds" -gt 0 ] 2>/dev/null || fail "SECONDS is '$seconds', but must be a whole number above 0"
[ $# -eq 0 ] || shift
[ $# -gt 0 ] || set -- cbf lp mps nl c_calls
cd "$(dirname "$0")/.."

scripts/setup.sh build
# The sanitizer is an unstable flag of rustc, which this lets a stable toolchain take.
export RUSTC_BOOTSTRAP=1
cargo fuzz --version >/dev/null 2>&1 || cargo install --locked cargo-fuzz

for target; do
    case $target in
    cbf)
        if [ ! -d fuzz/corpus/cbf ]; then
            # Any build can write the seeds, and one without HiGHS is the quickest to make.
            built=${CARGO_TARGET_DIR:-target}
            if [ ! -x "$built/release/polycut" ]; then
                built=$built/no-highs
                cargo build --release --locked --no-default-features --bin polycut --target-dir "$built"
            fi
            fuzz/seeds.sh "$built/release/polycut" fuzz/corpus/cbf
        fi
        flags='-dict=fuzz/cbf.dict -max_len=8192'
        ;;
    lp | mps | nl)
        mkdir -p "fuzz/corpus/$target"
        cp "fuzz/seeds/$target"/* "fuzz/corpus/$target"
        flags='-max_len=4096'
        [ ! -f "fuzz/$target.dict" ] || flags="$flags -dict=fuzz/$target.dict"
        ;;
    c_calls) flags='-max_len=1500 -len_control=0' ;;
    *) fail "the target is '$target', but must be cbf, lp, mps, nl or c_calls" ;;
    esac
    # The flags are split into words on purpose.
    RUSTC_WRAPPER=$PWD/fuzz/rustc.sh cargo fuzz run --codegen-units 16 "$target" -- \
        $flags -max_total_time="$seconds" -timeout=10 -print_final_stats=1
done
