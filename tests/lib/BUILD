load("@rules_cc//cc:defs.bzl", "cc_library")
load("//tools/bazel:defs.bzl", "grain_test")

cc_library(
    name = "child",
    testonly = True,
    hdrs = ["child.h"],
    visibility = ["//tests/numa:__pkg__"],
)

grain_test(
    name = "lib_test",
    srcs = [
        "lib_test.cc",
        "linux_host_test.cc",
    ],
    copts = ["-O0"],
    deps = [
        ":child",
        "//alloc",
        "//lib",
        "//lib/linux",
        "//sync",
        "//tests/support:panics",
        "//tests/support:threads",
    ],
)
