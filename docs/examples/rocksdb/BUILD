load("@rules_cc//cc:defs.bzl", "cc_test")

cc_test(
    name = "rocksdb",
    size = "small",
    srcs = ["main.cc"],
    tags = [
        "noqemu",
        "notsan",
    ],
    deps = ["//clients/rocksdb"],
)
