#!/bin/sh
# Usage: step.sh PROGRAM prepare|run|check|version [OPTION]
# Runs one step of programs/PROGRAM.sh. OPTION is a setting of the program under test.
set -eu
export LC_ALL=C

# The last line that the program had printed before the cut, or 0.
promised() { tail -n 1 "$NANDBED_OUTPUT" | grep . || echo 0; }

# Whether the file $1 holds the numbers from 1 to $2.
counts_to() { seq "$2" | cmp -s - "$1"; }

prepare() { :; }
# shellcheck source=/dev/null
. "$(dirname "$0")/programs/$1.sh"
"$2" "${3:-}"
