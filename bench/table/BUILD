load("@rules_cc//cc:defs.bzl", "cc_binary", "cc_library")

package(default_visibility = ["//tests:__subpackages__"])

cc_library(
    name = "adapter",
    hdrs = ["adapter.h"],
    visibility = ["//bench/maps:__pkg__"],
    deps = [
        "//:grain",
        "//bench/support",
    ],
)

cc_binary(
    name = "bench",
    srcs = [
        "erlang.h",
        "main.cc",
    ],
    data = ["//clients/erlang"],
    tags = ["nosan"],
    deps = [
        ":adapter",
        "//:grain",
        "//bench/support",
        "//bench/support:command_line",
        "//bench/support:output",
        "//bench/workload",
    ],
)

exports_files(["ets.escript"])
