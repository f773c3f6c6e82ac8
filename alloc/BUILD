load("//tools/bazel:defs.bzl", "grain_library")

grain_library(
    name = "alloc",
    srcs = glob(["slab/*.cc"]),
    hdrs = ["allocator.h"] + glob([
        "slab/*.h",
        "slab_*.h",
    ]),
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
