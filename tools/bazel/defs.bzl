"""The kinds of target in this workspace, and the compiler flags of each."""

load("@rules_cc//cc:defs.bzl", "cc_library", "cc_test")

FREESTANDING = [
    "-ffreestanding",
    "-fno-exceptions",
    "-fno-rtti",
    "-fno-stack-protector",
]

# For a test or a benchmark that instantiates many maps. Outside a release build, it compiles in
# under half the time. Clang's -Og is its -O1, which takes four times as long as its -O0.
QUICK_BUILD = select({
    "//tools/bazel:optimized": [],
    "//tools/bazel:unoptimized_clang": ["-O0"],
    "//conditions:default": ["-Og", "-DGRAIN_DETAIL_QUICK_BUILD"],
})

def grain_library(name, hosted = False, copts = [], tags = [], **attrs):
    """A part of the library, whose headers are included as <grain/FOLDER/NAME.h>.

    Args:
      name: the target's name.
      hosted: whether its sources may use libc. The core's may not.
      copts: more compiler flags.
      tags: more tags.
      **attrs: passed to cc_library.
    """
    cc_library(
        name = name,
        copts = ([] if hosted else FREESTANDING) + copts,
        # Visibility keeps grain's layers apart, whatever a dependent turns on for its whole build.
        features = ["-layering_check"],
        include_prefix = "grain",
        linkstatic = True,
        strip_include_prefix = "/",
        # Several cc_shared_library targets may each hold a copy: the copies find one another.
        tags = ["LINKABLE_MORE_THAN_ONCE"] + tags,
        **attrs
    )

def trees_folder(name, deps, used_by, extra_headers = []):
    """One job of the maps: all the files of a folder under trees/.

    Args:
      name: the folder's name.
      deps: what it includes.
      used_by: the other folders under trees/ that may include it. The public headers and the tests may too.
      extra_headers: public ones that belong with the folder.
    """
    grain_library(
        name = name,
        srcs = native.glob(["*.cc"], allow_empty = True),
        hdrs = native.glob(["**/*.h"]) + extra_headers,
        visibility = ["//tests:__subpackages__", "//trees:__pkg__"] +
                     ["//trees/%s:__pkg__" % folder for folder in used_by],
        deps = deps,
    )

    # For the checkers, which compile them again.
    native.filegroup(
        name = "sources",
        srcs = native.glob(["*.cc", "**/*.h"], allow_empty = True),
        visibility = ["//trees:__pkg__"],
    )

def public_headers(srcs, name = "public_headers"):
    """The headers of this folder that //:grain and //:core offer to dependents.

    Args:
      srcs: the headers. Each also belongs to a grain_library.
      name: the target's name.
    """
    native.filegroup(name = name, srcs = srcs, visibility = ["//:__pkg__"])

def grain_test(name, srcs = None, deps = [], size = "medium", **attrs):
    """A doctest suite.

    Args:
      name: the target's name.
      srcs: its sources; NAME.cc by default.
      deps: what it tests.
      size: Bazel's test size.
      **attrs: passed to cc_test.
    """
    cc_test(
        name = name,
        size = size,
        srcs = srcs or [name + ".cc"],
        linkstatic = True,
        deps = deps + ["//tests/support:doctest_main"],
        **attrs
    )
