load("//tools/bazel:defs.bzl", "QUICK_BUILD", "grain_test")

grain_test(
    name = "packed_leaf_test",
    copts = QUICK_BUILD,
    tags = ["one_thread"],
    deps = [
        "//:grain",
        "//tests/support:ca_policies",
        "//tests/support:lfca_policies",
    ],
)
