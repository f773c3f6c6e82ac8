"""Every panic message that docs/troubleshooting.md explains is one that the library has."""

import re
from collections.abc import Iterator
from pathlib import Path

PAGE = "docs/troubleshooting.md"
LIBRARY = ["alloc", "lib", "sync", "trees"]


def quoted(root: Path) -> list[str]:
    """The code spans in a row's first cell or a list's item, from the first such section on."""
    _, _, sections = (root / PAGE).read_text(encoding="utf-8").partition("\n### Messages")
    starts = re.findall(r"^[|-] ([^|\n]*)", sections, re.MULTILINE)
    return [message for start in starts for message in re.findall(r"`([^`]+)`", start)]


def problems(root: Path) -> Iterator[str]:
    code = "".join(path.read_text(encoding="utf-8")
                   for folder in LIBRARY for path in (root / folder).rglob("*")
                   if path.suffix in (".h", ".cc"))
    code = re.sub(r'"\s+"', "", code)  # Adjacent literals are one string.
    messages = quoted(root)
    if not messages:
        yield f"{PAGE} has no section whose heading begins with Messages"
    for message in messages:
        if message not in code:
            yield f"{PAGE}: the library has no message with: {message}"
