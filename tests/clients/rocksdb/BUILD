load("@rules_shell//shell:sh_test.bzl", "sh_test")
load("//tools/bazel:defs.bzl", "grain_test")

grain_test(
    name = "memtable_test",
    srcs = glob([
        "*.cc",
        "*.h",
    ]),
    # ThreadSanitizer cannot see the synchronization inside librocksdb.
    tags = [
        "noqemu",
        "notsan",
    ],
    deps = [
        "//clients/rocksdb",
        "//clients/rocksdb:rep",
        "//tests/support:threads",
    ],
)

sh_test(
    name = "bench_test",
    srcs = ["bench_test.sh"],
    args = ["$(rootpath //bench/rocksdb:bench)"],
    data = ["//bench/rocksdb:bench"],
    tags = ["nosan"],
)
