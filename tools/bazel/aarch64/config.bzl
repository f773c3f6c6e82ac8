"""Debian's GCC for AArch64, described to Bazel."""

load("@rules_cc//cc:cc_toolchain_config_lib.bzl", "feature", "flag_group", "flag_set", "tool_path")
load("@rules_cc//cc/common:cc_common.bzl", "cc_common")
load("@rules_cc//cc/toolchains:cc_toolchain_config_info.bzl", "CcToolchainConfigInfo")

_TOOLS = ["ar", "cpp", "gcc", "gcov", "ld", "nm", "objcopy", "objdump", "strip"]

def _config_impl(ctx):
    # Bazel links through the C driver.
    runtime = feature(
        name = "default_link_flags",
        enabled = True,
        flag_sets = [flag_set(
            actions = ["c++-link-executable", "c++-link-dynamic-library"],
            flag_groups = [flag_group(flags = ["-lstdc++", "-lm"])],
        )],
    )

    return cc_common.create_cc_toolchain_config_info(
        ctx = ctx,
        toolchain_identifier = "aarch64-linux-gnu",
        host_system_name = "local",
        target_system_name = "aarch64-linux-gnu",
        target_cpu = "aarch64",
        target_libc = "glibc",
        compiler = "gcc",
        abi_version = "local",
        abi_libc_version = "local",
        tool_paths = [tool_path(name = name, path = "/usr/bin/aarch64-linux-gnu-" + name) for name in _TOOLS],
        cxx_builtin_include_directories = [
            "/usr/aarch64-linux-gnu/include",
            "/usr/lib/gcc-cross/aarch64-linux-gnu",
            "/usr/include",  # For libraries that are all headers, such as doctest.
        ],
        features = [runtime, feature(name = "supports_pic", enabled = True)],
    )

aarch64_config = rule(implementation = _config_impl, provides = [CcToolchainConfigInfo])
