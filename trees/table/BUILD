load("//tools/bazel:defs.bzl", "trees_folder")

# The C interface.
trees_folder(
    name = "table",
    used_by = [],
    deps = [
        "//alloc",
        "//lib",
        "//sync",
        "//trees:basics",
        "//trees:policies",
        "//trees/ca",
        "//trees/common",
        "//trees/keys",
        "//trees/lfca",
        "//trees/node",
    ],
)

# Those that follow policies.h.
filegroup(
    name = "engine_sources",
    srcs = ["blob_store.cc"] + glob(["*_engine.cc"]),
    visibility = ["//tests/verify:__pkg__"],
)
