load("@rules_shell//shell:sh_test.bzl", "sh_test")
load("//tools/bazel:defs.bzl", "grain_test")

package(default_testonly = True)

# Each escript loads the library into Erlang, which has no sanitizer.
[
    sh_test(
        name = name,
        srcs = ["run.sh"],
        args = [
            "$(rootpath %s.escript)" % name,
            "$(rootpaths //clients/erlang)",
        ],
        data = [
            name + ".escript",
            "checks.hrl",
            "//clients/erlang",
        ],
        tags = ["nosan"],
    )
    for name in [
        "calls_test",
        "ets_test",
        "runtime_test",
    ]
]

grain_test(
    name = "reaper_test",
    copts = ["-O0"],
    tags = ["nosan"],
    deps = [
        "//:grain",
        "//clients/erlang:reaper",
    ],
)
