load("@rules_cc//cc:defs.bzl", "cc_binary")

cc_binary(
    name = "visits",
    srcs = ["visits.cc"],
    deps = ["@grain"],
)

cc_binary(
    name = "with_jemalloc",
    srcs = ["with_jemalloc.cc"],
    deps = [
        "@grain",
        "@grain//:jemalloc_allocator",
    ],
)
