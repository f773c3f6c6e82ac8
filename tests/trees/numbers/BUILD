load("//tools/bazel:defs.bzl", "grain_test")

grain_test(
    name = "numbers_test",
    srcs = [
        "any_keys.h",
        "nan_test.cc",
        "other_types_test.cc",
    ],
    copts = ["-O0"],
    deps = [
        "//:grain",
        "//tests/support:ca_policies",
        "//tests/support:lfca_policies",
    ],
)
