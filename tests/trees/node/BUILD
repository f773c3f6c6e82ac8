load("//tools/bazel:defs.bzl", "grain_test")

grain_test(
    name = "packed_leaf_test",
    deps = [
        "//:grain",
        "//tests/support:ca_policies",
        "//tests/support:lfca_policies",
    ],
)
