#!/bin/bash
# Runs the map benchmark as a user would, on small maps. It asserts nothing about speed.
set -euo pipefail
bench=$(realpath "$1")
cd "${TEST_TMPDIR:?}"
brief=(--seconds 0.001 --repeats 1)

fail() {
  echo "FAILED: $*"
  cat out err
  exit 1
}

run() { "$bench" "$@" >out 2>err || fail "$* gave status $?"; }

shows() { grep -Eq -- "$1" "${2:-out}" || fail "no match for: $1"; }

# refuses CAUSE FLAG...
refuses() {
  local status=0
  "$bench" "${@:2}" >out 2>err || status=$?
  [[ $status == 1 && ! -s out && $(wc -l <err) == 1 ]] || fail "${*:2} was not refused in one line"
  shows "$1" err
}

# Every map on every standard workload that it can run.
run "${brief[@]}" --maps all --keys 1000 --threads 2 --workload A,B,C,D,E,F,G,H,R,S
shows '^2 threads +ca_map .* yardstick .* /yardstick +/best peer$'
shows '^A +[0-9.]+ .* [0-9.]+x +[0-9.]+x$'
run "${brief[@]}" --maps all --keys 1000 --threads 2 --workload ycsb
shows '^ycsb-d +read:95 insert:5 +1000 records, latest'
# Only lfca_lean takes no integers.
shows '^ycsb-f integers( +[0-9.]+)+ +-( +[0-9.]+x?)+$'
shows '^ycsb-f +[0-9.]+ .* - .* [0-9.]+x$'

# Changes to many keys. Only ca_map and the locked peers have bulk operations and transactions.
run "${brief[@]}" --keys 1000 --threads 2 --workload multi-key --maps ca_map,ca_cohort,ca_seq_rw,absl_rw
shows '^range-1000( +[0-9.]+){4} '
for row in bulk transact; do shows "^$row +[0-9.]+ +- +- +[0-9.]+ "; done
run "${brief[@]}" --keys 1000 --workload A,transact --maps ca_map --latency
shows '^transact +ca_map( +[0-9.]+){5}$'

# Every map can be filled from all threads, and the trees take each placement.
run "${brief[@]}" --maps all --keys 1000 --threads 2 --workload R,S --fill all
run "${brief[@]}" --keys 1000 --workload A,bulk,S --maps ca_map,lfca_map --fill all \
  --distribution partitioned --placement local,follow,interleave,node:0 --json results.json
for row in local follow interleave node:0; do shows "^A $row( +[0-9.]+){2}$"; done
shows '^A follow .* partitioned.*; placement follow for ca_map and lfca_map$'
shows '^S( +[0-9.]+){2}$'
shows '"placement": "interleave"' results.json

# YCSB has string keys, and integers only for the maps that need them.
run "${brief[@]}" --keys 1000 --workload ycsb-a --maps ca_map,yardstick --json
shows '"key_type": "string"'
! grep -q '"key_type": "integer"' out || fail "YCSB ran with integers"
run "${brief[@]}" --keys 1000 --workload ycsb-a --maps cf_map --threads 1
shows '^ycsb-a integers +[0-9.]+$'

# Every map on every generated key set that it takes.
run "${brief[@]}" --maps all --keys 1000 --threads 2 --workload A,E,N --key-set hash,pair,double,ycsb,urls
run "${brief[@]}" --maps ca_map,lfca_map,table_ca,yardstick --keys 1000 --key-set big,pair,urls
shows '^R pair +r:100 +1000 pairs, uniform$'
sed -i '1,/^Times the yardstick/d' out
shows '^2 threads +ca_map +lfca_map +table_ca$'
for row in 'R big' 'A urls'; do shows "^$row( +[0-9.]+x){3}$"; done
shows '^A pair( +[0-9.]+x){2} +-$'

run "${brief[@]}" --keys 1000
for set in hash ycsb urls; do shows "^A $set +[0-9.]+ +[0-9.]+ +[0-9.]+x$"; done

if [[ -e /usr/share/dict/american-english-huge ]]; then
  run "${brief[@]}" --key-set words --keys 1000 --maps yardstick --threads 1
  shows '^R words +[0-9.]+$'
else
  refuses wamerican-huge --key-set words
fi

run "${brief[@]}" --keys 1000 --workload ycsb-e --maps tbb,cds_skip --threads 2
shows '^ycsb-e +[0-9.]+ +-$'

run "${brief[@]}" --keys 100,1e3 --distribution uniform,zipfian --workload B --maps ca_map
for row in '100 uniform' '100 zipfian' '1000 uniform' '1000 zipfian'; do shows "^B $row +[0-9.]+$"; done

