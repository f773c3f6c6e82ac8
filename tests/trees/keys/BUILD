load("//tools/bazel:defs.bzl", "QUICK_BUILD", "grain_test")

[grain_test(
    name = name,
    srcs = [
        "against_std_map.h",
        "hard_strings.h",
        name + ".cc",
    ],
    copts = ["-O0"],
    tags = ["one_thread"],
    deps = [
        "//:grain",
        "//tests/support:ca_policies",
        "//tests/support:counting_allocator",
        "//tests/support:lfca_policies",
        "//tests/support:panics",
    ],
) for name in [
    "encoded_keys_test",
    "string_keys_test",
]]

grain_test(
    name = "promises_test",
    srcs = [
        "hard_strings.h",
        "promises_test.cc",
    ],
    copts = ["-O0"],
    # It replaces operator new.
    tags = ["nosan"],
    deps = ["//:grain"],
)

grain_test(
    name = "key_kinds_test",
    copts = QUICK_BUILD,
    tags = ["one_thread"],
    deps = [
        "//:grain",
        "//tests/support:counting_allocator",
        "//tests/trees/suite:headers",
    ],
)

grain_test(
    name = "numbers_test",
    srcs = [
        "any_keys.h",
        "nan_test.cc",
        "other_types_test.cc",
    ],
    copts = ["-O0"],
    tags = ["one_thread"],
    deps = [
        "//:grain",
        "//tests/support:ca_policies",
        "//tests/support:lfca_policies",
    ],
)
