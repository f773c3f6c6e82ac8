load("@rules_cc//cc:defs.bzl", "cc_library")

# The tests that every map must pass. A test binary links this and enters its maps.
cc_library(
    name = "suite",
    testonly = True,
    # The cross compiler has no RapidCheck to link.
    srcs = glob(
        ["*.cc"],
        exclude = ["property_test.cc"],
    ) + select({
        "//tools/bazel/aarch64:cross_build": [],
        "//conditions:default": ["property_test.cc"],
    }),
    hdrs = glob(["*.h"]),
    # The maps are compiled elsewhere; this is only their driver.
    copts = ["-O0"],
    linkopts = select({
        "//tools/bazel/aarch64:cross_build": [],
        "//conditions:default": ["-lrapidcheck"],
    }),
    linkstatic = True,
    visibility = ["//tests:__subpackages__"],
    deps = [
        "//:grain",
        "//tests/support:counting_allocator",
        "//tests/support:pinned",
        "//tests/support:probes",
        "//tests/support:threads",
        "//tests/support/maps:adapter",
        "//tests/support/maps:model",
    ],
    alwayslink = True,
)

# The tables of keys, without the tests.
cc_library(
    name = "headers",
    testonly = True,
    hdrs = [
        "keys.h",
        "subject.h",
    ],
    visibility = ["//tests:__subpackages__"],
    deps = [
        "//:grain",
        "//tests/support:counting_allocator",
        "//tests/support/maps:adapter",
    ],
)
