load("//tools/bazel:defs.bzl", "grain_test")

grain_test(
    name = "ca_keys_test",
    srcs = ["ca_key_subjects.cc"],
    deps = [
        "//:grain",
        "//tests/support:ca_policies",
        "//tests/support:probes",
        "//tests/trees/suite",
    ],
)
