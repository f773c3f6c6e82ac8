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
