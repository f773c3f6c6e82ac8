# shellcheck shell=bash
# The project of docs/start.md, as a reader would copy it. It takes grain from a folder, then from a
# Git repository and then from an archive. The folders that are added here try other kinds of target.
# shellcheck source=tests/embed/common.sh
source "$(dirname "$0")/common.sh"

# All three are made from the files as they are now, so the checkout need not have any history.
mkdir grain
tar -C "$root" --exclude=./.git --exclude='./bazel-*' --exclude=./user.bazelrc -cf - . | tar -xf - -C grain
tar -czf grain.tar.gz grain
archive=$PWD/grain.tar.gz repository=$PWD/grain
unset "${!GIT_@}"
export GIT_CONFIG_GLOBAL=/dev/null
git -C grain init --quiet --initial-branch=main
git -C grain add --all
git -C grain -c user.name=test -c user.email=test@localhost commit --quiet --message=grain

cp -r grain/docs/examples/project .
cd project || exit

mkdir c
cp "$root/docs/examples/table.c" "$here/own_host.c" c
cat >c/BUILD <<'BUILD'
load("@rules_cc//cc:defs.bzl", "cc_binary")

cc_binary(name = "table", srcs = ["table.c"], deps = ["@grain"])
cc_binary(name = "own_host", srcs = ["own_host.c"], deps = ["@grain//:core"])
cc_binary(name = "shared.so", srcs = ["table.c"], linkshared = True, deps = ["@grain"])
BUILD

mkdir tool layered
cat >tool/tool.cc <<'CODE'
#include <grain/alloc/system_allocator.h>

#include <cstdio>

int main() {
  void* block = grain::system_allocator().allocate(8, 8);
  std::puts(block != nullptr ? "allocated" : "refused");
  grain::system_allocator().deallocate(block, 8, 8);
}
CODE
cat >tool/BUILD <<'BUILD'
load("@rules_cc//cc:defs.bzl", "cc_binary")

cc_binary(name = "tool", srcs = ["tool.cc"], deps = ["@grain//:system_allocator"])
genrule(name = "generated", outs = ["said"], cmd = "$(location :tool) >$@", tools = [":tool"])
BUILD

# Each public header is included through the target that the manual names for it.
includes() { sed -n 's/^<grain.*>$/#include &/p' "$root/docs/public_names.txt" | grep -E "$@"; }
adapters='(jemalloc|mimalloc|system)_allocator'
includes -v "$adapters" >layered/grain.cc
includes -v "$adapters|/linux/" >layered/core.cc
includes "$adapters" >layered/adapters.cc
includes /linux/ >layered/undeclared.cc
cat >layered/BUILD <<'BUILD'
load("@rules_cc//cc:defs.bzl", "cc_library")

ADAPTERS = ["@grain//:%s_allocator" % name for name in ["jemalloc", "mimalloc", "system"]]

cc_library(name = "grain", srcs = ["grain.cc"], deps = ["@grain"])
cc_library(name = "core", srcs = ["core.cc"], deps = ["@grain//:core"])
cc_library(name = "adapters", srcs = ["adapters.cc"], deps = ADAPTERS)
cc_library(name = "undeclared", srcs = ["undeclared.cc"], deps = [":grain"])
BUILD

# For the repository and the archive: a rules_cc with no more than a dependent's own must have.
mkdir -p rules_cc/cc
touch rules_cc/WORKSPACE rules_cc/cc/BUILD
for rule in cc_binary cc_library cc_test cc_toolchain cc_toolchain_suite; do
  printf 'def %s(**attrs):\n    native.%s(**attrs)\n' $rule $rule
done >rules_cc/cc/defs.bzl

dependent_bazel() { bazel --nohome_rc --output_base="$work/bazel/output" "$@"; }
trap 'dependent_bazel shutdown; chmod -R u+w "$work/bazel"' EXIT

build() { dependent_bazel build "$@"; }

# The project's own sources get the strict flags.
strictly=--per_file_copt="-^external/@$(IFS=, && echo "${strict[*]}")"

# build_cleanly WAY TARGET...
build_cleanly() {
  local log
  log=$(build "$strictly" "${@:2}" 2>&1) || die "$log"$'\n'"the build from $1 failed"
  [[ $log != *warning:* ]] || die "$log"$'\n'"the build from $1 gave warnings"
}

# prints_as_shown PROGRAM: docs/start.md has its whole output, under the command that runs it.
prints_as_shown() {
  local output
  output=$("bazel-bin/$1") || die "$1 failed"
  [[ $(<"$root/docs/start.md") == *"\$ bazel run //:$1"$'\n'"$output"$'\n```'* ]] ||
    die "$output"$'\n'"docs/start.md shows another output for $1"
}

# try WAY
try() {
  build_cleanly "$1" //:visits //c:all
  prints_as_shown visits
  for program in table own_host; do quietly "bazel-bin/c/$program"; done
}

try "a folder"
sed "s|/src/grain|$repository|; s|COMMIT|$(git -C "$repository" rev-parse HEAD)|" \
  "$here/workspaces/git.WORKSPACE" >WORKSPACE
try "a repository"
sed "s|/src/grain.tar.gz|$archive|; s|SUM|$(sha256sum <"$archive" | cut -d' ' -f1)|" \
  "$here/workspaces/archive.WORKSPACE" >WORKSPACE
try "an archive"

# Nothing of the tests, the benchmarks or the outside allocators is loaded, compiled or linked.
# The flag is the default from Bazel 8 on.
same "the folders that a dependent loads" \
  "$(dependent_bazel query --incompatible_disallow_empty_glob --noimplicit_deps --output=package \
    'deps(@grain//:grain)' 2>/dev/null | cut -d/ -f1-3 | sort -u | xargs)" \
  "@grain// @grain//alloc @grain//lib @grain//sync @grain//trees"
outside=$(grep -rhoE '\S*(doctest|jemalloc|mimalloc|absl|boost|tbb|cds)\S*' \
  --include='*.d' --include='*.params' bazel-bin/ || true)
same "outside libraries in a dependent's build" "$outside" ""

# Only now is jemalloc asked for.
build_cleanly "an archive" //:with_jemalloc
prints_as_shown with_jemalloc
[[ $(readelf --dynamic bazel-bin/with_jemalloc) == *libjemalloc* ]] || die "jemalloc was not linked"

# A tool is built for the host, which has flags of its own.
refused 'grain needs C++20' build //tool:generated
quietly build --host_cxxopt=-std=c++20 //tool:generated
same "what the genrule's tool wrote" "$(<bazel-bin/tool/said)" allocated

# This compiles only the dependent's own sources.
layered=(build --repo_env=CC=clang --features=layering_check --output_groups=compilation_outputs)
quietly "${layered[@]}" //layered:{grain,core,adapters}
refused 'does not depend on a module exporting' "${layered[@]}" //layered:undeclared
