#!/bin/bash
# Programs built with other flags than the library: sanitizers, NDEBUG in one file only, and C.
# Usage: linking_test.sh ARCHIVE...
set -euo pipefail

here=$(dirname "$(readlink -f "$0")")
out=$TEST_TMPDIR
ln -s "$here/../.." "$out/grain"
libraries=()
for file in "$@"; do
  [[ $file != *.a && $file != *.lo ]] || libraries+=("$file")
done
libraries=("-Wl,--start-group" "${libraries[@]}" "-Wl,--end-group")
compile=(g++ -std=c++20 -I "$out")

# expect_report TEXT COMMAND...
expect_report() {
  if "${@:2}" 2>"$out/log" || ! grep -q "$1" "$out/log"; then
    cat "$out/log"
    echo "no report of '$1' from: ${*:2}"
    exit 1
  fi
}

"${compile[@]}" -O2 -DNDEBUG -c "$here/linking/release.cc" -o "$out/release.o"
for sanitizer in address thread undefined; do
  "${compile[@]}" -fsanitize=$sanitizer "$here/linking/main.cc" "$out/release.o" "${libraries[@]}" \
    -o "$out/$sanitizer"
  "$out/$sanitizer" share
done
expect_report use-after-poison "$out/address" use-after-free
expect_report use-after-poison "$out/address" overflow
expect_report "data race" "$out/thread" race
expect_report "double free" "$out/undefined" double-free

# LeakSanitizer follows pointers through the slab, but not through its free blocks. Destroying the
# holders loses 300 blocks of each size from 1 to 9.
"${compile[@]}" -fsanitize=address "$here/linking/leaks.cc" "${libraries[@]}" -o "$out/leaks"
"$out/leaks" keep
expect_report "13500 byte(s) leaked in 2700 allocation(s)" "$out/leaks" destroy

gcc -std=c11 -Wall -Wextra -Werror -I "$out" "$here/linking/host.c" "${libraries[@]}" -o "$out/c"
"$out/c"
