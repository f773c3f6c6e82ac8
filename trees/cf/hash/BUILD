load("//tools/bazel:defs.bzl", "trees_folder")

# The contention-friendly hash table.
trees_folder(
    name = "hash",
    used_by = [],
    deps = [
        "//trees:basics",
        "//trees/cf",
        "//trees/common",
        "//trees/keys",
    ],
)
