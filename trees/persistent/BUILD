load("//tools/bazel:defs.bzl", "trees_folder")

# Immutable containers.
trees_folder(
    name = "persistent",
    used_by = [
        "ca",
        "lfca",
        "routing",
        "seq",
    ],
    deps = [
        "//lib",
        "//sync",
        "//trees:basics",
        "//trees/keys",
        "//trees/node",
    ],
)
