load("//tools/bazel:defs.bzl", "grain_library", "public_headers")

public_headers(srcs = glob(["*.h"]))

# The part of the maps that needs threads.
grain_library(
    name = "linux",
    srcs = glob(["*.cc"]),
    hdrs = glob(["*.h"]),
    # So that a C program can link it without the C++ runtime.
    copts = ["-fno-exceptions"],
    hosted = True,
    linkopts = ["-pthread"],
    visibility = ["//:__pkg__"],
    deps = [
        "//lib",
        "//sync",
        "//trees",
    ],
)
