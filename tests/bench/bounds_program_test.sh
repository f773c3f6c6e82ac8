#!/bin/bash
# Runs each case briefly on each map. It asserts nothing about speed.
set -euxo pipefail
program=$1
small=(--keys 2000 --threads 8 --small-maps 100 --seconds 0.01 --repeats 1)

table=$("$program" "${small[@]}")
for name in stall callback idle small sparse clear writer churn; do
  [[ $(grep -cE "^$name .*( +-?[0-9]+\.[0-9]{2}){7}$" <<<"$table") == 2 ]]
done

json=$("$program" "${small[@]}" --cases small --maps ca_map --json)
[[ $(grep -o '"measure"' <<<"$json" | wc -l) == 2 ]]

if refusal=$("$program" --cases nothing 2>&1); then exit 1; fi
[[ $refusal == "bench bounds: "*nothing* ]]
