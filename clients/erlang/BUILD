load("@rules_cc//cc:defs.bzl", "cc_binary", "cc_library")

# The Erlang module grain_table and its native library. They need erlang-dev.
filegroup(
    name = "erlang",
    srcs = [
        ":grain_table.beam",
        ":grain_table_nif.so",
    ],
    tags = ["nosan"],
    visibility = ["//visibility:public"],
)

genrule(
    name = "module",
    srcs = ["grain_table.erl"],
    outs = ["grain_table.beam"],
    cmd = "HOME=. erlc -Werror +deterministic -o $(@D) $<",
)

cc_binary(
    name = "grain_table_nif.so",
    srcs = [
        "binaries.h",
        "call.h",
        "nif.cc",
    ],
    copts = ["-fno-exceptions"],
    linkopts = ["-Wl,--version-script=$(location exports.lds)"],
    linkshared = True,
    tags = ["nosan"],
    deps = [
        "exports.lds",
        ":reaper",
        "//:grain",
    ],
)

cc_library(
    name = "reaper",
    srcs = ["reaper.cc"],
    hdrs = ["reaper.h"],
    copts = ["-fno-exceptions"],
    linkstatic = True,
    visibility = ["//tests/clients/erlang:__pkg__"],
    deps = ["//:grain"],
)
