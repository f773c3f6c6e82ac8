load("@rules_cc//cc:defs.bzl", "cc_binary", "cc_library")
load("//tools/bazel:defs.bzl", "QUICK_BUILD")

package(default_visibility = [
    "//bench:__subpackages__",
    "//tests:__subpackages__",
])

# Everything but the contestants.
cc_library(
    name = "harness",
    srcs = [
        "contestant.cc",
        "fixture.cc",
        "footprint.cc",
        "json_report.cc",
        "placement.cc",
        "plan.cc",
        "speed.cc",
        "text_report.cc",
    ],
    hdrs = [
        "contestant.h",
        "enter.h",
        "fixture.h",
        "footprint.h",
        "placement.h",
        "plan.h",
        "report.h",
        "speed.h",
    ],
    linkstatic = True,
    tags = ["nosan"],
    deps = [
        "//:core",
        "//bench/support",
        "//bench/support:command_line",
        "//bench/support:output",
        "//bench/workload",
    ],
)

STRING_MAPS = [
    "grain/string_keys.cc",
    "grain/table.cc",
]

cc_library(
    name = "string_maps",
    srcs = STRING_MAPS + ["grain/adapter.h"],
    copts = QUICK_BUILD,
    linkstatic = True,
    tags = ["nosan"],
    deps = [
        ":harness",
        "//:grain",
        "//bench/table:adapter",
    ],
    alwayslink = True,
)

cc_library(
    name = "grain_maps",
    srcs = glob(
        ["grain/*"],
        exclude = STRING_MAPS,
    ),
    copts = QUICK_BUILD,
    linkopts = [
        "-Wl,--wrap=grain_host_barrier",
        "-Wl,--wrap=_ZN5grain6detail13advance_epochEv",
    ],
    linkstatic = True,
    tags = ["nosan"],
    deps = [
        ":harness",
        ":string_maps",
        "//:grain",
    ],
    alwayslink = True,
)

# Of an inline function that several objects define, the linker keeps the first copy. So grain's
# contestants come ahead of the peers and their -march=native, and the peers come ahead of the
# libraries that are built with -O0.
cc_binary(
    name = "bench",
    srcs = ["main.cc"],
    linkopts = ["-ljemalloc"],
    tags = ["nosan"],
    deps = [
        # do not sort
        ":grain_maps",
        ":string_maps",
        "//bench/maps/peers",
        ":harness",
        "//:grain",
    ],
)

# The same with only those of grain's maps that take string keys, which is quick to build again.
cc_binary(
    name = "string_bench",
    srcs = ["main.cc"],
    linkopts = ["-ljemalloc"],
    tags = [
        "manual",
        "nosan",
    ],
    deps = [
        # do not sort
        ":string_maps",
        "//bench/maps/peers",
        ":harness",
        "//:grain",
    ],
)
