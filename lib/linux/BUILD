load("//tools/bazel:defs.bzl", "grain_library", "public_headers")

public_headers(srcs = ["sandbox.h"])

grain_library(
    name = "linux",
    srcs = glob(["*.cc"]),
    hdrs = glob(["*.h"]),
    # So that a C program can link it without the C++ runtime.
    copts = ["-fno-exceptions"],
    hosted = True,
    linkopts = [
        "-pthread",
        "-ldl",
    ],
    visibility = [
        "//:__pkg__",
        "//tests:__subpackages__",
    ],
    deps = ["//lib"],
    # The core calls the host but does not depend on it, so link order cannot be relied on.
    alwayslink = True,
)

# For the test that holds the manual's list of system calls true.
filegroup(
    name = "sources",
    srcs = glob([
        "*.cc",
        "*.h",
    ]),
    visibility = ["//tests/lib:__pkg__"],
)
