load("@rules_cc//cc:defs.bzl", "cc_test")
load("@rules_shell//shell:sh_test.bzl", "sh_test")

# Each folder here holds programs written against one release. They are never edited.
HEADERS = glob(["*/*.h"])

DEPS = {
    "jemalloc_test.cc": ["//:jemalloc_allocator"],
    "mimalloc_test.cc": ["//:mimalloc_allocator"],
    "slab_test.cc": ["//:system_allocator"],
    "values_test.cc": ["//:system_allocator"],
}

# These libraries replace malloc, as the sanitizers do, and are not installed for other CPUs.
NATIVE_ONLY = [
    "jemalloc_test.cc",
    "mimalloc_test.cc",
]

[
    cc_test(
        name = path.split(".c")[0],
        size = "small",
        srcs = [path] + HEADERS,
        copts = ["-O0"],
        linkstatic = True,
        tags = [
            "noqemu",
            "nosan",
        ] if file in NATIVE_ONLY else [],
        deps = ["//:core" if file == "own_host_test.c" else "//:grain"] + DEPS.get(file, []),
    )
    for path in glob(["*/*_test.c*"])
    for file in [path.split("/")[1]]
]

[
    sh_test(
        name = path[:-len(".sh")],
        srcs = [path],
        data = glob(["*/*.json"]) + ["//bench/report"],
        # It runs no compiled code.
        tags = ["nosan"],
    )
    for path in glob(["*/*_test.sh"])
]
