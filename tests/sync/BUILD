load("@rules_cc//cc:defs.bzl", "cc_library", "cc_test")
load("//tools/bazel:defs.bzl", "grain_test")

# Compiled once, and run on both hosts.
cc_library(
    name = "qsbr_suite",
    testonly = True,
    srcs = [
        "paced_list_test.cc",
        "qsbr_test.cc",
    ],
    hdrs = ["readers.h"],
    linkstatic = True,
    deps = [
        "//sync",
        "//tests/support:panics",
        "//tests/support:threads",
    ],
    alwayslink = True,
)

grain_test(
    name = "linux_host_test",
    srcs = [
        "elision_test.cc",
        "locks_test.cc",
    ],
    deps = [
        ":qsbr_suite",
        "//lib/linux",
        "//sync",
        "//tests/support:panics",
        "//tests/support:pinned",
        "//tests/support:threads",
    ],
)

grain_test(
    name = "fake_host_test",
    srcs = [
        "assertions_test.cc",
        "c_interface_test.cc",
        "fake_host.cc",
        "fake_host.h",
        "per_cpu_test.cc",
        "placement_test.cc",
        "unrecorded_test.cc",
    ],
    deps = [
        ":qsbr_suite",
        "//lib",
        "//sync",
        "//tests/support:counting_allocator",
        "//tests/support:panics",
        "//tests/support:threads",
    ],
)

cc_test(
    name = "from_c_test",
    size = "small",
    srcs = ["from_c_test.c"],
    copts = [
        "-std=c11",
        "-pedantic",
    ],
    deps = ["//:grain"],
)
