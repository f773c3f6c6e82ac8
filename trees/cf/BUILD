load("//tools/bazel:defs.bzl", "trees_folder")

# The calls and the maintenance of the contention-friendly maps.
trees_folder(
    name = "cf",
    used_by = [
        "cf/hash",
        "cf/skip",
        "cf/tree",
    ],
    deps = [
        "//lib",
        "//sync",
        "//trees:basics",
        "//trees:cf_maintainer",
        "//trees/common",
        "//trees/keys",
        "//trees/node",
    ],
)
