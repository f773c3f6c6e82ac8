load("//tools/bazel:defs.bzl", "grain_library", "public_headers")

public_headers(srcs = glob(["*.h"]))

FOLDERS = [
    "//trees/ca",
    "//trees/cf",
    "//trees/cf/hash",
    "//trees/cf/skip",
    "//trees/cf/tree",
    "//trees/common",
    "//trees/keys",
    "//trees/lfca",
    "//trees/node",
    "//trees/persistent",
    "//trees/queue",
    "//trees/routing",
    "//trees/seq",
    "//trees/table",
]

# The public headers that the folders below build on.
BASICS = [
    "bytes.h",
    "bytes_view.h",
    "cf_shape.h",
    "compare.h",
    "container.h",
    "entry.h",
    "hash.h",
    "queue_stats.h",
    "table.h",
    "tree_stats.h",
]

POLICIES = glob([
    "*_container.h",
    "*_policy.h",
])

grain_library(
    name = "basics",
    hdrs = BASICS,
    visibility = ["//trees:__subpackages__"],
    deps = [
        "//alloc",
        "//lib",
        "//sync",
    ],
)

grain_library(
    name = "policies",
    hdrs = POLICIES,
    visibility = ["//trees/table:__pkg__"],
    deps = [
        "//sync",
        "//trees/node",
        "//trees/persistent",
        "//trees/seq",
    ],
)

grain_library(
    name = "cf_maintainer",
    hdrs = ["cf_maintainer.h"],
    visibility = ["//trees/cf:__pkg__"],
    deps = [
        "//lib",
        "//sync",
    ],
)

# The maps, the sets and the queue.
grain_library(
    name = "trees",
    hdrs = glob(
        ["*.h"],
        exclude = BASICS + POLICIES + [
            "cf_maintainer.h",
            "key_writer.h",
        ],
    ),
    visibility = [
        "//:__pkg__",
        "//tests:__subpackages__",
        "//trees/linux:__pkg__",
    ],
    deps = [
        ":basics",
        ":cf_maintainer",
        ":policies",
    ] + [folder for folder in FOLDERS if folder != "//trees/table"],
)

alias(
    name = "table",
    actual = "//trees/table",
    visibility = [
        "//:__pkg__",
        "//tests:__subpackages__",
    ],
)

exports_files(["table.h"])

# It and the headers of that folder include each other.
exports_files(
    ["key_writer.h"],
    visibility = ["//trees/keys:__pkg__"],
)

# For the checkers, which compile them again.
filegroup(
    name = "sources",
    srcs = glob(["*.h"]) + [folder + ":sources" for folder in FOLDERS],
    visibility = ["//tests/verify:__pkg__"],
)
