load("//tools/bazel:defs.bzl", "grain_library")

# Only a program that depends on this needs RocksDB.
grain_library(
    name = "rocksdb",
    srcs = ["memtable.cc"],
    hdrs = ["memtable.h"],
    hosted = True,
    visibility = ["//visibility:public"],
    deps = [":rep"],
)

grain_library(
    name = "rep",
    srcs = glob(
        ["*.cc"],
        exclude = ["memtable.cc"],
    ),
    hdrs = glob(
        ["*.h"],
        exclude = ["memtable.h"],
    ),
    hosted = True,
    linkopts = ["-lrocksdb"],
    visibility = ["//tests:__subpackages__"],
    deps = ["//:grain"],
)

# For the checkers, which compile it again. It needs nothing of RocksDB.
filegroup(
    name = "sources",
    srcs = ["insertion_log.h"],
    visibility = ["//tests/verify:__pkg__"],
)
