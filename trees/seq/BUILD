load("//tools/bazel:defs.bzl", "trees_folder")

# Containers that are changed in place.
trees_folder(
    name = "seq",
    used_by = [],
    deps = [
        "//lib",
        "//trees:basics",
        "//trees/node",
        "//trees/persistent",
    ],
)
