load("@rules_cc//cc:defs.bzl", "cc_binary")
load("@rules_shell//shell:sh_binary.bzl", "sh_binary")

# What --config=aarch64 and --config=no_avx run each test under.
sh_binary(
    name = "emulate",
    srcs = ["emulate.sh"],
    visibility = ["//visibility:public"],
)

# ./aarch64 and ./no_avx log which instructions it executes.
cc_binary(
    name = "search_probe",
    testonly = True,
    srcs = ["search_probe.cc"],
    tags = ["manual"],
    deps = ["//:grain"],
)
