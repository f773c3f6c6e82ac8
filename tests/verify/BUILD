load("@rules_cc//cc:defs.bzl", "cc_binary", "cc_library", "cc_test")
load("@rules_shell//shell:sh_test.bzl", "sh_test")
load("//tools/bazel:defs.bzl", "QUICK_BUILD", "grain_test")
load(":defs.bzl", "TABLE_POLICIES", "checked_core", "checked_library", "tool_library")

package(default_testonly = True)

exports_files(
    ["faults/seed.awk"],
    visibility = ["//visibility:private"],
)

LIBRARY = [
    "//alloc:sources",
    "//clients/rocksdb:sources",
    "//lib:sources",
    "//sync:sources",
    "//trees:sources",
]

# Each of these files registers its own scenarios.
SCENARIOS = [
    file[len("scenarios/"):-len(".cc")]
    for file in glob(
        ["scenarios/*.cc"],
        exclude = [
            "scenarios/litmus.cc",
            "scenarios/map.cc",
            "scenarios/map_litmus.cc",
        ],
    )
]

# Those that tools/test runs without --all.
MAIN_SCENARIOS = [
    "ca_map",
    "cf_maps",
    "lfca_map",
    "locks",
    "memory",
]

LONG = [
    "long",
    "nosan",
]

# Those with many maps and few runs of each. They keep their forced inlining, without which a trace
# would name the lines of the atomics.
SLOW_TO_COMPILE = [
    "byte_nodes",
    "ca_packed",
    "ca_variants",
    "callbacks",
    "cursor",
    "following",
    "owning_values",
    "packed_maps",
    "slow_callbacks",
]

tool_library(
    name = "sim",
    srcs = [
        "sim/fibers.cc",
        "sim/heap.cc",
        "sim/hooks.cc",
        "sim/trace.cc",
    ],
    hdrs = ["goal.h"] + glob(["sim/*.h"]),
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
    faults = glob(["faults/*.txt"]),
)

filegroup(
    name = "seeded_table_sources",
    srcs = [":seeded_copy"],
    output_group = "c_table",
    tags = ["manual"],
)

checked_library(
    name = "seeded_table",
    srcs = [
        ":seeded_table_sources",
        "//tests/support:ca_policies.h",
        "//tests/support:lfca_policies.h",
    ],
    copts = TABLE_POLICIES,
    deps = [
        ":maps",
        ":seeded",
    ],
)

# They are compiled once, with the faults in them. Only faults_test switches one on.
[
    checked_library(
        name = name + "_scenarios",
        srcs = [
            "scenarios/" + name + ".cc",
            "//tests/support:ca_policies.h",
            "//tests/support:cf_policies.h",
            "//tests/support:lfca_policies.h",
            "//tests/trees/queue:eager_policy.h",
        ] + glob(["scenarios/*.h"]),
        copts = ["-Og"] if name in SLOW_TO_COMPILE else [],
        deps = [
            ":map_scenario",
            ":seeded",
        ] + ([":seeded_table"] if name == "table" else []),
    )
    for name in SCENARIOS
]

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

tool_library(
    name = "check_main",
    srcs = ["check_main.cc"],
    deps = [
        ":search",
        "//bench/support:command_line",
    ],
)

tool_library(
    name = "faults_main",
    srcs = [
        "faults/fault.h",
        "faults/faults_main.cc",
    ],
    deps = [
        ":search",
        "//bench/support:command_line",
    ],
)

cc_binary(
    name = "check",
    tags = ["manual"],
    deps = [":check_main"] + [name + "_scenarios" for name in SCENARIOS],
)

cc_test(
    name = "main_scenarios_test",
    linkstatic = True,
    shard_count = 2,
    tags = ["nosan"],
    deps = [":check_main"] + [name + "_scenarios" for name in MAIN_SCENARIOS],
)

cc_test(
    name = "other_scenarios_test",
    linkstatic = True,
    shard_count = 4,
    tags = LONG,
    deps = [":check_main"] + [name + "_scenarios" for name in SCENARIOS if name not in MAIN_SCENARIOS],
)

cc_test(
    name = "faults_test",
    linkstatic = True,
    tags = LONG,
    deps = [":faults_main"] + [name + "_scenarios" for name in SCENARIOS],
)

