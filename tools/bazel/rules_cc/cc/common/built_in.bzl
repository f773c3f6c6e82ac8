"""Bazel 4's globals under other names, since a file cannot both read a global and define it."""

BuiltInCcInfo = CcInfo
BuiltInCcToolchainConfigInfo = CcToolchainConfigInfo
built_in_cc_common = cc_common
