load("//tools/bazel:defs.bzl", "grain_test")

exports_files(
    ["eager_policy.h"],
    visibility = ["//tests/verify:__pkg__"],
)

grain_test(
    name = "ca_queue_test",
    srcs = [
        "ca_queue_test.cc",
        "eager_policy.h",
    ],
    # The tests choose the CPU that a thread is on.
    linkopts = ["-Wl,--wrap=grain_host_here,--wrap=grain_host_extent"],
    deps = [
        "//:grain",
        "//bench/support",
        "//tests/support:ca_policies",
        "//tests/support:counting_allocator",
        "//tests/support:panics",
        "//tests/support:probes",
        "//tests/support:threads",
    ],
)
