"""Checks that each release's tests are as they were frozen, and name all that it offered.

Usage: frozen.py ROOT
"""

import hashlib
import re
import sys
from collections.abc import Iterator
from pathlib import Path

from tools.checks.api import listing

# As sha256sum writes them, from the root.
SUMS = "tools/checks/frozen.sha256"

# How a program uses a member that it need not name.
SPELT_AS = {
    "operator bool": r"static_cast<bool>",
    "operator entry": r"static_cast<item>",
    "operator*": r"\*\w",
    "operator->": r"->",
    "operator++": r"\+\+",
    "operator==": r"==",
    "operator<=>": r"<=>",
}


def edits(root: Path) -> Iterator[str]:
    lines = (root / SUMS).read_text(encoding="utf-8").splitlines()
    frozen = {name: digest for digest, name in map(str.split, lines)}
    found = {str(path.relative_to(root)): hashlib.sha256(path.read_bytes()).hexdigest()
             for path in root.glob("tests/released/*/**/*") if path.is_file()}
    for name in sorted(frozen | found):
        if frozen.get(name) != found.get(name):
            yield f"{name} was changed, added or removed after its release was frozen"


def code_of(path: Path) -> str:
    """With the headers beside it that it includes, and without comments or strings."""
    text = path.read_text(encoding="utf-8")
    beside = re.findall(r'^#include "(.*)"', text, re.M)
    text = re.sub(r'"(\\.|[^"\\\n])*"|//[^\n]*|/\*.*?\*/', " ", text, flags=re.S)
    return text + "".join(code_of(path.parent / name) for name in beside)


def unused_names(release: Path) -> Iterator[str]:
    """A name counts only in a program that includes the name's header itself."""
    programs = [code_of(path) for path in release.glob("*_test.c*")]
    build = (release.parent / "BUILD").read_text(encoding="utf-8")
    for heading, line in listing.parse((release / "signatures.txt").read_text(encoding="utf-8")):
        name = line.partition("  ")[0]
        if heading == listing.TARGETS:
            used = f'"{name}"' in build
        else:
            last = name.rpartition("::")[2]
            use = re.compile(SPELT_AS.get(last, rf"(?<!\w){re.escape(last)}(?!\w)"))
            used = any(use.search(re.sub("#include .*", "", code))
                       for code in programs if f"#include {heading}" in code)
        if not used:
            yield f"the tests of release {release.name} do not use {name}"


def problems(root: Path) -> list[str]:
    releases = [path for path in root.glob("tests/released/*") if path.is_dir()]
    return sorted({*edits(root), *(each for path in releases for each in unused_names(path))})


if __name__ == "__main__":
    sys.exit("\n".join(problems(Path(sys.argv[1]))) or None)
