load("//tools/bazel:defs.bzl", "trees_folder")

# Its lock-free form.
trees_folder(
    name = "lfca",
    used_by = ["table"],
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
