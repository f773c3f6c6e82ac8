#!/bin/bash
# Runs the table's benchmark on small tables. It asserts nothing about speed.
# Usage: bench_test.sh PROGRAM ESCRIPT FILE_OF_THE_CLIENT...
set -euxo pipefail
export GRAIN_ETS_SCRIPT=$2 GRAIN_ERLANG_CLIENT=${3%/*} TMPDIR=$TEST_TMPDIR
small=(--keys 2000 --seconds 0.002 --repeats 1)
tables=$("$1" "${small[@]}" --json "$TEST_TMPDIR/results.json")
[[ $(grep -Ec '^[a-z_]+( +[0-9.]+){6}$' <<<"$tables") == 18 ]]
[[ $(grep -Ec '^(integers|ycsb) +[ABC] +[12] +ets_binary[a-z_]*( +[0-9.]+){3}$' <<<"$tables") == 12 ]]
[[ $(grep -Ec '^[ABC] +[12] +[a-z_]+( +([0-9.]+|-)){4}$' <<<"$tables") == 6 ]]
[[ $(grep -Ec '"ops_per_us": [0-9]' "$TEST_TMPDIR/results.json") == 108 ]]
[[ $(grep -Ec '"ratio_to_ets": [0-9]' "$TEST_TMPDIR/results.json") == 12 ]]
for name in ca lfca ets ets_read ets_central; do
  [[ $(grep -c "\"table\": \"$name\"" "$TEST_TMPDIR/results.json") == 6 ]]
done

tables=$("$1" "${small[@]}" --key-set ycsb --workload A --threads 1)
[[ $tables == *ycsb\ keys* && $tables != *integers\ keys* ]]

for workload in E ycsb-a; do
  if refusal=$("$1" --workload $workload 2>&1); then exit 1; fi
  [[ $refusal == *"only inserts, erases and lookups"* ]]
done
if refusal=$(GRAIN_ETS_SCRIPT=/dev/null "$1" --keys 2000 2>&1); then exit 1; fi
[[ $refusal == *"Erlang did not answer"* ]]
