# shellcheck shell=bash
# Several copies of grain in one process. loader.cc has the scenarios.
# shellcheck source=tests/embed/common.sh
source "$(dirname "$0")/common.sh"

declare -a cflags libs
flags_of cflags --cflags grain
flags_of libs --libs grain
compile=(-std=c++20 -fPIC "${strict[@]}" "${cflags[@]}" -c)
compile_open() {
  g++ "${compile[@]}" "$here/plugin.cc" -o open.o
  g++ "${compile[@]}" -DSTATE_ONLY "$here/plugin.cc" -o slim.o
}
compile_rest() {
  clang++ "${compile[@]}" -DNDEBUG -DSECTIONS_IN_C -fvisibility=hidden "$here/plugin.cc" -o hidden.o
  g++ "${compile[@]}" "$here/loader.cc" -o loader.o
}
beside compile_open compile_rest

# shared NAME OBJECT FLAG...: makes NAME1.so and NAME2.so, which the loader takes for two objects.
shared() {
  g++ -shared -Wl,-z,defs,-z,text "${@:2}" "${libs[@]}" -o "${1}1.so"
  cp "${1}1.so" "${1}2.so"
}
echo '{ global: get_plugin; local: *; };' >exports
shared open open.o
shared slim slim.o
shared hidden hidden.o
shared sealed open.o -s -fuse-ld=gold -Wl,--version-script=exports,--gc-sections
shared symbolic hidden.o -Wl,-Bsymbolic,--gc-sections

g++ loader.o -o without_grain
g++ loader.o open.o "${libs[@]}" -o with_grain
g++ loader.o open.o "${libs[@]}" -no-pie -rdynamic -o exporting_grain
cp sealed1.so libneeded.so
# shellcheck disable=SC2016 # The loader expands it.
g++ loader.o -L. -Wl,--no-as-needed,-rpath,'$ORIGIN' -lneeded -o needing_grain

# try PROGRAM SCENARIO SCOPE FIRST SECOND
try() { "./$1" "$2" "$3" "./${4}1.so" "./${5}2.so" || die "failed: $*"; }

for program in without_grain with_grain exporting_grain needing_grain; do
  for scope in local global; do
    for pair in open/open hidden/hidden sealed/sealed open/sealed sealed/open symbolic/open; do
      first=${pair%/*} second=${pair#*/}
      first_is=$(try $program unload-first $scope "$first" "$second")
      second_is=$(try $program unload-second $scope "$first" "$second")
      # The loader has its own reasons to keep an object that exports GCC's unique symbols, or to
      # which another is bound.
      what="$program, $scope, $pair"
      [[ $second == open ]] || same "the second object ($what)" "$second_is" gone
      if [[ $program == without_grain ]]; then
        same "the first object ($what)" "$first_is" kept
      elif [[ $first == sealed ]]; then
        same "the first object ($what)" "$first_is" gone
      fi
    done
  done
done

for scenario in table maintainer visit reload; do try without_grain $scenario local sealed sealed; done
for scope in local global; do
  for second in open sealed; do try without_grain slab-in-second $scope slim $second; done
done

# The child of a fork() inherits no lock that stops it.
for program in without_grain with_grain; do
  for scenario in fork-in-loader fork-in-first-table fork-in-maintainer; do
    try $program $scenario local sealed sealed
  done
done

# Each way in docs/linux.md to have a fork handler that waits for a user of grain.
try without_grain handler-after-loading local sealed sealed
try with_grain handler-before-loading local sealed sealed
try needing_grain handler-before-loading local sealed sealed
LD_PRELOAD=./sealed1.so try without_grain handler-before-loading local sealed sealed

# Keeping an object loaded does not run its constructors before those of a library that it needs.
g++ "${compile[@]}" "$here/dependent.cc" -o lower.o
g++ "${compile[@]}" -DUPPER "$here/dependent.cc" -o upper.o
g++ "${compile[@]}" -DPROGRAM "$here/dependent.cc" -o opener.o
needing=(-L. "-Wl,--no-as-needed,-rpath,$PWD")
# Only the C names, because a unique symbol would make the loader keep the object anyway.
echo '{ global: grain_*; local: *; };' >c_names
exporting=(-shared "-Wl,--version-script=c_names,-u,grain_table_create")
g++ "${exporting[@]}" lower.o "${libs[@]}" -o liblower.so
g++ "${exporting[@]}" upper.o "${libs[@]}" "${needing[@]}" -llower -o libupper.so
g++ -shared "${needing[@]}" -lupper -o libtop.so
g++ opener.o -o opener
g++ opener.o "${needing[@]}" -lupper -o needing_upper
same "objects that the program needs" "$(./needing_upper)" "lower upper "
same "objects that a plugin needs" "$(./opener ./libtop.so)" "lower upper gone"
# Here the upper is not the first copy, and is kept only because the lower used its code.
same "objects that it opens later" "$(./opener ./sealed1.so ./libupper.so)" "lower upper kept"

# Another release keeps to itself. Only the host knows the version.
mkdir -p next/grain/lib
sed 's/^#define GRAIN_VERSION_MAJOR .*/&1/' "$prefix/include/grain/lib/version.h" >next/grain/lib/version.h
g++ -Inext "${compile[@]}" "$root/lib/linux/copies.cc" -o next.o
shared next open.o next.o -Wl,--version-script=exports
try without_grain apart local sealed next

# A copy that the others could not find says so.
echo 'SECTIONS { /DISCARD/ : { *(.note.grain) } } INSERT AFTER .text;' >discard.ld
shared lost hidden.o -Wl,-T,discard.ld
ulimit -c 0
refused 'grain: panic: the section .note.grain' try without_grain unload-first local sealed lost
