#!/bin/sh
# Copies the examples and the header of a release to a folder beside this script.
# Usage: tests/released/keep.sh COMMIT
set -eu
cd "$(dirname "$0")/../.."
commit=$(git rev-parse --verify --short=7 "${1:?the argument is the commit of a release}^{commit}")
folder=tests/released/$commit

mkdir "$folder"
git archive "$commit" c_examples include 'examples/*.py' | tar -x -m -C "$folder"
git show "$commit:src/lib.rs" | sed -n 's|^//! \{0,1\}||p' >"$folder/lib.md"
for example in "$folder"/examples/*.py; do
    echo "Write the line with the optimum that it prints to ${example%.py}.expected"
done
echo "With that release's package installed, run: python tests/released/pickles.py $folder/stored.pickle"
