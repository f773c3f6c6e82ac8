"""Every block of code in the manual is one piece of a file that the tests build."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from tests.manual.pages import Block, manual

# The folders and files that a page may quote. The tests must build all the code in each.
SOURCES = [
    "clients",
    "docs/examples",
    "tests/clients",
    "tests/embed",
    "tests/manual/added_map.cc",
    "tests/sync",
    "tests/trees/lfca/subjects.cc",
    "tests/verify/scenarios/ca_map.cc",
    "tests/verify/torture/ca_map.cc",
]

BAZEL_FILES = ["BUILD", "*WORKSPACE", "*.bzl"]

# The files in which a block of each language is looked for.
CHECKED = {
    "bazelrc": [".bazelrc"],
    "c": ["*.c", "*.h"],
    "cmake": ["CMakeLists.txt", "*.cmake"],
    "cpp": ["*.cc", "*.h"],
    "erlang": ["*.erl", "*.hrl", "*.escript"],
    "python": ["*.py", *BAZEL_FILES],
    "starlark": BAZEL_FILES,
}

# Commands, and what they print.
UNCHECKED = ["console", "json", "sh", "text"]

ADVICE = """\
A block must equal consecutive lines of one source file, apart from indentation. Copy it from code
that the tests build, or put it in context in docs/examples/snippets/. To quote another folder or
file that the tests build, add one line to SOURCES in tests/manual/snippets.py."""


def lines_of(text: str) -> list[str]:
    return [line.strip() for line in text.splitlines()]


def read_sources(root: Path, sources: Sequence[str]) -> dict[Path, list[str]]:
    patterns = {pattern for patterns in CHECKED.values() for pattern in patterns}
    return {path.relative_to(root): lines_of(path.read_text(encoding="utf-8"))
            for source in sources
            for path in [root / source, *sorted((root / source).rglob("*"))]
            if path.is_file() and any(map(path.match, patterns))}


def longest_match(wanted: Sequence[str], lines: Sequence[str]) -> tuple[int, int]:
    """The most of the first lines of `wanted` that are consecutive in `lines`, and from where."""
    best = (0, 0)
    for start in range(len(lines)):
        count = 0
        while (count < len(wanted) and start + count < len(lines)
               and lines[start + count] == wanted[count]):
            count += 1
        best = max(best, (count, start))
    return best


def fault_of(block: Block, sources: Mapping[Path, Sequence[str]]) -> str | None:
    if block.language in UNCHECKED:
        return None
    if block.language not in CHECKED:
        has = f"the unknown language {block.language}" if block.language else "no language"
        return f"the block has {has}: fence it as one of {', '.join([*CHECKED, *UNCHECKED])}"
    wanted = lines_of(block.text)
    if not any(wanted):
        return "the block is empty"
    (count, start), path = max(((longest_match(wanted, lines), path)
                                for path, lines in sources.items()
                                if any(map(path.match, CHECKED[block.language]))),
                               default=((0, 0), Path()))
    if count == len(wanted):
        return None
    if count == 0:
        return f"no {block.language} source has the block's first line: {wanted[0]}"
    return f"the block follows {path}:{start + 1} until its line {count + 1}: {wanted[count]}"


def problems(root: Path, sources: Sequence[str]) -> Iterator[str]:
    quotable = read_sources(root, sources)
    for page in manual(root):
        name = page.path.relative_to(root).as_posix()
        if name.startswith("docs/reference"):  # It is generated from the headers.
            continue
        for block in page.blocks():
            fault = fault_of(block, quotable)
            if fault:
                yield f"{name}:{block.line}: {fault}"
