load("@rules_cc//cc:defs.bzl", "cc_binary", "cc_library")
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

# ./musl and ./i686 compile these with their own compilers; this target is for clang-tidy.
cc_library(
    name = "probe_sources",
    testonly = True,
    srcs = [
        "plugin_host.c",
        "port_probe.cc",
    ],
    tags = ["manual"],
    deps = [
        "//:grain",
        "//tests/lib:workout",
    ],
)
