load("@rules_cc//cc:defs.bzl", "cc_library")

package(
    default_testonly = True,
    default_visibility = ["//tests:__subpackages__"],
)

cc_library(
    name = "doctest_main",
    srcs = ["doctest_main.cc"],
    copts = ["-O0"],
)

cc_library(
    name = "panics",
    srcs = ["panics.cc"],
    hdrs = ["panics.h"],
)

cc_library(
    name = "threads",
    hdrs = ["threads.h"],
    linkopts = ["-pthread"],
)
