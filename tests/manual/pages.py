"""Reads the manual's pages: their fenced blocks, their links and their anchors."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from markdown_it import MarkdownIt
from markdown_it.token import Token

PARSER = MarkdownIt("commonmark").enable("table")


@dataclass(frozen=True)
class Block:
    line: int
    language: str
    text: str


@dataclass(frozen=True)
class Link:
    line: int  # Where its paragraph or its table's row begins.
    target: str


class Page:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._tokens = PARSER.parse(path.read_text(encoding="utf-8"))

    def _numbered(self) -> Iterator[tuple[int, Token]]:
        line = 1
        for token in self._tokens:
            if token.map:
                line = token.map[0] + 1
            yield line, token

    def blocks(self) -> Iterator[Block]:
        for line, token in self._numbered():
            if token.type == "fence":
                yield Block(line, token.info.strip().partition(" ")[0], token.content)

    def links(self) -> Iterator[Link]:
        for line, token in self._numbered():
            for child in token.children or []:
                if child.type in ("link_open", "image"):
                    yield Link(line, str(child.attrGet("href") or child.attrGet("src") or ""))

    def anchors(self) -> set[str]:
        """Those that GitHub makes of the headings, and those of <a> elements."""
        found: set[str] = set()
        seen: Counter[str] = Counter()
        for opening, inline in zip(self._tokens, self._tokens[1:]):
            if opening.type == "heading_open":
                words = "".join(child.content for child in inline.children or []
                                if child.type in ("text", "code_inline"))
                anchor = re.sub(r"[^\w\- ]", "", words.lower()).replace(" ", "-")
                found.add(f"{anchor}-{seen[anchor]}" if seen[anchor] else anchor)
                seen[anchor] += 1
        for token in self._tokens:
            for part in [token, *(token.children or [])]:
                if part.type in ("html_block", "html_inline"):
                    found.update(re.findall(r'<a\s+(?:id|name)="([^"]+)"', part.content))
        return found


def manual(root: Path) -> list[Page]:
    paths = [root / "README.md", *sorted(root.glob("docs/**/*.md"))]
    return [Page(path) for path in paths]
