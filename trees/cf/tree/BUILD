load("//tools/bazel:defs.bzl", "trees_folder")

# The contention-friendly tree.
trees_folder(
    name = "tree",
    used_by = [],
    deps = [
        "//lib",
        "//trees:basics",
        "//trees/cf",
        "//trees/keys",
    ],
)
