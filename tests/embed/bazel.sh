# shellcheck shell=bash
# A workspace of its own that takes grain from a Git repository, and then from an archive.
# shellcheck source=tests/embed/common.sh
source "$(dirname "$0")/common.sh"

# Both are made from the files as they are now, so the checkout need not have any history.
mkdir grain dependent
tar -C "$root" --exclude=./.git --exclude='./bazel-*' --exclude=./user.bazelrc -cf - . | tar -xf - -C grain
tar -czf grain.tar.gz grain
archive=$PWD/grain.tar.gz repository=$PWD/grain
unset "${!GIT_@}"
export GIT_CONFIG_GLOBAL=/dev/null
git -C grain init --quiet --initial-branch=main
git -C grain add --all
git -C grain -c user.name=test -c user.email=test@localhost commit --quiet --message=grain

cd dependent || exit
cp "$root"/docs/examples/{hello.cc,table.c} "$here/own_host.c" .
cat >BUILD <<'BUILD'
load("@rules_cc//cc:defs.bzl", "cc_binary")

STRICT = ["-Wall", "-Wextra", "-Wpedantic", "-Wshadow", "-Werror"]

cc_binary(name = "hello", srcs = ["hello.cc"], copts = STRICT, deps = ["@grain"])
cc_binary(name = "table", srcs = ["table.c"], copts = STRICT, deps = ["@grain"])
cc_binary(name = "own_host", srcs = ["own_host.c"], copts = STRICT, deps = ["@grain//:core"])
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

# What Debian's Bazel needs offline is the dependent's own, as docs/embedding.md gives it.
mkdir -p rules_cc/cc
touch rules_cc/WORKSPACE rules_cc/cc/BUILD
for rule in cc_binary cc_library cc_test cc_toolchain cc_toolchain_suite; do
  printf 'def %s(**attrs):\n    native.%s(**attrs)\n' $rule $rule
done >rules_cc/cc/defs.bzl
offline='
local_repository(name = "rules_cc", path = "rules_cc")
local_repository(name = "rules_java", path = "/usr/share/bazel/rules/java")'

dependent_bazel() { bazel --nohome_rc --output_base="$work/bazel/output" "$@"; }
trap 'dependent_bazel shutdown; chmod -R u+w "$work/bazel"' EXIT

build() { dependent_bazel build --cxxopt=-std=c++20 --spawn_strategy=processwrapper-sandbox "$@"; }

# depend_through RULE FILE ATTRIBUTES
depend_through() {
  printf 'load("@bazel_tools//tools/build_defs/repo:%s", "%s")\n%s(name = "grain", %s)\n%s\n' \
    "$2" "$1" "$1" "$3" "$offline" >WORKSPACE
  local log
  log=$(build //:all 2>&1) || die "$log"$'\n'"the build through $1 failed"
  [[ $log != *warning:* ]] || die "$log"$'\n'"the build through $1 gave warnings"
  for program in hello table own_host; do quietly "bazel-bin/$program"; done
}

depend_through git_repository git.bzl \
  "remote = \"file://$repository\", commit = \"$(git -C "$repository" rev-parse HEAD)\""
depend_through http_archive http.bzl "urls = [\"file://$archive\"], strip_prefix = \"grain\",
  sha256 = \"$(sha256sum <"$archive" | cut -d' ' -f1)\""

# Nothing of the tests, the benchmarks or the outside allocators is loaded, compiled or linked.
# The flag is the default from Bazel 8 on.
same "the folders that a dependent loads" \
  "$(dependent_bazel query --incompatible_disallow_empty_glob --noimplicit_deps --output=package \
    'deps(@grain//:grain)' 2>/dev/null | cut -d/ -f1-3 | sort -u | xargs)" \
  "@grain// @grain//alloc @grain//lib @grain//sync @grain//trees"
outside=$(grep -rhoE '\S*(doctest|jemalloc|mimalloc|absl|boost|tbb|cds)\S*' \
  --include='*.d' --include='*.params' bazel-bin/ || true)
same "outside libraries in a dependent's build" "$outside" ""

# A tool is built for the host, which has flags of its own.
refused 'grain needs C++20' build //tool:generated
quietly build --host_cxxopt=-std=c++20 //tool:generated
same "what the genrule's tool wrote" "$(<bazel-bin/tool/said)" allocated

# This compiles only the dependent's own sources.
layered=(build --repo_env=CC=clang --features=layering_check --output_groups=compilation_outputs)
quietly "${layered[@]}" //layered:{grain,core,adapters}
refused 'does not depend on a module exporting' "${layered[@]}" //layered:undeclared
