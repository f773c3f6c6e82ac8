load("@rules_cc//cc:defs.bzl", "cc_test")
load("//tools/bazel:defs.bzl", "QUICK_BUILD")

# The manual's blocks of code, each in a context that runs it and checks its result.
# //tests/manual:manual_test holds the pages to these files. Each type of map is slow to compile, so
# give a new block a type that its file has already.
[
    cc_test(
        name = source[:-len(".cc")],
        size = "small",
        srcs = [
            source,
            "run.h",
        ],
        copts = QUICK_BUILD,
        deps = [
            "//:grain",
            "//docs/examples:sorted_array_container",
        ],
    )
    for source in glob(["*.cc"])
]

cc_test(
    name = "c_calls",
    size = "small",
    srcs = ["c_calls.c"],
    copts = ["-std=c11"],
    deps = ["//:grain"],
)

cc_test(
    name = "panic_hook",
    size = "small",
    srcs = ["panic_hook.c"],
    linkopts = ["-Wl,--wrap=grain_host_panic"],
    deps = ["//:grain"],
)
