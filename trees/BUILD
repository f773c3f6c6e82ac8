load("//tools/bazel:defs.bzl", "grain_library", "public_headers")

public_headers(srcs = glob(["*.h"]))

TABLE = [
    "table.h",
    "table/**",
]

# The public headers and those below them are one library: templates need them all.
grain_library(
    name = "trees",
    hdrs = glob(
        ["**/*.h"],
        exclude = TABLE,
    ),
    visibility = [
        "//:__pkg__",
        "//tests:__subpackages__",
        "//trees/linux:__pkg__",
    ],
    deps = [
        "//alloc",
        "//lib",
        "//sync",
    ],
)

# The C interface.
grain_library(
    name = "table",
    srcs = glob(["table/*.cc"]),
    hdrs = ["table.h"] + glob(["table/*.h"]),
    visibility = [
        "//:__pkg__",
        "//tests:__subpackages__",
    ],
    deps = [
        ":trees",
        "//alloc",
        "//lib",
        "//sync",
    ],
)

exports_files(["table.h"])

# For the checkers, which compile them again.
filegroup(
    name = "sources",
    srcs = glob([
        "**/*.cc",
        "**/*.h",
    ]),
    visibility = ["//tests/verify:__pkg__"],
)

# Those of the table that follow table/policies.h.
filegroup(
    name = "table_engine_sources",
    srcs = ["table/blob_store.cc"] + glob(["table/*_engine.cc"]),
    visibility = ["//tests/verify:__pkg__"],
)
