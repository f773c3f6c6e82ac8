load("@rules_cc//cc:defs.bzl", "cc_library")
load("@rules_shell//shell:sh_test.bzl", "sh_test")
load("//tools/bazel:defs.bzl", "grain_test")

package(default_testonly = True)

cc_library(
    name = "handle",
    hdrs = ["handle.h"],
    visibility = ["//tests/trees:__subpackages__"],
    deps = [
        "//:grain",
        "//tests/support:counting_allocator",
    ],
)

grain_test(
    name = "table_test",
    srcs = [
        "arguments_test.cc",
        "concurrent_test.cc",
        "many_keys_test.cc",
        "races_test.cc",
        "readers_test.cc",
        "runtime_test.cc",
        "table_test.cc",
    ],
    # The code under test is all in the library.
    copts = ["-O0"],
    linkopts = ["-Wl,--wrap=grain_host_yield"],
    deps = [
        ":handle",
        "//:grain",
        "//tests/support:counting_allocator",
        "//tests/support:panics",
        "//tests/support:threads",
    ],
)

filegroup(
    name = "archives",
    srcs = [
        "//alloc",
        "//lib",
        "//lib/linux",
        "//sync",
        "//trees:table",
    ],
)

sh_test(
    name = "c_test",
    size = "small",
    srcs = ["c_test.sh"],
    args = ["$(rootpaths :archives)"],
    data = [
        "options.c",
        ":archives",
        "//docs/examples:table.c",
        "//trees:table.h",
    ],
    tags = ["nosan"],
)

# c_test compiles it with its own flags; this target is for clang-tidy.
cc_library(
    name = "options",
    srcs = ["options.c"],
    tags = ["manual"],
    deps = ["//trees:table"],
)

sh_test(
    name = "bench_test",
    srcs = ["bench_test.sh"],
    args = [
        "$(rootpath //bench/table:bench)",
        "$(rootpath //bench/table:ets.escript)",
        "$(rootpaths //clients/erlang)",
    ],
    data = [
        "//bench/table:bench",
        "//bench/table:ets.escript",
        "//clients/erlang",
    ],
    tags = ["nosan"],
)
