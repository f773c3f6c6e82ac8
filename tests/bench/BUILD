load("//tools/bazel:defs.bzl", "grain_test")

grain_test(
    name = "bench_test",
    srcs = [
        "driver_test.cc",
        "input_test.cc",
    ],
    copts = ["-O0"],
    deps = [
        "//bench/support",
        "//bench/workload",
    ],
)
