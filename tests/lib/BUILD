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

cc_library(
    name = "workout",
    testonly = True,
    srcs = ["workout.cc"],
    hdrs = ["workout.h"],
    copts = ["-O0"],
    linkstatic = True,
    tags = ["manual"],
    visibility = ["//tests/ports:__pkg__"],
    deps = ["//:grain"],
)

grain_test(
    name = "sandbox_test",
    srcs = [
        "lanes_test.cc",
        "lost_barrier_test.cc",
        "sandbox_test.cc",
        "two_nodes.cc",
        "two_nodes.h",
    ],
    copts = ["-O0"],
    data = [
        "//:docs/linux.md",
        "//lib/linux:sources",
    ],
    linkopts = ["-Wl,--wrap=syscall"],
    tags = [
        "noqemu",  # qemu-user has no seccomp.
        "nosan",  # A sanitizer makes system calls and mappings of its own.
    ],
    deps = [
        ":child",
        ":workout",
        "//:grain",
        "//tests/support:panics",
        "//tests/support:threads",
    ],
)
