#!/bin/bash
# Runs each job on small maps, where the program checks every answer. It asserts nothing about speed.
set -euxo pipefail
program=$1
small=(--keys 5001 --seconds 0.001 --repeats 1)

table=$("$program" "${small[@]}")
# row JOB KEYS CALL YARDSTICK_CALL THREADS
row() { grep -E "^$1 +$2 +$3 +$4 +2501 +$5( +[0-9.]+){3}$" <<<"$table"; }
for keys in big urls; do
  row lookups $keys find find 1
done
for keys in integers big; do
  row ascending $keys insert insert 1
  row ascending $keys insert 'insert at end\(\)' 1
  row bulk $keys insert_bulk 'range constructor' 1
  row walk $keys for_each iterator 1
done
for threads in 1 2; do
  row string_values hash find 'find and copy' $threads
  row string_values hash find 'find in place' $threads
done

json=$("$program" "${small[@]}" --jobs bulk --json)
grep -E '"format_version": ?1\b' <<<"$json"
[[ $(grep -o '"ratio_to_yardstick"' <<<"$json" | wc -l) == 2 ]]

# refused CAUSE FLAG...
refused() {
  local refusal
  if refusal=$("$program" "${@:2}" 2>&1); then exit 1; fi
  [[ $refusal == "bench jobs: "*"$1"* ]]
}
refused nothing --jobs nothing
refused --batch --batch 0
refused --keys --keys 5e11
