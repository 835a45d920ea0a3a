#!/bin/sh
# Solves the example model without and with polycut's cuts, and shows the two summaries side by side.
set -eu
cd "$(dirname "$0")/.."
polycut="${CARGO_TARGET_DIR:-target}/release/polycut"
model=examples/portfolio.cbf

echo "Solving $model twice, for at most 10 seconds each."
for cuts in none all; do
    "$polycut" solve "$model" --cuts "$cuts" --time-limit 10
done | awk '
    /^(Status|Objective|Bound|Root bound|Nodes|Seconds) / {
        name = substr($0, 1, 12)
        if (name in first) printf "%s%16s%16s\n", name, first[name], $NF
        else first[name] = $NF
        if (name ~ /^Status/) runs++
    }
    BEGIN { printf "\n%12s%16s%16s\n", "", "cuts off", "cuts on" }
    END { exit runs != 2 }'
