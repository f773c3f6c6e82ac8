load("//tools/bazel:defs.bzl", "trees_folder")

# What the maps' calls share: changes, retries, scans and sets.
trees_folder(
    name = "common",
    used_by = [
        "ca",
        "cf",
        "cf/hash",
        "lfca",
        "queue",
        "table",
    ],
    deps = [
        "//alloc",
        "//lib",
        "//sync",
        "//trees:basics",
        "//trees/keys",
        "//trees/node",
    ],
)
