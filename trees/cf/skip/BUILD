load("//tools/bazel:defs.bzl", "trees_folder")

# The contention-friendly skip list.
trees_folder(
    name = "skip",
    used_by = [],
    deps = [
        "//lib",
        "//trees:basics",
        "//trees/cf",
    ],
)
