load("@rules_cc//cc:defs.bzl", "cc_library")

# Nothing here depends on the library, since the checkers have a build of their own.
package(
    default_testonly = True,
    default_visibility = ["//tests:__subpackages__"],
)

cc_library(
    name = "operation",
    srcs = ["operation.cc"],
    hdrs = [
        "interval.h",
        "operation.h",
    ],
    linkstatic = True,
)

cc_library(
    name = "adapter",
    srcs = ["subject.cc"],
    hdrs = [
        "adapter.h",
        "subject.h",
    ],
    linkstatic = True,
    deps = [":operation"],
)

cc_library(
    name = "model",
    srcs = ["model.cc"],
    hdrs = ["model.h"],
    copts = ["-fno-sanitize=thread"],  # It runs on one thread, and slowly if watched.
    linkstatic = True,
    deps = [
        ":operation",
        "//bench/support",
    ],
)
