#!/bin/bash
# Runs the memtable's benchmark on few keys. It asserts nothing about speed.
# Usage: bench_test.sh PROGRAM
set -euxo pipefail
tables=$("$1" --keys 2000 --repeats 1 --json "$TEST_TMPDIR/results.json")
[[ $(grep -Ec '^(put|get|iterate|seek).* [12]( +[0-9.]+){3}$' <<<"$tables") == 12 ]]
[[ $(grep -c '"bytes_per_entry": [0-9]' "$TEST_TMPDIR/results.json") == 4 ]]
"$1" --keys 2 --threads 3 --repeats 1 --reverse --value-size 8

if refusal=$("$1" --keys 1e8 --value-size 1e6 2>&1); then exit 1; fi
[[ $refusal == *--keys* ]]
