load("@rules_cc//cc:defs.bzl", "cc_library")

# Each source enters its maps in the benchmark.
cc_library(
    name = "peers",
    srcs = glob([
        "*.cc",
        "*.h",
    ]),
    copts = ["-march=native"],
    linkopts = [
        "-labsl_raw_logging_internal",
        "-labsl_throw_delegate",
        "-lcds",
        "-ltbb",
    ],
    linkstatic = True,
    tags = ["nosan"],
    visibility = ["//bench/maps:__pkg__"],
    deps = ["//bench/maps:harness"],
    alwayslink = True,
)
