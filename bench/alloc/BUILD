load("@rules_cc//cc:defs.bzl", "cc_binary", "cc_library")
load("//tools/bazel:defs.bzl", "QUICK_BUILD")
load(":allocators.bzl", "ALLOCATORS")

# All that does not depend on the allocator, compiled once.
cc_library(
    name = "worker",
    srcs = [
        "maps.cc",
        "process_malloc.cc",
        "residue.cc",
        "stopwatch.cc",
    ],
    hdrs = [
        "maps.h",
        "patterns.h",
        "process_malloc.h",
        "residue.h",
        "scenario.h",
        "stopwatch.h",
    ],
    copts = QUICK_BUILD,
    linkopts = ["-ldl"],
    linkstatic = True,
    tags = ["nosan"],
    deps = [
        "//:grain",
        "//bench/support",
        "//bench/workload",
    ],
)

# jemalloc and mimalloc each replace malloc, so no two allocators can share a process.
[
    cc_binary(
        name = "worker_" + name,
        srcs = ["worker.cc"],
        copts = select({
            "//tools/bazel:optimized": [],
            "//conditions:default": ["-O0"],
        }),
        local_defines = [
            "ALLOCATOR=%s_allocator" % name,
            "ALLOCATOR_HEADER='\"grain/alloc/%s_allocator.h\"'" % name,
        ],
        tags = ["nosan"],
        deps = [
            target,
            ":worker",
        ],
    )
    for name, target in ALLOCATORS.items()
]

cc_binary(
    name = "bench",
    srcs = [
        "contestant.cc",
        "contestant.h",
        "library_file.cc",
        "library_file.h",
        "main.cc",
    ],
    copts = ["-O0"],
    data = [":worker_" + name for name in ALLOCATORS],
    local_defines = ["ALLOCATORS='%s'" % ",".join(['"%s"' % name for name in ALLOCATORS])],
    tags = ["nosan"],
    visibility = ["//tests:__subpackages__"],
    deps = [
        "//bench/support",
        "//bench/support:command_line",
        "//bench/support:output",
    ],
)
