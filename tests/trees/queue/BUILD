load("//tools/bazel:defs.bzl", "QUICK_BUILD", "grain_test")

exports_files(
    ["eager_policy.h"],
    visibility = ["//tests/verify:__pkg__"],
)

grain_test(
    name = "ca_queue_test",
    srcs = [
        "ca_queue_test.cc",
        "eager_policy.h",
        "turns.h",
    ],
    copts = QUICK_BUILD,
    # The tests choose the CPU that a thread is on, and who runs while it waits.
    linkopts = ["-Wl,--wrap=grain_host_" + call for call in [
        "extent",
        "here",
        "wait",
        "yield",
    ]],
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

grain_test(
    name = "destructors_test",
    srcs = [
        "destructors_test.cc",
        "eager_policy.h",
    ],
    copts = ["-O0"],
    tags = ["one_thread"],
    deps = [
        "//:grain",
        "//tests/support:ca_policies",
        "//tests/support:counting_allocator",
    ],
)
