"""Builds the library again, with the checkers' atomics and host."""

load("@rules_cc//cc:defs.bzl", "cc_library")

_CHECKED = [
    "-DGRAIN_ATOMIC_BACKEND='\"tests/verify/sim/seam.h\"'",
    "-include tests/verify/sim/calls.h",  # A fault may be seeded in any header.
    "-fsanitize=thread",
    "-g1",
]

# For the sources that read <grain/trees/table/policies.h>.
TABLE_POLICIES = ["-DGRAIN_DETAIL_TABLE_POLICIES='\"tests/verify/maps/table_policies.h\"'"]

# The C table is slow to compile, and so is kept apart for those who need it.
def _outputs(files):
    c_table = [file for file in files if "/trees/table/" in file.path and file.extension == "cc"]
    return [
        DefaultInfo(files = depset([file for file in files if file not in c_table])),
        OutputGroupInfo(c_table = depset(c_table)),
    ]

def _library_copy_impl(ctx):
    root = ctx.label.name
    copies = [ctx.actions.declare_file(root + "/grain/" + src.path) for src in ctx.files.srcs]
    if not ctx.files.faults:
        for src, copy in zip(ctx.files.srcs, copies):
            ctx.actions.symlink(output = copy, target_file = src)
        return _outputs(copies)

    table = ctx.actions.declare_file(root + "/all_faults.cc")
    inputs = [ctx.file._seeder] + ctx.files.faults + ctx.files.srcs
    ctx.actions.run_shell(
        command = 'awk "$@"',
        arguments = ["-v", "out=" + table.dirname, "-f"] + [file.path for file in inputs],
        inputs = inputs,
        outputs = copies + [table],
        mnemonic = "SeedFaults",
    )
    return _outputs(copies + [table])

_library_copy = rule(
    implementation = _library_copy_impl,
    attrs = {
        "faults": attr.label_list(allow_files = [".txt"]),
        "srcs": attr.label_list(allow_files = True),
        "_seeder": attr.label(allow_single_file = True, default = "//tests/verify:faults/seed.awk"),
    },
)

def tool_library(name, copts = [], **attrs):
    """Code that runs on fibers and is not itself checked. No sanitizer can follow it.

    Args:
      name: the target's name.
      copts: more compiler flags.
      **attrs: passed to cc_library.
    """
    cc_library(
        name = name,
        copts = ["-fno-sanitize=all"] + copts,
        linkstatic = True,
        tags = ["manual"],
        **attrs
    )

def checked_library(name, copts = [], **attrs):
    """Code whose every access goes to the engine, by way of sim/hooks.cc.

    Args:
      name: the target's name.
      copts: more compiler flags.
      **attrs: passed to cc_library.
    """
    tool_library(name = name, copts = _CHECKED + copts, alwayslink = True, **attrs)

def checked_core(name, srcs, faults = []):
    """The library on the simulated host. It is included as <grain/...>, like the real one.

    Args:
      name: the target's name.
      srcs: the library's headers and sources.
      faults: files that list faults to seed. Without any, the sources are links to the shipped ones.
    """
    _library_copy(name = name + "_copy", srcs = srcs, faults = faults, tags = ["manual"])
    checked_library(
        name = name + "_core",
        srcs = [name + "_copy", "sim/process.cc", "faults/fault.h"],
        includes = [name + "_copy"],
        deps = [":sim"],
    )
    tool_library(name = name, srcs = ["sim/host.cc"], deps = [name + "_core"], alwayslink = True)
