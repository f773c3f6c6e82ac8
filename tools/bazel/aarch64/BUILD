load("@rules_cc//cc:defs.bzl", "cc_toolchain")
load(":config.bzl", "aarch64_config")

TARGET = [
    "@platforms//cpu:aarch64",
    "@platforms//os:linux",
]

# What --config=aarch64 builds for, and with.
platform(
    name = "aarch64",
    constraint_values = TARGET,
)

toolchain(
    name = "toolchain",
    target_compatible_with = TARGET,
    toolchain = ":gcc",
    toolchain_type = "@bazel_tools//tools/cpp:toolchain_type",
)

# Not the CPU's constraint, which a build on an AArch64 machine would also meet.
config_setting(
    name = "cross_build",
    define_values = {"cross_build": "aarch64"},
    visibility = ["//tests:__subpackages__"],
)

aarch64_config(name = "config")

# The compiler is the machine's, so no file of the workspace belongs to it.
cc_toolchain(
    name = "gcc",
    all_files = "//tools/bazel:nothing",
    compiler_files = "//tools/bazel:nothing",
    dwp_files = "//tools/bazel:nothing",
    linker_files = "//tools/bazel:nothing",
    objcopy_files = "//tools/bazel:nothing",
    strip_files = "//tools/bazel:nothing",
    tags = ["manual"],
    toolchain_config = ":config",
)