# The program itself fails if a tree adapts unseen. Whether one does in so short a run is chance.
run --latency --seconds 0.02 --repeats 2 --keys 1e5 --threads 2 --maps ca_map,lfca_map,absl_mutex --json results.json
shows '^A +ca_map( +[0-9.]+){6}( +[0-9.-]+){5}$'
shows '^A +absl_mutex( +[0-9.]+){5}$'
shows '^idle( +[0-9.]+){5}$'
shows '"reclaiming_operations": [0-9]' results.json

run "${brief[@]}" --keys 1000 --workload D,R --maps yardstick,tbb,cds_avl --threads 3
shows '^D +[0-9.]+ +- +-$'
shows '^R( +[0-9.]+){3}$'

for distribution in zipfian ascending; do
  run "${brief[@]}" --keys 1e3 --distribution $distribution --workload 'w:20 r:55 q:20-100 u:5-10,i:60 e:40'
  shows "1000 integers, $distribution"
done

printf '\xEF\xBB\xBFpear\r\n\r\napple\r\nfig\r\npear\r\n' >'my keys'
run "${brief[@]}" --key-file 'my keys' --workload E,S --json
shows '^  "format_version": 1,'
shows '"keys": 3,'
shows '"base_nodes": [0-9]'
shows '"ratio_to_yardstick": [0-9]'
run "${brief[@]}" --key-file 'my keys' --key-set ycsb --keys 3 --workload N --maps table_lfca
shows '^N file +n:100-100 +3 strings from my keys'
shows '^N ycsb +n:100-100 +3 strings,'

# std::map's nodes take 48 bytes, which shows that the measurement of memory is right.
run --memory --maps ca_map,std_mutex --keys 200000 --json results.json
shows '^std_mutex +100000( +(4[6-9]|5[0-9])\.[0-9]){2} +[0-9]+ +0$'
shows '"bytes_per_item_random": [0-9]' results.json
# With one of YCSB's keys, a node takes 80 bytes and the key's own block 32.
run --memory --maps std_mutex,table_ca,yardstick --key-set ycsb --keys 100000 --json results.json
shows '^ycsb +std_mutex +50000 +11[1-9]\.[0-9] +1\.[0-9]+x$'
shows '^ycsb +table_ca +50000 +[0-9.]+ +[0-9.]+x$'
shows '"bytes_per_item": [0-9]' results.json
# The same goes for the peak: 200,000 such nodes are 9.2 MiB, whatever the map beside them takes.
run "${brief[@]}" --maps std_mutex,cds_avl --keys 400000 --workload R --threads 1
sed -i '1,/^Peak/d' out
shows '^R +(9|10)\.[0-9] +1[2-9]\.[0-9]$'

# An empty cds_split takes tens of kilobytes, so 50,000 of them would not fit here.
(ulimit -d 2000000 && run --memory --maps cds_split --keys 1000)
shows '^cds_split .* [0-9]{5,6}$'

run --help
shows --key-file
run --list
shows '^cds_skip +yes'

refuses --nonsense --nonsense
refuses --threads --threads
for number in 0 -1 1.5 two 99999999999999999999; do refuses "--threads.*'$number'" --threads "$number"; done
for number in 0 -1 nan inf 1s; do refuses "--seconds.*'$number'" --seconds "$number"; done
refuses 'GiB of memory' --keys 5e11
refuses 'GiB of memory' --keys 5e11 --memory
refuses 'add up to 90' --workload 'w:20 r:70'
refuses "no map 'nothing'" --maps nothing
refuses "none of the chosen maps" --maps tbb --workload A
refuses "'normal' is none" --distribution normal
refuses "placement 'node:5000' is none" --placement node:5000
refuses 'placement needs' --placement follow --maps cf_map
refuses "fill takes one or all, not 'some'" --fill some
refuses "none of the chosen maps" --workload bulk --key-set urls
refuses 'more than 1000000 keys' --workload t:100-1000001
refuses 'takes no --strings' --workload ycsb-a --strings
refuses "key set 'url' is none of .* urls" --key-set url
refuses 'takes only the key sets ycsb and integers' --workload ycsb-a --key-set urls
refuses "none of the chosen maps can run workload 'R pair'" --key-set pair --maps tbb
refuses "none of the chosen maps takes key set 'urls'" --key-set urls --maps cf_map --memory
refuses 'GiB of memory' --key-set urls --keys 5e11
refuses 'GiB of memory' --key-set urls --keys 5e11 --memory
refuses 'No such file' --key-file missing
refuses 'has 3' --key-file 'my keys' --keys 4
refuses 'cannot write' --json missing/results.json
refuses "no map 'nothing'" --maps nothing --json unwritten.json
[[ ! -e unwritten.json ]] || fail "a refused run left a file"
