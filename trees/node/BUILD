load("//tools/bazel:defs.bzl", "trees_folder")

# The formats of wide nodes, and the search in them.
trees_folder(
    name = "node",
    used_by = [
        "ca",
        "cf",
        "common",
        "lfca",
        "persistent",
        "seq",
        "table",
    ],
    deps = [
        "//lib",
        "//sync",
        "//trees:basics",
        "//trees/keys",
    ],
)
