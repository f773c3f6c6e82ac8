load("//tools/bazel:defs.bzl", "trees_folder")

# The contention adapting tree.
trees_folder(
    name = "ca",
    used_by = [
        "queue",
        "table",
    ],
    deps = [
        "//lib",
        "//sync",
        "//trees:basics",
        "//trees/common",
        "//trees/keys",
        "//trees/node",
        "//trees/persistent",
        "//trees/routing",
    ],
)
