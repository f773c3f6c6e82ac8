#!/bin/bash
# Shortest paths on two graphs of the 9th DIMACS Challenge, from the folder $GRAIN_ROAD_GRAPHS.
set -euo pipefail
data=${GRAIN_ROAD_GRAPHS:?give the folder of the graphs with --test_env=GRAIN_ROAD_GRAPHS=DIR}

while read -r file answer; do
  for threads in 1 2 8; do
    echo "$file, $threads threads"
    "$1" --graph "$data/$file" --threads "$threads" --repeats 1 \
      --queues ca_queue,ca_queue_pop,ca_queue_push,ca_queue_strict | grep -x "$answer"
  done
done <<'END'
rome99.gr reached 3353 sum 116006476 last 30305
DE.gr reached 48812 sum 3190694892 last 69204
END
