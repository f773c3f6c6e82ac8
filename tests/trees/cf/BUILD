load("//tools/bazel:defs.bzl", "QUICK_BUILD", "grain_test")

grain_test(
    name = "suite_test",
    srcs = ["subjects.cc"],
    copts = QUICK_BUILD,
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
        "regions_test.cc",
        "transact_test.cc",
    ],
    copts = QUICK_BUILD,
    deps = [
        "//:grain",
        "//tests/support:cf_policies",
        "//tests/support:counting_allocator",
        "//tests/support:panics",
        "//tests/support:threads",
    ],
)

grain_test(
    name = "memory_test",
    srcs = [
        "destruction_test.cc",
        "reserve_test.cc",
    ],
    copts = ["-O0"],
    tags = ["one_thread"],
    deps = [
        "//:grain",
        "//tests/support:counting_allocator",
    ],
)
