#!/bin/bash
# Runs an escript with grain_table on its path, and on several schedulers even if there is one CPU.
# Usage: run.sh ESCRIPT FILE_OF_THE_CLIENT...
set -euo pipefail
export HOME=$TEST_TMPDIR ERL_CRASH_DUMP_SECONDS=0
ERL_FLAGS="+S 4:4 +sbwt none +sbwtdcpu none -pa $(dirname "$2")" exec escript "$1"
