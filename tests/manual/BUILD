load("@rules_cc//cc:defs.bzl", "cc_test")
load("@rules_shell//shell:sh_test.bzl", "sh_test")
load("//tools/bazel:defs.bzl", "QUICK_BUILD")

# A page may link to any file, so this reads the checkout itself. The tag `external` keeps Bazel
# from reusing its result.
sh_test(
    name = "manual_test",
    size = "small",
    srcs = ["manual_test.sh"],
    tags = [
        "external",
        "nosan",
    ],
)

cc_test(
    name = "added_map",
    size = "small",
    srcs = [
        "added_map.cc",
        "//bench/maps:grain/adapter.h",
    ],
    copts = QUICK_BUILD,
    tags = ["nosan"],
    deps = [
        "//:grain",
        "//bench/maps:harness",
    ],
)
