# Stands in for Bazel's coverage tools, which it would download.
filegroup(
    name = "nothing",
    visibility = ["//visibility:public"],
)
