load("//tools/bazel:defs.bzl", "trees_folder")

# Orders, probes, and what is known of a key type.
trees_folder(
    name = "keys",
    extra_headers = ["//trees:key_writer.h"],
    used_by = [
        "ca",
        "cf",
        "cf/hash",
        "cf/tree",
        "common",
        "lfca",
        "node",
        "persistent",
        "queue",
        "routing",
        "table",
    ],
    deps = [
        "//lib",
        "//trees:basics",
    ],
)
