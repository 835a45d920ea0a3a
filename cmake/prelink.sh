#!/bin/sh
# Links an archive into one object whose only global symbols are the header's functions.
# Usage: prelink.sh HEADER ARCHIVE OBJECT [FLAG OR FURTHER ARCHIVE]...
# The lists of flags are split into words on purpose.
set -eu
header=$1 archive=$2 object=$3
shift 3

functions=$(sed -n 's/^[a-z].*[ *]\(polycut_[a-z0-9_]*\)(.*/\1/p' "$header")
for_functions() { for name in $functions; do echo "$1$name"; done; }

if [ "$(uname -s)" = Darwin ]; then
    exec ld -r -arch "$(uname -m)" "$@" $(for_functions '-u _') -exported_symbol '_polycut_*' "$archive" -o "$object"
fi

# Left in their groups, inline C++ functions would still be merged with the program's.
linker=$(command -v ld.bfd || echo ld)
"$linker" -r --force-group-allocation --gc-sections $(for_functions --require-defined=) "$archive" "$@" -o "$object.all"
# The linker drops the C++ runtime's code for transactional memory, but leaves its weak references behind as strong ones.
objcopy --remove-section=.llvmbc --remove-section=.llvmcmd \
    --wildcard --strip-unneeded-symbol='_ITM_*' --strip-unneeded-symbol='_ZGTt*' "$object.all"

# Their static variables are "unique" symbols, which must be weak before they can be local. An objcopy that cannot
# weaken them leaves them global, under a name that nothing else has.
unique=$(nm --defined-only "$object.all" |
    awk '$2 == "u" { print "--redefine-sym=" $3 "=polycut." $3, "--weaken-symbol=polycut." $3 }')
objcopy $unique "$object.all"
objcopy $(for_functions --keep-global-symbol=) "$object.all" "$object"
rm "$object.all"
