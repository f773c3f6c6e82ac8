"""An offline stand-in for rules_cc: Bazel 4 has these rules built in."""

def cc_binary(**attrs):
    native.cc_binary(**attrs)  # buildifier: disable=native-cc

def cc_import(**attrs):
    native.cc_import(**attrs)  # buildifier: disable=native-cc

def cc_library(**attrs):
    native.cc_library(**attrs)  # buildifier: disable=native-cc

def cc_test(**attrs):
    native.cc_test(**attrs)  # buildifier: disable=native-cc

def cc_toolchain(**attrs):
    native.cc_toolchain(**attrs)  # buildifier: disable=native-cc

def cc_toolchain_suite(**attrs):
    native.cc_toolchain_suite(**attrs)  # buildifier: disable=native-cc
