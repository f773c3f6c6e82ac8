load("@rules_cc//cc:defs.bzl", "cc_binary", "cc_library")
load("//tools/bazel:defs.bzl", "QUICK_BUILD")

cc_library(
    name = "yardstick",
    srcs = ["yardstick.cc"],
    hdrs = ["contender.h"],
    copts = ["-march=native"],
    linkopts = [
        "-labsl_raw_logging_internal",
        "-labsl_throw_delegate",
    ],
    linkstatic = True,
    tags = ["nosan"],
)

# The order of linking is that of //bench/maps:bench, and for the same reason.
cc_binary(
    name = "bench",
    srcs = [
        "grain.cc",
        "main.cc",
    ],
    copts = QUICK_BUILD,
    linkopts = ["-ljemalloc"],
    tags = ["nosan"],
    visibility = ["//tests:__subpackages__"],
    deps = [
        # do not sort
        ":yardstick",
        "//:grain",
        "//bench/workload",
        "//bench/support",
        "//bench/support:command_line",
        "//bench/support:output",
    ],
)
