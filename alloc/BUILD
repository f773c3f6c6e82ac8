load("//tools/bazel:defs.bzl", "grain_library", "public_headers")

HEADERS = [
    "allocator.h",
    "placed_allocator.h",
] + glob(["slab_*.h"])

public_headers(srcs = HEADERS)

grain_library(
    name = "alloc",
    srcs = glob(["slab/*.cc"]),
    hdrs = HEADERS + glob(["slab/*.h"]),
    visibility = [
        "//:__pkg__",
        "//tests:__subpackages__",
        "//trees:__subpackages__",
    ],
    deps = [
        "//lib",
        "//sync",
    ],
)

# One target for each adapter, so that only a program that uses it links its library.
[
    grain_library(
        name = name + "_allocator",
        hdrs = [
            "adapter.h",
            name + "_allocator.h",
        ],
        hosted = True,
        linkopts = linkopts,
        visibility = ["//:__pkg__"],
        deps = [
            ":alloc",
            "//lib",
        ],
    )
    for name, linkopts in [
        (
            "jemalloc",
            ["-ljemalloc"],
        ),
        (
            "mimalloc",
            ["-lmimalloc"],
        ),
        ("system", []),
    ]
]

# For the checkers, which compile them again.
filegroup(
    name = "sources",
    srcs = HEADERS + glob(["slab/*"]),
    visibility = ["//tests/verify:__pkg__"],
)
