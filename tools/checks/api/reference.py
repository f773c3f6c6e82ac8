"""Writes the outlines of the headers as docs/reference.md and the pages in docs/reference/."""

import re
import textwrap
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from tools.checks.api.compiler import Place
from tools.checks.api.outline import CONSTRUCTORS, UNSPECIFIED, Class, Header, Item
from tools.checks.api.source import uncommented

INDEX = "docs/reference.md"
FOLDER = "docs/reference"
_NOTICE = "<!-- tools/checks/surface --fix writes this file from the headers. -->"

_MARKUP = re.compile(r"`[^`]*`|<grain/\S+\.h>|[<*]|\b_|_\b")

# So few members of a private base class are shown again, rather than linked to.
_FEW = 8


class _Page(NamedTuple):
    name: str
    title: str
    guides: str  # The pages of the manual that explain it.
    headers: str  # Patterns, in the page's order.


_PAGES = (
    _Page("ca_map", "ca_map and ca_set", "ca_map interface cursors",
          "trees/ca_map trees/ca_set trees/ca_policy trees/tree_stats"),
    _Page("lfca_map", "lfca_map and lfca_set", "lfca",
          "trees/lfca_map trees/lfca_set trees/lfca_.*"),
    _Page("cf_maps", "The contention-friendly maps and sets", "cf",
          "trees/cf_map trees/cf_.*_map trees/cf_set trees/cf_.*_set trees/cf_.* trees/linux/.*"),
    _Page("queue", "The priority queue", "queue", "trees/ca_queue trees/.*queue.*"),
    _Page("keys", "Keys, orders and hashes", "keys", "trees/(bytes.*|compare|hash|key_.*)"),
    _Page("containers", "Containers", "containers", "trees/.*_container trees/container"),
    _Page("allocators", "Allocators", "allocators", "alloc/allocator alloc/slab_.* alloc/.*"),
    _Page("reclamation", "Reclamation", "reclamation", "sync/qsbr sync/retire_list"),
    _Page("c_table", "The table, for C", "table", "trees/table"),
    _Page("c_sync", "Locks, reclamation and the counter, for C", "c", "sync/sync"),
    _Page("locks", "Locks and the per-core counter", "locks",
          "sync/tatas_lock sync/(mcs|rw|seq|seq_rw)_lock sync/(cohort|hle|rtm)_lock sync/.*_lock "
          "sync/.*"),
    _Page("host", "The host", "porting linux", "lib/host lib/linux/.*"),
    _Page("basics", "Results, concepts, atomics and the rest", "interface",
          "lib/status lib/optional trees/entry trees/.* .*"),
)

_INTRODUCTION = f"""# Reference

{_NOTICE}

These pages show each public declaration as its header spells it, with its comment. C++ names are in
namespace `grain`.

- A class shows the members that it inherits too. A long list that several classes share is shown
  once, and the other classes name its members and link to it.
- `{UNSPECIFIED}` stands for a type whose name is private. Hold such a value with `auto`.
- A signature may mention other private names, such as those in `detail::`. A call never has to
  spell them. Leave a function's template arguments for the compiler to deduce.
- `GRAIN_NOEXCEPT` is `noexcept` in C++, and nothing in C.
"""


def _wrapped(text: str, indent: str = "") -> str:
    return textwrap.fill(text, 100, initial_indent=indent, subsequent_indent=indent,
                         break_long_words=False, break_on_hyphens=False)


def _anchor(heading: str) -> str:
    return re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-")


def _fenced(code: str) -> str:
    return "```cpp\n" + code.strip("\n") + "\n```"


def _prose(comment: str) -> Iterator[str]:
    """Markdown paragraphs. What a comment indents by four spaces is code."""
    for paragraph in filter(None, comment.split("\n\n")):
        if paragraph.startswith("    "):
            yield _fenced(textwrap.dedent(paragraph))
        else:
            text = _MARKUP.sub(_escaped, textwrap.dedent(paragraph))
            yield text if re.search(r"^- ", text, re.M) else _wrapped(text)


def _escaped(found: re.Match[str]) -> str:
    return f"\\{found[0]}" if len(found[0]) == 1 else f"`{found[0].strip('`')}`"


def _code(items: Iterable[Item]) -> str:
    return "".join(f"{item.before}{item.code}{item.after}\n" for item in items)


def _listed(names: Iterable[str]) -> str:
    return ", ".join(f"the {name}" if name == CONSTRUCTORS else f"`{name}`"
                     for name in dict.fromkeys(names))


