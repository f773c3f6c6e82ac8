"""An offline stand-in for rules_shell: Bazel 4 has this rule built in."""

def sh_test(**attrs):
    native.sh_test(**attrs)
