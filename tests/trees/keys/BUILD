load("//tools/bazel:defs.bzl", "grain_test")

[grain_test(
    name = name,
    srcs = [
        "against_std_map.h",
        "hard_strings.h",
        name + ".cc",
    ],
    copts = ["-O0"],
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
