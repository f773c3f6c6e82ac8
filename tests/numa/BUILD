load("@rules_cc//cc:defs.bzl", "cc_binary")
load("//tools/bazel:defs.bzl", "grain_test")

grain_test(
    name = "pretended_test",
    copts = ["-O0"],
    deps = [
        "//:core",
        "//tests/alloc:support",
        "//tests/alloc:watched_host",
    ],
)

# The init of the guest that ./run boots.
cc_binary(
    name = "guest_test",
    testonly = True,
    srcs = ["guest_test.cc"],
    copts = ["-O0"],
    features = ["fully_static_link"],
    tags = ["manual"],
    deps = [
        "//:grain",
        "//tests/alloc:support",
        "//tests/lib:child",
    ],
)
