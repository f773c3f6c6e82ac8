load("//tools/bazel:defs.bzl", "grain_test")

grain_test(
    name = "delegation_test",
    deps = [
        "//lib/linux",
        "//sync",
        "//tests/support:panics",
        "//tests/support:probes",
        "//tests/support:threads",
    ],
)
