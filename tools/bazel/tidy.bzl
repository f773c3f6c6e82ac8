"""An aspect that runs clang-tidy on each source file, with the flags that build it."""

load("@rules_cc//cc/common:cc_info.bzl", "CcInfo")

def _tidy_impl(target, ctx):
    if CcInfo not in target or not hasattr(ctx.rule.attr, "srcs"):
        return []
    context = target[CcInfo].compilation_context
    flags = ["-I" + path for path in context.includes.to_list() + context.quote_includes.to_list()]
    flags += ["-isystem" + path for path in context.system_includes.to_list()]
    flags += ["-D" + name for name in context.defines.to_list() + ctx.rule.attr.local_defines]
    flags += ctx.fragments.cpp.copts + ctx.rule.attr.copts
    flags = [flag for flag in flags if not flag.startswith("--param")]  # Those are GCC's own.

    stamps = []
    for source in ctx.rule.files.srcs:
        if not source.is_source or source.extension not in ["c", "cc"]:
            continue
        standard = ctx.fragments.cpp.cxxopts if source.extension == "cc" else []
        stamp = ctx.actions.declare_file("%s.tidy/%s.tidied" % (ctx.label.name, source.path))
        ctx.actions.run_shell(
            inputs = depset(ctx.rule.files.srcs + [ctx.file._config], transitive = [context.headers]),
            outputs = [stamp],
            # The flags are split as a shell would split them, as Bazel does for the compiler.
            command = "clang-tidy --quiet {} -- {} >{out} 2>&1 || {{ cat {out}; exit 1; }}".format(
                source.path,
                " ".join(standard + flags),
                out = stamp.path,
            ),
            mnemonic = "ClangTidy",
            use_default_shell_env = True,
        )
        stamps.append(stamp)
    return [OutputGroupInfo(tidy = depset(stamps))]

tidy = aspect(
    implementation = _tidy_impl,
    attrs = {"_config": attr.label(default = "//:.clang-tidy", allow_single_file = True)},
    fragments = ["cpp"],
)
