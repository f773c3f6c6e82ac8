"""An offline stand-in for rules_cc's CcInfo."""

load(":built_in.bzl", "BuiltInCcInfo")

CcInfo = BuiltInCcInfo
