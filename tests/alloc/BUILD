load("@rules_cc//cc:defs.bzl", "cc_library", "cc_test")
load("@rules_shell//shell:sh_test.bzl", "sh_test")
load("//tools/bazel:defs.bzl", "grain_test")

package(default_testonly = True)

cc_library(
    name = "support",
    hdrs = [
        "caches.h",
        "contract.h",
    ],
    visibility = ["//tests/numa:__pkg__"],
    deps = [
        "//alloc",
        "//bench/support",
        "//lib/linux",
        "//tests/support:panics",
        "//tests/support:threads",
    ],
)

cc_library(
    name = "watched_host",
    srcs = ["watched_host.cc"],
    hdrs = ["watched_host.h"],
    copts = ["-O0"],
    linkopts = ["-Wl,--wrap=grain_host_" + call for call in [
        "advise",
        "extent",
        "here",
        "map",
        "node_of",
        "unmap",
    ]],
    linkstatic = True,
    visibility = ["//tests/numa:__pkg__"],
    deps = ["//lib/linux"],
    alwayslink = True,
)

grain_test(
    name = "slab_test",
    srcs = [
        "slab_allocator_test.cc",
        "slab_heap_test.cc",
    ],
    copts = ["-O0"],
    deps = [
        ":support",
        ":watched_host",
        "//:system_allocator",
        "//trees",
    ],
)

cc_library(
    name = "adapter_cases",
    srcs = ["adapters_test.cc"],
    copts = ["-O0"],
    linkstatic = True,
    tags = ["nosan"],
    deps = [
        ":support",
        "//:jemalloc_allocator",
        "//:mimalloc_allocator",
        "//:system_allocator",
    ],
    alwayslink = True,
)

# The library that is linked first gets to be malloc.
[
    cc_test(
        name = "adapters_with_%s_test" % first,
        linkopts = ["-l" + first],
        linkstatic = True,
        tags = [
            "noqemu",  # The cross compiler has neither library to link.
            "nosan",
        ],
        deps = [
            ":adapter_cases",
            "//tests/support:doctest_main",
        ],
    )
    for first in [
        "jemalloc",
        "mimalloc",
    ]
]

filegroup(
    name = "archives",
    srcs = [
        "//alloc",
        "//lib",
        "//lib/linux",
        "//sync",
    ],
)

sh_test(
    name = "linking_test",
    srcs = ["linking_test.sh"],
    args = ["$(rootpaths :archives)"],
    data = [":archives"] + glob(["linking/*"]),
    tags = ["nosan"],
)

sh_test(
    name = "bench_test",
    srcs = ["bench_test.sh"],
    args = ["$(rootpath //bench/alloc:bench)"],
    data = [
        "toy_malloc.c",
        "//bench/alloc:bench",
    ],
    tags = ["nosan"],
)

# The scripts compile these with their own flags; this target is for clang-tidy.
cc_library(
    name = "linking_sources",
    testonly = True,
    srcs = glob([
        "linking/*.c",
        "linking/*.cc",
    ]) + ["toy_malloc.c"],
    tags = ["manual"],
    deps = ["//:grain"],
)
