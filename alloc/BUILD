load("//tools/bazel:defs.bzl", "grain_library")

grain_library(
    name = "alloc",
    hdrs = ["allocator.h"],
    visibility = [
        "//:__pkg__",
        "//tests:__subpackages__",
        "//trees:__subpackages__",
    ],
    deps = [
        "//lib",
        "//sync",
    ],
)
