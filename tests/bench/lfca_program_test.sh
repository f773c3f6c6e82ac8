#!/bin/bash
# Runs the LFCA experiments on small maps. It asserts nothing about speed.
set -euxo pipefail
tables=$("$1" --keys 5000 --widths 2,131072 --seconds 0.001 --repeats 1 --slices 1)
[[ $(grep -Ec '^131072( +[0-9.]+){5}$' <<<"$tables") == 2 ]]
grep -E '^100000 +[0-9.]+( +[0-9.]+ \([0-9]+\)){4} +[0-9.]+ \(1\)$' <<<"$tables"

if refusal=$("$1" --maps nothing 2>&1); then exit 1; fi
[[ $refusal == *"no map 'nothing'"* ]]
