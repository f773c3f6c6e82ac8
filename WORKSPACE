workspace(name = "grain")

# Debian's Bazel 4 would download rules_cc and rules_java, and knows no rules_shell.
# Only builds rooted here see this file.
local_repository(
    name = "rules_cc",
    path = "tools/bazel/rules_cc",
)

local_repository(
    name = "rules_shell",
    path = "tools/bazel/rules_shell",
)

local_repository(
    name = "rules_java",
    path = "/usr/share/bazel/rules/java",
)