class _Writer:
    """Writes the pages in order, and remembers where it has shown what."""

    def __init__(self) -> None:
        self._page = ""
        self._members: dict[Place, str] = {}  # Links to the classes.
        self._classes: dict[frozenset[tuple[Place, str]], str] = {}  # Names, by identity.
        self._sequels: set[str] = set()

    def page(self, page: _Page, headers: Sequence[Header]) -> Iterator[str]:
        self._page = page.name
        guides = ", ".join(f"[{name}.md](../{name}.md)" for name in page.guides.split())
        yield f"# {page.title}"
        yield _NOTICE
        yield _wrapped(f"This is a page of the [reference](../reference.md). The manual explains "
                       f"its subject in {guides}.")
        for header in headers:
            yield from self._header(header)

    def _header(self, header: Header) -> Iterator[str]:
        yield f"## `<{header.name}>`"
        # There, the rest of the comment argues that the algorithm is safe.
        is_proof = re.fullmatch(r"grain/sync/(?!sync\.h).*", header.name)
        comment = header.comment.partition("\n\n")[0] if is_proof else header.comment
        yield from _prose(comment)
        for name in sorted(header.sequels.keys() - self._sequels):
            self._sequels.add(name)
            yield f"These rules for the calls are from `<{name}>`."
            yield from _prose(header.sequels[name].partition("\n\n")[2])

        block: list[Item] = []
        for part in header.parts:
            heading = ""
            if isinstance(part, Item) and "\n\n" in part.before:
                heading, _, own = part.before.rpartition("\n\n")
                part = part._replace(before=own)
            if block and (heading or isinstance(part, Class)):
                yield _fenced(_code(block))
                block = []
            yield from _prose(uncommented(heading))
            if isinstance(part, Class):
                yield from self._class(part)
            else:
                block.append(part)
        if block:
            yield _fenced(_code(block))

    def _members_of(self, cls: Class) -> tuple[list[Item], dict[str, list[str]]]:
        """Those to show, and the names of the others by the link to where they were shown."""
        groups = [cls.own]
        links: dict[str, list[str]] = defaultdict(list)
        for base in cls.bases:
            is_long = base.has_own_entry or len(base.items) > _FEW
            owner = self._members.get(base.items[0].place) if is_long else None
            seen = [item for item in base.items if owner and self._members.get(item.place) == owner]
            if owner:
                links[owner] += [item.name for item in seen]
            groups.append([item for item in base.items if item not in seen])
        groups.sort(key=lambda group: (all(item.name != CONSTRUCTORS for item in group),
                                       -len(group)))
        items = []
        for first, *rest in filter(None, groups):
            items += [first._replace(before="\n" + first.before.lstrip("\n")), *rest]
        return items, links

    def _class(self, cls: Class) -> Iterator[str]:
        name = cls.name.removeprefix("grain::")
        title = f"What `{name}` returns" if name.endswith("()") else f"`{name}`"
        yield f"### {title}"
        if name.endswith("()"):
            yield "This class has no public name. The other ordered maps and sets return one too."
        yield from _prose(cls.comment)

        items, links = self._members_of(cls)
        for item in items:
            self._members.setdefault(item.place, f"[`{name}`]({self._page}.md#{_anchor(title)})")

        inner = []
        for each in cls.inner:
            twin = self._classes.setdefault(each.identity, each.name)
            if twin == each.name and each.identity:
                inner.append(each)
            note = f"/* see {twin.removeprefix('grain::')} */"
            items = [item._replace(code=item.code.replace(UNSPECIFIED, note))
                     if f"{cls.name}::{item.name}" == each.name else item for item in items]

        if body := textwrap.indent(_code(items).strip("\n"), "  "):
            access = "" if re.search(r"^struct ", cls.head, re.M) else " public:\n"
            yield _fenced(f"{cls.head} {{\n{access}{body}\n}};")
        else:
            yield _fenced(f"{cls.head} {{}};")
        for owner, names in links.items():
            yield _wrapped(f"It also has these members, whose signatures are under {owner}: "
                           f"{_listed(names)}.")
        for each in inner:
            yield from self._class(each)


def _sorted_into_pages(headers: Sequence[Header]) -> Iterator[tuple[_Page, list[Header]]]:
    """The first pattern that matches a header counts."""
    left = list(headers)
    for page in _PAGES:
        own = []
        for pattern in page.headers.split():
            own += [each for each in left if re.fullmatch(rf"grain/{pattern}\.h", each.name)]
            left = [each for each in left if each not in own]
        if own:
            yield page, own


def pages(headers: Sequence[Header]) -> dict[str, str]:
    """The text of each file, by its path from the root."""
    writer, index, found = _Writer(), _INTRODUCTION, {}
    for page, own in _sorted_into_pages(headers):
        found[f"{FOLDER}/{page.name}.md"] = "\n\n".join(writer.page(page, own)) + "\n"
        index += f"\n## [{page.title}](reference/{page.name}.md)\n\n"
        for header in own:
            link = f"[`<{header.name}>`](reference/{page.name}.md#{_anchor(header.name)})"
            index += f"- {link}:\n{_wrapped(_listed(header.names), '  ')}\n"
    return {INDEX: index} | found


def stale(root: Path, wanted: Mapping[str, str]) -> list[str]:
    """The files that are missing, different or left over."""
    found = {str(path.relative_to(root)): path.read_text(encoding="utf-8")
             for path in (*root.glob(INDEX), *root.glob(f"{FOLDER}/*.md"))}
    return sorted(name for name in {*found, *wanted} if found.get(name) != wanted.get(name))


def write(root: Path, wanted: Mapping[str, str]) -> None:
    (root / FOLDER).mkdir(exist_ok=True)
    for name in stale(root, wanted):
        if name in wanted:
            (root / name).write_text(wanted[name], encoding="utf-8")
        else:
            (root / name).unlink()
