load("@rules_cc//cc:defs.bzl", "cc_binary")
load("//tools/bazel:defs.bzl", "QUICK_BUILD")

cc_binary(
    name = "bench",
    srcs = [
        "cases.cc",
        "cases.h",
        "main.cc",
        "subject.cc",
        "subject.h",
    ],
    copts = QUICK_BUILD,
    tags = ["nosan"],
    visibility = ["//tests:__subpackages__"],
    deps = [
        "//:grain",
        "//bench/support",
        "//bench/support:command_line",
        "//bench/support:output",
    ],
)
