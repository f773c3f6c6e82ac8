load("@rules_shell//shell:sh_test.bzl", "sh_test")
load("//tools/bazel:defs.bzl", "grain_test")

grain_test(
    name = "bench_test",
    srcs = [
        "driver_test.cc",
        "input_test.cc",
        "key_set_test.cc",
        "measuring_test.cc",
    ],
    copts = ["-O0"],
    deps = [
        "//bench/support",
        "//bench/workload",
    ],
)

sh_test(
    name = "program_test",
    srcs = ["program_test.sh"],
    args = ["$(location //bench/maps:bench)"],
    data = ["//bench/maps:bench"],
    tags = [
        "long",
        "nosan",
    ],
)

sh_test(
    name = "bounds_program_test",
    srcs = ["bounds_program_test.sh"],
    args = ["$(location //bench/bounds:bench)"],
    data = ["//bench/bounds:bench"],
    tags = [
        "long",
        "nosan",
    ],
)

sh_test(
    name = "jobs_program_test",
    srcs = ["jobs_program_test.sh"],
    args = ["$(location //bench/jobs:bench)"],
    data = ["//bench/jobs:bench"],
    tags = [
        "long",
        "nosan",
    ],
)

sh_test(
    name = "lfca_program_test",
    srcs = ["lfca_program_test.sh"],
    args = ["$(location //bench/lfca:bench)"],
    data = ["//bench/lfca:bench"],
    tags = [
        "long",
        "nosan",
    ],
)

sh_test(
    name = "report_test",
    srcs = ["report_test.sh"],
    data = [
        "report_test.py",
        "//bench/alloc:bench",
        "//bench/lfca:bench",
        "//bench/locks:bench",
        "//bench/maps:bench",
        "//bench/report",
    ],
    tags = [
        "long",
        "nosan",
    ],
)
