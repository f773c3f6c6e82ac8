load("@rules_cc//cc:defs.bzl", "cc_library", "cc_test")
load("//tools/bazel:defs.bzl", "QUICK_BUILD")

# Each example is a program that returns 0 only if it got the right answers.
[
    cc_test(
        name = source[:-len(".cc")],
        size = "small",
        srcs = [source],
        copts = QUICK_BUILD,
        deps = ["//:grain"],
    )
    for source in glob(["*.cc"])
]

exports_files(["hello.cc"])

cc_test(
    name = "table",
    size = "small",
    srcs = ["table.c"],
    copts = [
        "-std=c11",
        "-pedantic",
    ],
    deps = ["//:grain"],
)

exports_files(["table.c"])

cc_test(
    name = "sync",
    size = "small",
    srcs = ["sync.c"],
    copts = [
        "-std=c11",
        "-pedantic",
    ],
    deps = ["//:grain"],
)

# The shared map suite runs this one.
cc_library(
    name = "sorted_array_container",
    hdrs = ["sorted_array_container.h"],
    visibility = [
        "//docs/examples/snippets:__pkg__",
        "//tests:__subpackages__",
    ],
    deps = ["//:core"],
)

# project/ is a workspace of its own, which tests/embed/run builds. This target is for the linter.
cc_library(
    name = "project_sources",
    srcs = [
        "project/visits.cc",
        "project/with_jemalloc.cc",
    ],
    tags = ["manual"],
    deps = [
        "//:grain",
        "//:jemalloc_allocator",
    ],
)
