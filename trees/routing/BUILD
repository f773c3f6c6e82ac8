load("//tools/bazel:defs.bzl", "trees_folder")

# What the CA and LFCA trees share: routes, thresholds and the sweep.
trees_folder(
    name = "routing",
    used_by = [
        "ca",
        "lfca",
    ],
    deps = [
        "//lib",
        "//trees/keys",
        "//trees/persistent",
    ],
)
