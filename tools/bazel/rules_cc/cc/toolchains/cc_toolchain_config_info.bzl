"""An offline stand-in for rules_cc's CcToolchainConfigInfo."""

load("//cc/common:built_in.bzl", "BuiltInCcToolchainConfigInfo")

CcToolchainConfigInfo = BuiltInCcToolchainConfigInfo
