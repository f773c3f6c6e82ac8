"""The files that list the public surface, and whether a listed release is still served."""

import re
import textwrap
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

TARGETS = "Bazel targets"


class Entry(NamedTuple):
    heading: str  # A header in angle brackets, or TARGETS.
    owner: str
    member: str
    spellings: Sequence[str]  # The real one first. See spelling.py.

    def lines(self) -> list[str]:
        name = f"{self.owner}::{self.member}" if self.member else self.owner
        return [f"{name}  {text}".rstrip() for text in self.spellings]


def _document(title: str, sections: Mapping[str, Sequence[str]]) -> str:
    text = f"# {title} tools/checks/surface --fix writes this file.\n"
    for heading in sorted(sections):
        text += f"\n{heading}\n" + "".join(f"  {line}\n" for line in sections[heading])
    return text


def names(entries: Sequence[Entry]) -> str:
    members = defaultdict(set)
    for entry in entries:
        members[entry.heading, entry.owner].add(entry.member)
    sections: dict[str, list[str]] = defaultdict(list)
    for (heading, owner), own in sorted(members.items()):
        line = f"{owner}: {', '.join(sorted(own - {''}))}".removesuffix(": ")
        sections[heading] += textwrap.wrap(line, 98, subsequent_indent="    ")
    return _document("All that programs may depend on, by name.", sections)


def signatures(entries: Sequence[Entry]) -> str:
    sections = defaultdict(set)
    for entry in entries:
        sections[entry.heading].add(entry.lines()[0])
    return _document("The signature of each public name.",
                     {heading: sorted(lines) for heading, lines in sections.items()})


def parse(signatures_text: str) -> Iterator[tuple[str, str]]:
    """Each line, with its heading."""
    heading = ""
    for line in signatures_text.splitlines():
        if line.startswith("  "):
            yield heading, line.strip()
        else:
            heading = line


def _reached_from(heading: str, root: Path) -> set[str]:
    """A header, and all that it includes."""
    reached, pending = set(), [heading]
    while pending:
        reached.add(current := pending.pop())
        path = root / current.removeprefix("<grain/").removesuffix(">")
        if path.is_file():
            found = re.findall(r"^#include (<grain/.*>)", path.read_text(encoding="utf-8"), re.M)
            pending += set(found) - reached
    return reached


def breaks(released: str, entries: Sequence[Entry], root: Path) -> list[str]:
    """The lines of a release's signatures that their header no longer serves."""
    served = defaultdict(set)
    for entry in entries:
        for line in entry.lines():
            served[line].add(entry.heading)
    return [f"{heading} {line}" for heading, line in parse(released)
            if heading not in served[line] and not served[line] & _reached_from(heading, root)]
