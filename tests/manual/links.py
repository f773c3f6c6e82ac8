"""Every relative link in the manual leads to a file of the project, and to an anchor in it."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path
from urllib.parse import unquote, urlsplit

from tests.manual.pages import Page, manual


def problems(root: Path) -> Iterator[str]:
    anchors_of = cache(lambda path: Page(path).anchors())
    for page in manual(root):
        for link in page.links():
            url = urlsplit(link.target)
            if url.scheme or url.netloc:
                continue
            where = f"{page.path.relative_to(root)}:{link.line}: the link to {link.target}"
            path = (page.path.parent / unquote(url.path)).resolve() if url.path else page.path
            if not path.is_relative_to(root):
                yield f"{where} leaves the project"
            elif not path.exists():
                yield f"{where} names no file"
            elif url.fragment and path.suffix != ".md":
                yield f"{where} has an anchor, which only a page can have"
            elif url.fragment and unquote(url.fragment) not in anchors_of(path):
                yield f"{where} names no heading of {path.name}"
