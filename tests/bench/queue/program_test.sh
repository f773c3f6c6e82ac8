#!/bin/bash
# Runs the queue benchmarks on small inputs. It asserts nothing about speed.
set -euxo pipefail
queue=$1
sssp=$2

refuses() {
  local cause=$1 said
  if said=$("${@:2}" 2>&1); then return 1; fi
  [[ $said == *"$cause"* ]]
}

"$queue" --workload ascending --items 1000 --threads 2 --seconds 0.001 --repeats 1 \
  --queues ca_queue_strict,tbb | grep -E '^ca_queue_strict( +[0-9.]+){2} +0\.0 +0 +0$'
"$queue" --workload uniform --items 1000 --seconds 0.001 --repeats 1 --queues ca_queue_strict --json |
  /usr/bin/python3 -c 'import json, sys; (row,) = json.load(sys.stdin)["speed"]
assert (row["queue"], row["items"], row["rank_max"]) == ("ca_queue_strict", 1000, 0), row'
"$queue" --workload uniform --items 1000 --threads 2 --seconds 0.001 --repeats 1 \
  --queues ca_queue_hqd | grep -E '^ca_queue_hqd +[0-9.]+'
refuses "no workload 'sideways'" "$queue" --workload sideways

for threads in 1 2 8; do
  "$sssp" --nodes 5000 --threads "$threads" --repeats 1 | grep -E '^reached 5000 sum [0-9]+ last'
done

graph=$TEST_TMPDIR/small.gr
printf 'p sp 4 3\r\na 1 2 5\r\na 2 4 0\r\na 3 1 9\r\n' | iconv -t UTF-16 >"$graph"
"$sssp" --graph "$graph" | grep -x 'reached 3 sum 10 last 5'
"$sssp" --graph "$graph" --source 3 | grep -x 'reached 4 sum 37 last 14'
"$sssp" --graph "$graph" --queues tbb --json |
  /usr/bin/python3 -c 'import json, sys; all = json.load(sys.stdin)
assert all["settings"]["arcs"] == 3 and all["search"][0]["ratio_to_best_peer"] == 1, all'
refuses "the graph has 4 nodes" "$sssp" --graph "$graph" --source 5
refuses "No such file" "$sssp" --graph "$graph.missing"
refuses "no queue 'heap'" "$sssp" --queues heap
