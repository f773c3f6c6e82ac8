# shellcheck shell=bash
# The package, through pkg-config and through CMake.
# shellcheck source=tests/embed/common.sh
source "$(dirname "$0")/common.sh"

"$root/tools/package" --tarball again.tgz installed >/dev/null
cmp again.tgz "$work/grain.tar.gz"
diff -r installed "$prefix"
same "files that name the checkout" "$(grep -rlF "$root/" installed || true)" ""
refused usage "$root/tools/package"
refused usage "$root/tools/package" one two
refused usage "$root/tools/package" --tarball
refused 'must end in .tar.gz' "$root/tools/package" --tarball grain.zip
refused 'cannot create' "$root/tools/package" again.tgz/prefix

version=$(pkg-config --modversion grain)
IFS=. read -r major minor patch <<<"$version"
version_line="$version $((major * 10000 + minor * 100 + patch))"

# C programs, with no C++ runtime.
declare -a with_host core_only
flags_of with_host --cflags --libs grain
flags_of core_only --cflags --libs grain-core
c=(gcc -std=c11 "${strict[@]}" "-Wl,--fatal-warnings")
"${c[@]}" "$root/docs/examples/table.c" "${with_host[@]}" -o table
"${c[@]}" -static -Wl,--gc-sections "$root/docs/examples/table.c" "${with_host[@]}" -o static_table
"${c[@]}" "$here/own_host.c" "${core_only[@]}" -o own_host
"${c[@]}" "$root/docs/examples/sync.c" "${with_host[@]}" -o sync
quietly ./sync
quietly ./table
quietly ./static_table
same "the version" "$(./own_host)" "$version_line"
[[ $(nm table) == *grain_table_compare_and_swap* && $(nm static_table) != *grain_table_last* ]] ||
  die "--gc-sections should drop the functions that a program does not call"

# configure FOLDER LANGUAGE VERSION [OPTION...]
configure() {
  cmake -S "$here/cmake" -B "$1" -DCMAKE_PREFIX_PATH="$prefix" -DLANGUAGE="$2" -DWANTED="$3" "${@:4}"
}
build_c() { quietly configure C C "$major.$minor" && quietly cmake --build C; }
build_cxx() {
  quietly cmake -S "$root/docs/examples/cmake" -B CXX -DCMAKE_PREFIX_PATH="$prefix"
  quietly cmake --build CXX
}
beside build_c build_cxx
quietly C/table
quietly CXX/hello
same "the version" "$(C/own_host)" "$version_line"
[[ $(readelf --dynamic C/table) != *libstdc++* ]] || die "a C project got the C++ runtime"

for wanted in "$version;EXACT" 0.0.1 "0.0.1...$version"; do quietly configure none NONE "$wanted"; done
for wanted in "$major.$((minor + 1))" "0.0.1;EXACT" "0.0.1...<$version"; do
  refused "version: $version" configure none NONE "$wanted"
done

refused "no component named chaff" configure chaff NONE "$version" -DCOMPONENT=chaff
bits=$(getconf LONG_BIT)
refused "version: $version ($bits-bit)" \
  configure other_size NONE "$version" -DCMAKE_SIZEOF_VOID_P=$((bits == 64 ? 4 : 8))
