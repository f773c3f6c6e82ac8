load("@bazel_tools//tools/build_defs/repo:git.bzl", "git_repository")

git_repository(
    name = "grain",
    commit = "COMMIT",
    remote = "file:///src/grain",
)

local_repository(
    name = "rules_cc",
    path = "rules_cc",
)

local_repository(
    name = "rules_java",
    path = "/usr/share/bazel/rules/java",
)
