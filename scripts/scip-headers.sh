#!/bin/sh
# Copies SCIP's headers to the given folder. The PySCIPOpt wheels have none, but this crate has those of
# SCIP 8, and a program compiled against them without NDEBUG also runs with SCIP 9 and 10.
set -eu
crate=scip-sys version=0.1.24

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
mkdir "$scratch/src"
touch "$scratch/src/lib.rs"
cat >"$scratch/Cargo.toml" <<END
[package]
name = "headers"
edition = "2021"
[workspace]
[dependencies]
$crate = "=$version"
END
"${CARGO:-cargo}" vendor --quiet --respect-source-config --manifest-path "$scratch/Cargo.toml" "$scratch/crates" >/dev/null
mkdir -p "$(dirname "$1")"
rm -rf "$1"
mv "$scratch/crates/$crate/headers" "$1"
