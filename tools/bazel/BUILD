# Stands in for Bazel's coverage tools, which it would download.
filegroup(
    name = "nothing",
    visibility = ["//visibility:public"],
)

config_setting(
    name = "optimized",
    values = {"compilation_mode": "opt"},
    visibility = ["//visibility:public"],
)

config_setting(
    name = "unoptimized_clang",
    define_values = {"compiler": "clang"},
    values = {"compilation_mode": "fastbuild"},
    visibility = ["//visibility:public"],
)
