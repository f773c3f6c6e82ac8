"""An offline stand-in for rules_shell: Bazel 4 has this rule built in."""

def sh_binary(**attrs):
    native.sh_binary(**attrs)
