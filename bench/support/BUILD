load("@rules_cc//cc:defs.bzl", "cc_library")

package(default_visibility = [
    "//bench:__subpackages__",
    "//tests:__subpackages__",
])

# What every benchmark needs. Its headers are light.
cc_library(
    name = "support",
    srcs = [
        "machine.cc",
        "progress.cc",
        "table.cc",
        "timed_run.cc",
    ],
    hdrs = [
        "error.h",
        "machine.h",
        "median.h",
        "progress.h",
        "random.h",
        "table.h",
        "timed_run.h",
    ],
    linkopts = ["-pthread"],
    linkstatic = True,
)

# CLI11, compiled once for all the benchmarks.
cc_library(
    name = "command_line",
    srcs = ["command_line.cc"],
    hdrs = ["command_line.h"],
    copts = ["-O0"],
    linkstatic = True,
    deps = [":support"],
)
