"""An offline stand-in for rules_cc's cc_common."""

load(":built_in.bzl", "built_in_cc_common")

cc_common = built_in_cc_common
