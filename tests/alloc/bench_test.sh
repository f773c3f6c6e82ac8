#!/bin/bash
# The allocator benchmark runs its workloads with every allocator, takes any malloc from a shared
# library, and refuses bad input in one line.
set -euo pipefail
trap 'echo "line $LINENO failed" >&2' ERR
bench=$PWD/$1
toy=$PWD/tests/alloc/toy_malloc.c
cd "$TEST_TMPDIR"

briefly() { "$bench" --repeats 1 --seconds 0.01 "$@"; }

# refuses CAUSE FLAG...
refuses() {
  local message
  if message=$(briefly --workload fixed "${@:2}" 2>&1) || [[ $message != *"$1"* || $message == *$'\n'* ]]; then
    echo "${*:2}: wanted one line with '$1', and got: $message" >&2
    exit 1
  fi
}

# make_library FILE FLAG...
make_library() { gcc -shared -fPIC -fno-builtin -o "$1" "$toy" "${@:2}"; }

# Seven workloads are in three tables, and one is in two.
briefly --workload fixed,waves,mixed,handoff,threads,active_sharing,passive_sharing,keep_newest >tables
grep -E '^workload +slab +jemalloc +mimalloc +system +tcmalloc +tbbmalloc ' tables
(($(grep -cE '^[a-z_]+( +[0-9.]+){7}$' tables) == 23))
(($(briefly --workload ca_map,string_map --allocators slab | grep -cE '^[a-z_]+ +[0-9.]+$') == 6))

for flag in --allocators --workload --threads; do refuses "'nonsense'" $flag nonsense; done

# The C library purges and the toy cannot, so the figures show who served the blocks.
make_library toy.so
briefly --workload keep_scattered --allocators system --preload toy.so --json - |
  grep -E '"(allocator|purged_mib)"' | tr -d '",' | awk '
    $1 == "allocator:" { name = $2 }
    $1 == "purged_mib:" { kept[name] = $2 }
    END { exit !(kept["system"] > 4 && kept["system"] < 60 && kept["toy.so"] > 80) }'

# Odd paths, a dependency beside its library, and a library in the first place.
mkdir 'a b:c'
gcc -shared -o 'a b:c/libhelper.so' -x c /dev/null
# shellcheck disable=SC2016
make_library 'a b:c/needy.so' -Wl,--no-as-needed,-rpath,'$ORIGIN' -L 'a b:c' -lhelper
cp toy.so 'x y:z.so'
cp toy.so 'p,q.so'
briefly --workload keep_newest --allocators toy.so,slab --preload "$PWD/toy.so" \
  --preload 'a b:c/needy.so' --preload 'x y:z.so' --preload p,q.so |
  grep -E '^workload +toy.so +slab +needy.so +x y:z.so +p,q.so +toy.so / best other$'

refuses 'No such file' --preload missing.so
refuses 'is a directory' --preload 'a b:c'
mkfifo pipe.so
refuses 'not a regular file' --preload pipe.so
refuses 'not an ELF' --preload "$toy"
cp toy.so locked.so
chmod 0 locked.so
[[ -r locked.so ]] || refuses 'Permission denied' --preload locked.so
head -c 5000 toy.so >short.so
refuses 'cut short' --preload short.so
cp toy.so foreign.so
printf '\002' | dd of=foreign.so bs=1 seek=18 conv=notrunc status=none # SPARC
refuses 'another architecture' --preload foreign.so
gcc -c -o object.o "$toy"
refuses 'not a shared library' --preload object.o
refuses 'does not load' --preload "$bench"
refuses 'does not define malloc' --preload 'a b:c/libhelper.so'
cp 'a b:c/needy.so' .
refuses 'libhelper.so: cannot open' --preload needy.so
refuses "already an allocator named 'toy.so'" --preload toy.so --preload ./toy.so
make_library partial.so -DLACKS_ALIGNED_ALLOC
refuses 'does not define aligned_alloc' --preload partial.so
make_library crooked.so -DMISALIGNS
refuses 'misaligned' --preload crooked.so
make_library tracer.so -DFORWARDS
refuses 'leaves the work to the C library' --preload tracer.so

# A library that crashes in a workload loses only its own figures.
make_library brittle.so -DCRASHES
status=0
briefly --workload waves --allocators slab,system --preload brittle.so >tables 2>said || status=$?
((status == 1))
grep -E '^waves( +[0-9.]+){2} +failed +[0-9.]+$' tables
grep "brittle.so failed on 'waves.*signal" said
