"""The public declarations of each header, in its own order and words.

reader.py says which members a class has. Their text comes from the class that declares them, which
may be a base in grain::detail.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from tools.checks.api import spelling
from tools.checks.api.compiler import (Access, Compiler, Cursor, Kind, Place, full_name, is_detail,
                                       place_of)
from tools.checks.api.source import Source, realigned, uncommented

_CLASSES = (Kind.CLASS_DECL, Kind.STRUCT_DECL, Kind.CLASS_TEMPLATE)
_ALIASES = (Kind.TYPE_ALIAS_DECL, Kind.TYPEDEF_DECL)
_FUNCTIONS = (Kind.FUNCTION_DECL, Kind.FUNCTION_TEMPLATE, Kind.CXX_METHOD, Kind.CONSTRUCTOR,
              Kind.DESTRUCTOR, Kind.CONVERSION_FUNCTION)

CONSTRUCTORS = "constructors"
UNSPECIFIED = f"/* {spelling.UNSPECIFIED} */"


@dataclass
class Instance:
    """What reader.py found in one instantiation of a class."""

    definition: Place
    # Each public member, with the type that it stands for if it is an alias.
    members: dict[Place, str] = field(default_factory=dict)
    # The template arguments of each class that declares one.
    arguments: dict[Place, list[str]] = field(default_factory=dict)

    def add(self, member: Cursor) -> None:
        is_alias = member.kind in _ALIASES
        self.members[place_of(member)] = (
            spelling.of_type(member.underlying_typedef_type) if is_alias else "")
        owner = member.semantic_parent
        if place_of(owner) not in self.arguments:
            self.arguments[place_of(owner)] = [
                spelling.of_type(owner.type.get_template_argument_type(number))
                for number in range(owner.type.get_num_template_arguments())]


class Item(NamedTuple):
    place: Place
    name: str
    before: str  # See Source.before.
    code: str
    after: str


class Part(NamedTuple):
    """The members that a class declares itself, or has from one base class."""

    items: list[Item]
    has_own_entry: bool  # It is a public base class.


class Class(NamedTuple):
    name: str
    comment: str
    head: str
    own: list[Item]
    bases: list[Part]
    inner: list["Class"]
    identity: frozenset[tuple[Place, str]]  # The same for two names of one class.


class Header(NamedTuple):
    name: str  # Such as grain/lib/status.h.
    comment: str
    sequels: dict[str, str]  # The comments of private headers that it sends its reader to.
    names: list[str]
    parts: list[Item | Class]


def _special_name(member: Cursor, cls: Cursor) -> str | None:
    """For the members that reader.py does not look up by name."""
    name = member.spelling.partition("<")[0]
    if name == cls.spelling:
        return CONSTRUCTORS
    if member.kind == Kind.DESTRUCTOR:
        return "destructor"
    return member.spelling if re.fullmatch(r"operator( .*|=|==|!=|<=>)", member.spelling) else None


def _parameters(cls: Cursor) -> list[str]:
    return [each.spelling for each in cls.get_children()
            if each.kind in spelling.TEMPLATE_PARAMETERS]


def _reworded(item: Item, words: Mapping[str, str]) -> Item:
    code = re.sub(r"\w+", lambda word: words.get(word[0], word[0]), item.code)
    return item._replace(code=realigned(code))


def _used(using: Item, bases: Sequence[Part]) -> Iterator[Item]:
    """Takes from the bases what a using-declaration names, to stand in its place."""
    remark = re.sub(r"^ *// (\(.*?\)(: |$))?", "", using.after)  # The code has the parameters.
    before = using.before + (remark and f"// {remark[0].upper()}{remark[1:]}\n")
    for base in bases:
        for item in [each for each in base.items if each.name == using.name]:
            base.items.remove(item)
            yield item._replace(before=before + item.before.lstrip("\n"))
            before = ""


class Outliner:
    """`instances` has each public class by name, the nested ones too."""

    def __init__(self, compiler: Compiler, include: Path,
                 instances: Mapping[str, Instance]) -> None:
        self._compiler = compiler
        self._include = include
        self._instances = instances
        self._sources: dict[str, Source] = {}

    def _source(self, file: str) -> Source:
        if file not in self._sources:
            self._sources[file] = Source(Path(file))
        return self._sources[file]

    def _item(self, cursor: Cursor, name: str, whole: Cursor = None) -> Item:
        """`whole` is the friend declaration around it, if any."""
        place = place_of(cursor)
        source = self._source(place.file)
        start = source.start_of((cursor if whole is None else whole).extent.start.offset)
        if cursor.kind in _FUNCTIONS:
            end = source.end_of(place.offset, with_body=False)
        else:
            end = source.end_of(start, with_body=True)
        code = source.code(start, end) + ";"
        code = re.sub(r"GRAIN_DETAIL_STORAGE\((.*), .*\);", r"/* Private bytes: \1. */", code)
        if cursor.kind == Kind.VAR_DECL:
            code = re.sub(r"\bdetail::\S+", UNSPECIFIED, code, count=1)
        elif cursor.kind == Kind.TYPE_ALIAS_TEMPLATE_DECL and "detail::" in code:
            code = re.sub(r"(using \w+ =).*", rf"\1 {UNSPECIFIED};", code, flags=re.S)
        return Item(place, name, source.before(start),
                    realigned(code) if cursor.kind in _FUNCTIONS else code, source.after(end))

    def _members(self, cls: Cursor, instance: Instance, with_special: bool) -> Iterator[Item]:
        """Those that `cls` declares. A using-declaration has no code."""
        for child in cls.get_children():
            is_public = child.access_specifier == Access.PUBLIC
            if child.kind == Kind.FRIEND_DECL:
                yield from (self._item(each, each.spelling, child) for each in child.get_children()
                            if each.kind in _FUNCTIONS)
            elif child.kind == Kind.USING_DECLARATION:
                yield self._item(child, child.spelling)._replace(code="")
            elif child.kind in _FUNCTIONS and (special := _special_name(child, cls)):
                item = self._item(child, special)
                if is_public and with_special and "detail::" not in item.code:
                    yield item
            elif child.kind.is_declaration() and place_of(child) in instance.members:
                item = self._item(child, child.spelling)
                meaning = instance.members[item.place].replace(spelling.UNSPECIFIED, UNSPECIFIED)
                if child.kind in _CLASSES:
                    item = item._replace(before="\n" * item.before.startswith("\n"),
                                         code=f"{self._head(child).partition(' : ')[0]};")
                elif meaning.endswith(UNSPECIFIED) or (is_detail(cls) and meaning
                                                       and "typename " in item.code):
                    item = item._replace(code=f"using {item.name} = {meaning};")
                yield item

    def _head(self, cls: Cursor) -> str:
        """With its base classes, if they are public."""
        source, name = self._source(cls.location.file.name), cls.location.offset
        head = source.code(source.start_of(cls.extent.start.offset), source.end_of(name, False))
        bases = source.bases(name)
        is_shown = "detail::" not in bases and (cls.kind == Kind.STRUCT_DECL or "public " in bases)
        return f"{head} {bases}".rstrip() if is_shown else head

    def _base(self, place: Place, instance: Instance, heir: str, with_special: bool) -> Part:
        """Its members, in the terms of the class that inherits them."""
        cls = self._compiler.class_at(place)
        # An argument that is a map or a policy is right only for the instantiation that was read.
        words = {name: meaning for name, meaning in zip(_parameters(cls), instance.arguments[place])
                 if meaning and not re.search(f"Alloc>|_policy|{spelling.UNSPECIFIED}", meaning)}
        words[cls.spelling] = heir
        members = self._members(cls, instance, with_special and is_detail(cls))
        return Part([_reworded(item, words) for item in members if item.code],
                    has_own_entry=not is_detail(cls))

    def _class(self, name: str) -> Class:
        instance = self._instances[name]
        cls = self._compiler.class_at(instance.definition)
        own_name = name.rpartition("::")[2].removesuffix("()")
        own = list(self._members(cls, instance, with_special=True))
        inherits = not is_detail(cls) and all(item.name != CONSTRUCTORS for item in own)
        bases = [self._base(place, instance, own_name, with_special=inherits)
                 for place in sorted(instance.arguments) if place != instance.definition]
        own = [each for item in own for each in ([item] if item.code else _used(item, bases))]

        source = self._source(instance.definition.file)
        before = source.before(source.start_of(cls.extent.start.offset))
        head, comment = self._head(cls), uncommented(before.rpartition("\n\n")[2])
        if is_detail(cls):  # Only grain makes one from other things, and knows its parameters.
            head = f"class {own_name}"
            own = [_reworded(item, {cls.spelling: own_name}) for item in own
                   if item.name != CONSTRUCTORS
                   or re.search(rf"\((const )?({cls.spelling}\b|\))", item.code)]
            for parameter in _parameters(cls):
                if not any(re.search(rf"\b{parameter}\b", item.code) for item in own):
                    comment = re.sub(rf"[^.]*`{parameter}`[^.]*\.", "", comment).strip()

        order = {item.name: number for number, item in enumerate(own)}
        inner = sorted((each for each in self._instances if each.rpartition("::")[0] == name),
                       key=lambda each: order.get(each.rpartition("::")[2], len(own)))
        return Class(name, comment, head, own, [base for base in bases if base.items],
                     [self._class(each) for each in inner], frozenset(instance.members.items()))

    def header(self, name: str, declared: Sequence[Cursor], macros: Sequence[str]) -> Header:
        file = str(self._include / name)
        source = self._source(file)
        parts: dict[int, Item | Class] = {}
        for cursor in declared:
            if full_name(cursor).startswith("grain::") and cursor.kind in _CLASSES:
                parts[cursor.location.offset] = self._class(full_name(cursor))
                continue
            if cursor.kind == Kind.ENUM_CONSTANT_DECL:
                cursor = cursor.semantic_parent
            # A C typedef comes after the struct that it holds, and replaces it.
            end = source.end_of(cursor.location.offset, with_body=cursor.kind not in _FUNCTIONS)
            parts[end] = self._item(cursor, cursor.spelling)
        for macro, (start, end) in source.macros().items():
            if macro in macros:
                parts[start] = Item(Place(file, start), macro, source.before(start),
                                    source.code(start, end), source.after(end))
        comment = source.opening()
        sequels = {other: self._source(str(self._include / other)).opening()
                   for other in re.findall(r"<(grain/\w+/\w+/\w+\.h)> has the calls", comment)}
        names = [full_name(each).removeprefix("grain::") for each in declared] + list(macros)
        return Header(name, comment, sequels, list(dict.fromkeys(names)),
                      [parts[offset] for offset in sorted(parts)])
