load("//tools/bazel:defs.bzl", "grain_library")

# The public headers and those below them are one library: templates need them all.
grain_library(
    name = "trees",
    hdrs = glob(["**/*.h"]),
    visibility = [
        "//:__pkg__",
        "//tests:__subpackages__",
        "//trees/linux:__pkg__",
    ],
    deps = [
        "//alloc",
        "//lib",
        "//sync",
    ],
)

# For the checkers, which compile them again.
filegroup(
    name = "sources",
    srcs = glob([
        "**/*.cc",
        "**/*.h",
    ]),
    visibility = ["//tests/verify:__pkg__"],
)
