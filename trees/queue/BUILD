load("//tools/bazel:defs.bzl", "trees_folder")

# The priority queue.
trees_folder(
    name = "queue",
    used_by = [],
    deps = [
        "//lib",
        "//sync",
        "//trees:basics",
        "//trees/ca",
        "//trees/common",
        "//trees/keys",
    ],
)
