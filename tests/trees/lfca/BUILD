load("//tools/bazel:defs.bzl", "QUICK_BUILD", "grain_test")

grain_test(
    name = "suite_test",
    srcs = ["subjects.cc"],
    copts = QUICK_BUILD,
    deps = [
        "//:grain",
        "//tests/support:lfca_policies",
        "//tests/support:probes",
        "//tests/trees/suite",
    ],
)

grain_test(
    name = "promises_test",
    srcs = [
        "clone_test.cc",
        "promises_test.cc",
    ],
    copts = ["-O0"],
    deps = [
        "//:grain",
        "//tests/support:counting_allocator",
        "//tests/support:lfca_policies",
        "//tests/support:panics",
        "//tests/support:threads",
    ],
)

[grain_test(
    name = name,
    srcs = ["footprint_test.cc"],
    local_defines = ["GRAIN_TEST_UPDATES=%d" % updates],
    tags = tags,
    deps = [
        "//:grain",
        "//tests/support:counting_allocator",
        "//tests/support:pinned",
        "//tests/support:threads",
    ],
) for name, updates, tags in [
    (
        "footprint_test",
        500000,
        ["nosan"],
    ),
    (
        "footprint_long_test",
        100000000,
        ["manual"],
    ),
]]

grain_test(
    name = "full_test",
    copts = ["-O0"],
    linkopts = ["-Wl,--wrap=grain_host_wait"],
    deps = [
        "//:grain",
        "//tests/support:counting_allocator",
        "//tests/support:pinned",
        "//tests/support:threads",
        "//tests/trees/table:handle",
    ],
)
