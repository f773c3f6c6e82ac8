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

grain_test(
    name = "lfca_suite_test",
    srcs = ["lfca_subjects.cc"],
    deps = [
        "//:grain",
        "//tests/support:lfca_policies",
        "//tests/support:probes",
        "//tests/trees/suite",
    ],
)
