load("@rules_cc//cc:defs.bzl", "cc_library")

cc_library(
    name = "workload",
    srcs = glob(["*.cc"]),
    hdrs = glob(["*.h"]),
    linkstatic = True,
    visibility = [
        "//bench:__subpackages__",
        "//tests:__subpackages__",
    ],
    deps = ["//bench/support"],
)
