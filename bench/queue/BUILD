load("@rules_cc//cc:defs.bzl", "cc_binary", "cc_library")
load("//tools/bazel:defs.bzl", "QUICK_BUILD")

package(default_visibility = [
    "//bench/sssp:__pkg__",
    "//tests:__subpackages__",
])

cc_library(
    name = "rank",
    srcs = ["rank.cc"],
    hdrs = ["rank.h"],
    linkstatic = True,
)

# Each queue, compiled once for this benchmark and for bench/sssp.
cc_library(
    name = "contestants",
    srcs = [
        "contestant.cc",
        "enter.h",
        "grain.cc",
        "peers.cc",
    ],
    hdrs = ["contestant.h"],
    copts = QUICK_BUILD,
    linkopts = [
        "-ljemalloc",
        "-ltbb",
    ],
    linkstatic = True,
    tags = ["nosan"],
    deps = [
        ":rank",
        "//:grain",
        "//bench/sssp:paths",
    ],
)

cc_binary(
    name = "bench",
    srcs = ["main.cc"],
    tags = ["nosan"],
    deps = [
        ":contestants",
        "//bench/support:command_line",
        "//bench/support:output",
    ],
)
