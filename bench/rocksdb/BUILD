load("@rules_cc//cc:defs.bzl", "cc_binary")

cc_binary(
    name = "bench",
    srcs = [
        "main.cc",
        "trial.cc",
        "trial.h",
    ],
    tags = ["nosan"],
    visibility = ["//tests:__subpackages__"],
    deps = [
        "//bench/support",
        "//bench/support:command_line",
        "//bench/support:output",
        "//bench/workload",
        "//clients/rocksdb",
    ],
)
