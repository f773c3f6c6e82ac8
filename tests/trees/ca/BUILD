load("//tools/bazel:defs.bzl", "QUICK_BUILD", "grain_test")

grain_test(
    name = "suite_test",
    srcs = [
        "key_subjects.cc",
        "variant_subjects.cc",
    ],
    copts = QUICK_BUILD,
    deps = [
        "//:grain",
        "//docs/examples:sorted_array_container",
        "//tests/support:ca_policies",
        "//tests/support:probes",
        "//tests/trees/suite",
    ],
)

grain_test(
    name = "persistent_test",
    copts = QUICK_BUILD,
    deps = [
        "//:grain",
        "//tests/support:ca_policies",
        "//tests/trees/suite",
    ],
)

grain_test(
    name = "ca_map_test",
    srcs = [
        "adaptation_test.cc",
        "bulk_test.cc",
        "following_test.cc",
        "promises_test.cc",
    ],
    copts = QUICK_BUILD,
    deps = [
        "//:grain",
        "//tests/support:ca_policies",
        "//tests/support:counting_allocator",
        "//tests/support:panics",
        "//tests/support:threads",
    ],
)