# The same two with the scenarios of one file, such as check_locks and faults_locks.
[
    cc_binary(
        name = program + "_" + name,
        tags = ["manual"],
        deps = [
            name + "_scenarios",
            program + "_main",
        ],
    )
    for name in SCENARIOS
    for program in [
        "check",
        "faults",
    ]
]

cc_library(
    name = "history",
    srcs = glob(["history/map_*.cc"]),
    hdrs = glob(["history/*.h"]),
    copts = ["-fno-sanitize=thread"],  # It judges on one thread, and slowly if watched.
    linkstatic = True,
    deps = [
        "//bench/support",
        "//tests/support/maps:model",
    ],
)

grain_test(
    name = "history_test",
    srcs = ["history/history_test.cc"],
    tags = ["nosan"],
    deps = [":history"],
)

cc_library(
    name = "maps",
    srcs = glob(["maps/*.cc"]),
    hdrs = ["goal.h"] + glob(["maps/*.h"]),
    linkstatic = True,
    deps = [
        ":history",
        "//tests/support:probes",
        "//tests/support/maps:adapter",
    ],
)

tool_library(
    name = "map_scenario",
    srcs = [
        "scenarios/map.cc",
        "scenarios/map_litmus.cc",
    ],
    hdrs = [
        "scenarios/map.h",
        "scenarios/surroundings.h",
    ],
    deps = [
        ":maps",
        ":sim",
    ],
)

# They define all that the shipped engines do, so the linker leaves those in their archive.
cc_library(
    name = "eager_table_engines",
    srcs = ["//trees/table:engine_sources"],
    copts = TABLE_POLICIES + QUICK_BUILD,
    linkstatic = True,
    deps = [
        ":maps",
        "//tests/support:ca_policies",
        "//tests/support:lfca_policies",
        "//trees:table",
    ],
    alwayslink = True,
)

# Maps that differ from the others only in their keys.
KEY_VICTIMS = [
    "torture/byte_nodes.cc",
    "torture/defaults.cc",
]

cc_library(
    name = "key_victims",
    srcs = KEY_VICTIMS + glob(["torture/*.h"]),
    copts = QUICK_BUILD,
    linkstatic = True,
    deps = [
        ":maps",
        "//:grain",
        "//tests/support:ca_policies",
        "//tests/support:lfca_policies",
    ],
    alwayslink = True,
)

cc_test(
    name = "torture",
    srcs = glob(
        [
            "torture/*.cc",
            "torture/*.h",
        ],
        exclude = KEY_VICTIMS,
    ) + ["//tests/trees/queue:eager_policy.h"],
    linkstatic = True,
    deps = [
        ":eager_table_engines",
        ":key_victims",
        ":maps",
        "//:grain",
        "//bench/support:command_line",
        "//tests/support:ca_policies",
        "//tests/support:cf_policies",
        "//tests/support:lfca_policies",
        "//tests/support:threads",
    ],
)

sh_test(
    name = "broken_torture_test",
    srcs = ["broken_torture_test.sh"],
    args = ["$(location :torture)"],
    data = [":torture"],
    tags = ["nosan"],
)

checked_library(
    name = "scaled_maps",
    srcs = ["scale/maps.cc"],
    hdrs = glob(["scale/*.h"]),
    local_defines = ["NDEBUG"],  # Debug checks write too.
    deps = [
        ":shipped",
        "//bench/workload",
    ],
)

tool_library(
    name = "study",
    srcs = [
        "scale/caches.cc",
        "scale/multicore.cc",
        "scale/study.cc",
    ],
    copts = ["-O2"],
    deps = [":scaled_maps"],
)

cc_binary(
    name = "scale",
    srcs = ["scale/scale_main.cc"],
    tags = ["nosan"],
    deps = [
        ":study",
        "//bench/support:command_line",
    ],
)

grain_test(
    name = "scale_test",
    srcs = ["scale/scale_test.cc"],
    tags = LONG,
    deps = [":study"],
)

checked_library(
    name = "cf_scaled_maps",
    srcs = ["cf_scale/cf_maps.cc"],
    hdrs = ["cf_scale/cf_maps.h"],
    local_defines = ["NDEBUG"],
    deps = [":shipped"],
)

grain_test(
    name = "cf_depth_test",
    srcs = ["cf_scale/depth_test.cc"],
    tags = LONG,
    deps = [
        ":cf_scaled_maps",
        ":study",
    ],
)
