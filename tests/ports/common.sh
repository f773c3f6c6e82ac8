# shellcheck shell=bash
# Sourced by the commands in this folder. See docs/porting.md.

# shellcheck source=tools/common.sh
source "$(dirname "${BASH_SOURCE[0]}")/../../tools/common.sh"

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# run_tests CONFIG CHOICE TARGET...: runs the targets or, if CHOICE is --all, the library's tests.
run_tests() {
  local config=$1 choice=$2
  shift 2
  case $choice in
    '') ;;
    --all) set -- //tests/{lib,sync,alloc,trees}/... //docs/examples/... ;;
    *) die "the only option is --all" ;;
  esac
  run_bazel test --config="$config" --keep_going --test_summary=short "$@"
}

# expect_search WANTED ARCHITECTURE CPU [ARGUMENT]: runs the search_probe that was built last, and
# checks which kernel's instructions it executed. QEMU logs a block when it is about to run it.
expect_search() {
  local wanted=$1 architecture=$2 cpu=$3 ran=scalar
  shift 3
  QEMU_LOG=in_asm QEMU_LOG_FILENAME=$work/log "$root/tests/ports/emulate.sh" "$architecture" "$cpu" \
    "$root/bazel-bin/tests/ports/search_probe" "$@" || die "search_probe failed on $cpu"
  grep -q '^IN: .*grain' "$work/log" || die "QEMU logged none of grain's code"
  if grep -qE 'cmhi +v[0-9]+\.2d' "$work/log"; then ran=NEON; fi
  if grep -qE 'vpcmpgtq .*ymm' "$work/log"; then ran=AVX2; fi
  [[ $ran == "$wanted" ]] || die "on $cpu${1:+, with $1,} the search was $ran, not $wanted"
  echo "On $cpu${1:+, with $1,} the search is $ran"
}

# compile_probe COMPILER [FLAG...]: compiles the library and port_probe.cc to $work/objects/.
compile_probe() {
  local source
  ln -s "$root" "$work/grain"
  mkdir "$work/objects"
  for source in "$root"/{trees/table,trees/linux,lib,lib/linux,sync,alloc/slab}/*.cc \
    "$root"/tests/{lib/workout,ports/port_probe}.cc; do
    source=${source#"$root/"}
    printf '%s\0' "$root/$source" -o "$work/objects/${source//\//_}.o"
  done | xargs -0 -n 3 -P "${JOBS:-$(nproc)}" "$@" -std=c++20 -fno-exceptions -fno-rtti \
    -Wall -Wextra -Wshadow -Werror -I"$work" -I"$root" -c || die "grain does not compile with $1"
}
