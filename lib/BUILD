load("//tools/bazel:defs.bzl", "grain_library", "public_headers")

public_headers(srcs = glob(["*.h"]))

grain_library(
    name = "lib",
    srcs = glob(["*.cc"]),
    hdrs = glob(["*.h"]),
    visibility = [
        "//:__pkg__",
        "//alloc:__subpackages__",
        "//lib:__subpackages__",
        "//sync:__subpackages__",
        "//tests:__subpackages__",
        "//trees:__subpackages__",
    ],
)

# For the checkers, which compile them again.
filegroup(
    name = "sources",
    srcs = glob([
        "*.cc",
        "*.h",
    ]),
    visibility = ["//tests/verify:__pkg__"],
)
