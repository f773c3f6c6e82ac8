load("@rules_cc//cc:defs.bzl", "cc_binary")

cc_binary(
    name = "bench",
    srcs = ["main.cc"],
    tags = ["nosan"],
    visibility = ["//tests:__subpackages__"],
    deps = [
        "//bench/maps:grain_maps",
        "//bench/maps:harness",
    ],
)
