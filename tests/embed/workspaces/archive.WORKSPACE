load("@bazel_tools//tools/build_defs/repo:http.bzl", "http_archive")

http_archive(
    name = "grain",
    sha256 = "SUM",
    strip_prefix = "grain",
    urls = ["file:///src/grain.tar.gz"],
)

local_repository(
    name = "rules_cc",
    path = "rules_cc",
)

local_repository(
    name = "rules_java",
    path = "/usr/share/bazel/rules/java",
)
