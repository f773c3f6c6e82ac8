load("//tools/bazel:defs.bzl", "grain_library")

package(default_visibility = ["//visibility:public"])

# Clang's layering_check lets a program include only the headers of its direct dependencies. So the
# two libraries below list the public headers again, whichever private targets build them.
CORE_HEADERS = [
    "//alloc:public_headers",
    "//lib:public_headers",
    "//sync:public_headers",
    "//trees:public_headers",
]

# The core with the Linux host.
grain_library(
    name = "grain",
    hdrs = CORE_HEADERS + [
        "//lib/linux:public_headers",
        "//trees/linux:public_headers",
    ],
    deps = [
        ":core",
        "//lib/linux",
        "//trees/linux",
    ],
)

# The core alone. The program supplies the functions of <grain/lib/host.h>.
grain_library(
    name = "core",
    hdrs = CORE_HEADERS,
    deps = [
        "//alloc",
        "//lib",
        "//sync",
        "//trees",
        "//trees:table",
    ],
)

# Adapters to outside allocators. Each goes beside :grain or :core.
[
    alias(
        name = name,
        actual = "//alloc:" + name,
    )
    for name in [
        "jemalloc_allocator",
        "mimalloc_allocator",
        "system_allocator",
    ]
]

exports_files([
    ".clang-tidy",
    "docs/linux.md",
])
