load("@rules_shell//shell:sh_test.bzl", "sh_test")
load("//tools/bazel:defs.bzl", "grain_test")

grain_test(
    name = "paths_test",
    copts = ["-O0"],
    deps = [
        "//bench/queue:rank",
        "//bench/sssp:paths",
    ],
)

sh_test(
    name = "program_test",
    srcs = ["program_test.sh"],
    args = [
        "$(location //bench/queue:bench)",
        "$(location //bench/sssp:bench)",
    ],
    data = [
        "//bench/queue:bench",
        "//bench/sssp:bench",
    ],
    tags = [
        "long",
        "nosan",
    ],
)

# It reads graphs that the user downloads, so it runs only when named, with no sandbox and no cache.
sh_test(
    name = "road_networks_test",
    srcs = ["road_networks_test.sh"],
    args = ["$(location //bench/sssp:bench)"],
    data = ["//bench/sssp:bench"],
    tags = [
        "external",
        "local",
        "manual",
        "nosan",
    ],
)
