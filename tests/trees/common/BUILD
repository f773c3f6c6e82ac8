load("//tools/bazel:defs.bzl", "QUICK_BUILD", "grain_test")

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
    name = "cursor_test",
    copts = ["-O0"],
    deps = [
        "//:grain",
        "//tests/support:ca_policies",
        "//tests/support:cf_policies",
        "//tests/support:counting_allocator",
        "//tests/support:lfca_policies",
        "//tests/support:threads",
    ],
)

grain_test(
    name = "isolation_test",
    copts = QUICK_BUILD,
    deps = [
        "//:grain",
        "//tests/support:ca_policies",
        "//tests/support:counting_allocator",
        "//tests/support:pinned",
    ],
)

grain_test(
    name = "long_callback_test",
    copts = ["-O0"],
    deps = [
        "//:grain",
        "//tests/support:ca_policies",
        "//tests/support:pinned",
        "//tests/trees/table:handle",
    ],
)

[grain_test(
    name = name,
    copts = ["-O0"],
    tags = ["one_thread"] if name == "many_keys_test" else [],
    deps = [
        "//:grain",
        "//tests/support:counting_allocator",
        "//tests/support:panics",
    ],
) for name in [
    "many_keys_test",
    "owning_values_test",
]]
