load("@rules_cc//cc:defs.bzl", "cc_library")

# tools/checks/freestanding compiles it with its own flags; this target is for clang-tidy.
cc_library(
    name = "every_structure",
    testonly = True,
    srcs = ["every_structure.cc"],
    tags = ["manual"],
    deps = ["//:core"],
)
