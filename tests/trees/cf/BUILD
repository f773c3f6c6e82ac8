load("//tools/bazel:defs.bzl", "grain_test")

grain_test(
    name = "suite_test",
    srcs = ["subjects.cc"],
    deps = [
        "//:grain",
        "//tests/support:cf_policies",
        "//tests/trees/suite",
    ],
)

grain_test(
    name = "cf_test",
    srcs = [
        "interface_test.cc",
        "maintenance_test.cc",
    ],
    deps = [
        "//:grain",
        "//tests/support:cf_policies",
        "//tests/support:counting_allocator",
        "//tests/support:panics",
        "//tests/support:threads",
    ],
)

grain_test(
    name = "destruction_test",
    copts = ["-O0"],
    deps = [
        "//:grain",
        "//tests/support:counting_allocator",
    ],
)
