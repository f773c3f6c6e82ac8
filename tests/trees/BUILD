load("//tools/bazel:defs.bzl", "grain_test")

grain_test(
    name = "ca_suite_test",
    srcs = [
        "ca_key_subjects.cc",
        "ca_variant_subjects.cc",
    ],
    deps = [
        "//:grain",
        "//docs/examples:sorted_array_container",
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

grain_test(
    name = "lfca_promises_test",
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
    srcs = ["lfca_footprint_test.cc"],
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
        "lfca_footprint_test",
        500000,
        ["nosan"],
    ),
    (
        "lfca_footprint_long_test",
        100000000,
        ["manual"],
    ),
]]

grain_test(
    name = "ca_persistent_test",
    deps = [
        "//:grain",
        "//tests/support:ca_policies",
        "//tests/trees/suite",
    ],
)

grain_test(
    name = "ca_map_test",
    srcs = [
        "ca_adaptation_test.cc",
        "ca_promises_test.cc",
        "keys_test.cc",
    ],
    deps = [
        "//:grain",
        "//tests/support:ca_policies",
        "//tests/support:counting_allocator",
        "//tests/support:panics",
        "//tests/support:threads",
        "//tests/trees/suite:headers",
    ],
)

grain_test(
    name = "packed_leaf_test",
    deps = [
        "//:grain",
        "//tests/support:ca_policies",
        "//tests/support:lfca_policies",
    ],
)

grain_test(
    name = "fibers_test",
    copts = ["-O0"],
    # The sanitizers lose track of a stack that moves between threads.
    tags = ["nosan"],
    deps = [
        "//:grain",
        "//tests/support:ca_policies",
        "//tests/support:cf_policies",
        "//tests/support:counting_allocator",
        "//tests/support:probes",
        "//tests/support:threads",
        "//tests/trees/table:handle",
    ],
)

grain_test(
    name = "lfca_full_test",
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
