load("@rules_cc//cc:defs.bzl", "cc_test")
load("//tools/bazel:defs.bzl", "grain_test")
load(":defs.bzl", "checked_core", "checked_library", "tool_library")

package(default_testonly = True)

exports_files(["faults/seed.awk"])

LIBRARY = [
    "//alloc:sources",
    "//lib:sources",
    "//sync:sources",
]

SCENARIOS = [
    "scenarios/lock.h",
    "scenarios/locks.cc",
    "scenarios/memory.cc",
]

tool_library(
    name = "sim",
    srcs = [
        "sim/fibers.cc",
        "sim/heap.cc",
        "sim/hooks.cc",
        "sim/trace.cc",
    ],
    hdrs = glob(["sim/*.h"]),
    copts = ["-O2"],
    linkopts = [
        "-lboost_context",
        "-Wl,--wrap=memcpy,--wrap=memmove,--wrap=memset",
    ],
    deps = ["//bench/support"],
    alwayslink = True,
)

tool_library(
    name = "search",
    srcs = [
        "sim/explorer.cc",
        "sim/races.cc",
        "sim/search.cc",
        "sim/strategy.cc",
        "sim/weak_model.cc",
    ],
    copts = [
        "-O2",
        "-U_FORTIFY_SOURCE",  # It forbids Relacy's longjmp between stacks.
    ],
    deps = [":sim"],
)

checked_core(
    name = "shipped",
    srcs = LIBRARY,
)

checked_core(
    name = "seeded",
    srcs = LIBRARY,
    faults = "faults/faults.txt",
)

[checked_library(
    name = core + "_scenarios",
    srcs = SCENARIOS,
    deps = [core],
) for core in [
    "seeded",
    "shipped",
]]

checked_library(
    name = "litmus",
    srcs = ["scenarios/litmus.cc"],
    hdrs = ["scenarios/litmus.h"],
    deps = [":shipped"],
)

grain_test(
    name = "tools_test",
    tags = ["nosan"],
    deps = [
        ":litmus",
        ":search",
    ],
)

cc_test(
    name = "check",
    srcs = ["check_main.cc"],
    linkstatic = True,
    tags = ["nosan"],
    deps = [
        ":search",
        ":shipped_scenarios",
        "//bench/support:command_line",
    ],
)

cc_test(
    name = "faults_test",
    srcs = ["faults/faults_main.cc"],
    linkstatic = True,
    tags = ["nosan"],
    deps = [
        ":search",
        ":seeded_scenarios",
        "//bench/support:command_line",
    ],
)
