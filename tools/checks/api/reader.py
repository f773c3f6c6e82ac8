"""Finds all that the headers declare outside grain::detail, with the public members of each.

Members are looked up in an instantiation, as a program would find them. So it does not matter
which base class declares one, or through which private aliases.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from tools.checks.api import spelling, stand_ins
from tools.checks.api.abilities import Abilities
from tools.checks.api.compiler import (Access, Availability, Compiler, Cursor, Kind, full_name,
                                       integer_value, is_detail, overloads, place_of)
from tools.checks.api.listing import Entry
from tools.checks.api.outline import Header, Instance, Outliner
from tools.checks.api.spelling import UNSPECIFIED, Spellings

FOLDERS = ("alloc", "lib", "sync", "trees")

# Outside grain::detail, as a macro must be, and yet not for programs to use.
RESERVED = re.compile(
    r"GRAIN_(INLINE|INLINE_LAMBDA|NOINLINE|COLD|NOEXCEPT|ASSERT|HAS_FEATURE|TSAN|ASAN|WATCHED"
    r"|DEBUG|\w+_VECTORS|AVX2|AVX512|DETAIL_\w+)|grain_detail_\w+"
)

# Programs see only pointers to these.
OPAQUE = ("grain_table",)

# Calls that return a class with no public name, whose members the reference shows.
RESULTS = {"grain::ca_map": ("cursor", "items")}

CLASSES = (Kind.CLASS_DECL, Kind.STRUCT_DECL, Kind.CLASS_TEMPLATE)
ALIASES = (Kind.TYPE_ALIAS_DECL, Kind.TYPEDEF_DECL)
FUNCTIONS = (Kind.FUNCTION_DECL, Kind.FUNCTION_TEMPLATE, Kind.CXX_METHOD)

# An owner, one of its members or "", and how that is spelt.
Fact = tuple[str, str, Spellings]


class Surface(NamedTuple):
    entries: list[Entry]  # For the lists.
    headers: list[Header]  # For the reference.


def _declarations(scope: Cursor, library: Path) -> Iterator[Cursor]:
    for child in scope.get_children():
        place = child.location.file
        if place is None or not place.name.startswith(f"{library}/"):
            continue
        if not child.kind.is_declaration() or is_detail(child):
            continue
        if child.kind == Kind.NAMESPACE or not child.spelling:  # extern "C", a plain enum.
            yield from _declarations(child, library)
        elif child.semantic_parent.kind in CLASSES or RESERVED.fullmatch(child.spelling):
            continue  # The first is a member that is defined outside its class.
        elif child.kind not in CLASSES or (child.is_definition() and child.spelling not in OPAQUE):
            yield child


def _using_declarations(scope: Cursor) -> Iterator[Cursor]:
    for child in scope.get_children():
        if child.kind == Kind.USING_DECLARATION:
            yield child
        elif child.kind in (Kind.NAMESPACE, *CLASSES) and full_name(child).startswith("grain"):
            yield from _using_declarations(child)


def _describe(cursor: Cursor) -> Spellings:
    """One declaration, without what is inside it."""
    if cursor.kind in FUNCTIONS:
        return spelling.function(cursor)
    if cursor.kind in CLASSES:
        return spelling.joined(spelling.template_head(cursor), ["class"])
    if cursor.kind in ALIASES:
        return [f"type = {spelling.of_type(cursor.underlying_typedef_type)}"]
    if cursor.kind == Kind.TYPE_ALIAS_TEMPLATE_DECL:
        return spelling.joined(spelling.template_head(cursor), ["type"])
    if cursor.kind == Kind.ENUM_DECL:
        scoped = "enum class" if cursor.is_scoped_enum() else "enum"
        return [f"{scoped} of {spelling.of_type(cursor.enum_type)}"]
    if cursor.kind == Kind.ENUM_CONSTANT_DECL:
        return [f"= {cursor.enum_value}"]
    if cursor.kind == Kind.VAR_DECL:
        return [f"static {spelling.of_type(cursor.type)}"]
    if "concept" in (each.spelling for each in cursor.get_tokens()):
        return ["concept"]
    return ["declared"]


def _fields(cls: Cursor, is_c: bool) -> Iterator[tuple[str, Spellings]]:
    """In C++, their order is public. In C, so are their offsets."""
    fields = [each for each in cls.get_fields() if each.access_specifier == Access.PUBLIC]
    for number, field in enumerate(fields, 1):
        if RESERVED.fullmatch(field.spelling):
            continue
        place = f"at byte {field.get_field_offsetof() // 8}" if is_c else f"field {number}"
        yield field.spelling, [f"{spelling.of_type(field.type)}, {place}"]
    if is_c:
        yield "", [f"aligned to {cls.get_align()}"]
        if all(field.spelling != "struct_size" for field in fields):  # With that, it may grow.
            yield "", [f"{cls.get_size()} bytes"]


class _Classes:
    """Lists the members of classes."""

    def __init__(self, compiler: Compiler, abilities: Abilities) -> None:
        self._compiler = compiler
        self._abilities = abilities
        self.instances: dict[str, Instance] = {}
        self._redeclared = {(each.semantic_parent.spelling, each.spelling): each.access_specifier
                            for each in _using_declarations(compiler.prelude.cursor)}

    def _is_public(self, member: Cursor, classes: list[str]) -> bool:
        """The first of `classes` that declares it, or names it after `using`, decides."""
        access = member.access_specifier
        for cls in classes:
            if cls == classes[0] == member.semantic_parent.spelling:
                break
            if (cls, member.spelling) in self._redeclared:
                access = self._redeclared[cls, member.spelling]
                break
        return bool(access == Access.PUBLIC and member.availability != Availability.NOT_AVAILABLE)

    def facts(self, name: str, cls: str) -> Iterator[Fact]:
        """`cls` is the type that stands for `name`."""
        tried = re.compile(r"operator( .*|=|==|!=|<=>)")  # See abilities.py.
        members = sorted(each for each in self._compiler.members(cls)
                         if not tried.fullmatch(each))
        plain = f"stand_in::plain<{cls}>::type"
        probes = "".join(f"struct of{number} : subject {{ using subject::{member}; }};\n"
                         for number, member in enumerate(["subject", *members]))
        found = self._compiler.declarations(
            f"using subject = {plain};\n{probes}", private=True)
        type_ = found["subject"].underlying_typedef_type.get_canonical()

        def public(number: int) -> Iterator[Cursor]:
            classes = [type_.get_declaration().spelling, *members] if number > 0 else []
            for using in found[f"of{number}"].get_children():
                if using.kind == Kind.USING_DECLARATION:
                    yield from (each for each in overloads(using) if self._is_public(each, classes))

        is_c = not name.startswith("grain::")
        fields = dict(each for each in _fields(type_, is_c) if each[0])
        yield from ((name, member, text) for member, text in _fields(type_, is_c))
        if is_c:
            return
        instance = self.instances[name] = Instance(place_of(type_.get_declaration()))
        yield from ((name, member, text) for member, text in self._abilities.of(plain))
        is_hidden = is_detail(type_.get_declaration())
        if fields and not is_hidden and self._abilities.is_aggregate(cls):
            yield name, "", ["aggregate"]
        for constructor in public(0):
            if text := self._constructor(constructor):
                yield name, "", text
        for number, member in enumerate(members, 1):
            for cursor in public(number):
                # Each class and each of its bases has its own name as a member.
                own = (type_.get_declaration().spelling, cursor.semantic_parent.spelling)
                if member in own or (cursor.kind in FUNCTIONS
                                     and self._abilities.is_ruled_out(plain, cursor)):
                    continue
                if not (is_hidden and cursor.kind == Kind.FUNCTION_TEMPLATE
                        and self._abilities.refuses_every_call(plain, cursor)):
                    instance.add(cursor)
                if member not in fields:
                    yield from self._member(name, cls, member, cursor)

    @staticmethod
    def _constructor(cursor: Cursor) -> Spellings | None:
        """Leaves out those that only grain can call, and those that abilities.py tries."""
        if cursor.is_copy_constructor() or cursor.is_move_constructor():
            return None
        text = spelling.function(cursor, is_constructor=True)
        if UNSPECIFIED in text[0] or "..." in text[0] or "()" in text[0]:
            return None
        return spelling.joined(["constructor"], text)

    def _member(self, name: str, cls: str, member: str, cursor: Cursor) -> Iterator[Fact]:
        text = _describe(cursor)
        if cursor.kind == Kind.FIELD_DECL:
            text = [f"{spelling.of_type(cursor.type)}, inherited"]
        elif cursor.kind in ALIASES and "_policy" in name:  # A policy's choices may change.
            text = ["type"]
        yield name, member, text
        if cursor.kind == Kind.ENUM_DECL:
            yield from _enumerators(f"{name}::{member}", cursor)
        if cursor.kind in CLASSES[:2] or _names_hidden_class(cursor, text):
            yield from self.facts(f"{name}::{member}", f"{cls}::{member}")


def _names_hidden_class(cursor: Cursor, text: Spellings) -> bool:
    return (text[0] in (f"type = {UNSPECIFIED}", f"type = const {UNSPECIFIED}")
            and cursor.underlying_typedef_type.get_canonical().get_declaration().kind in CLASSES)


def _enumerators(name: str, enum: Cursor) -> Iterator[Fact]:
    for each in enum.get_children():
        if each.kind == Kind.ENUM_CONSTANT_DECL:
            yield name, each.spelling, _describe(each)


def _macros(text: str, compiler: Compiler) -> Iterator[Fact]:
    """From the text, so that every branch of an #if counts. The version's value may change."""
    for name, no_number in re.findall(r"^# *define (\w+)(\(| +\{)?", text, re.M):
        if RESERVED.fullmatch(name):
            continue
        if no_number or name.startswith("GRAIN_VERSION"):
            yield name, "", ["macro"]
            continue
        found = compiler.declarations(
            f"#ifdef {name}\n#if {name} + 0\nconstexpr auto value = {name};\n#endif\n#endif\n")
        value = found.get("value")
        yield name, "", [f"macro = {spelling.of_type(value.type)} {integer_value(value)}"
                         if value is not None else "macro"]


def read(root: Path, scratch: Path) -> Surface:
    library = scratch / "grain"
    library.symlink_to(root.absolute())
    headers = sorted(path.relative_to(scratch)
                     for folder in FOLDERS for path in (library / folder).rglob("*.h"))
    prelude = "".join(f"#include <{header}>\n" for header in headers) + stand_ins.SOURCE
    compiler = Compiler(prelude, scratch, scratch)

    declared = list(_declarations(compiler.prelude.cursor, library))
    types = {full_name(each): stand_ins.instantiation(full_name(each))
             if each.kind == Kind.CLASS_TEMPLATE else full_name(each)
             for each in declared if each.kind in CLASSES}
    peers = {name: types[f"grain::{name}"] for name in ("entry", "bytes_view")
             if f"grain::{name}" in types}
    classes = _Classes(compiler, Abilities(compiler, peers))

    def facts(cursor: Cursor) -> Iterator[Fact]:
        name, text = full_name(cursor), _describe(cursor)
        yield name, "", text
        if cursor.kind == Kind.ENUM_DECL:
            yield from _enumerators(name, cursor)
        elif cursor.kind in CLASSES or _names_hidden_class(cursor, text):
            yield from classes.facts(name, types.get(name, name))

    entries = [Entry(f"<{Path(cursor.location.file.name).relative_to(scratch)}>", *fact)
               for cursor in declared for fact in facts(cursor)]
    for name in sorted(RESULTS.keys() & types.keys()):
        for call in RESULTS[name]:
            result = f"decltype(stand_in::made<{types[name]}&>().{call}())"
            list(classes.facts(f"{name}::{call}()", result))  # Only the instances are wanted.

    outliner = Outliner(compiler, scratch, classes.instances)
    by_file = defaultdict(list)
    for cursor in declared:
        by_file[cursor.location.file.name].append(cursor)
    outlines = []
    for header in headers:
        macros = list(_macros((scratch / header).read_text(encoding="utf-8"), compiler))
        entries += [Entry(f"<{header}>", *fact) for fact in macros]
        if (own := by_file[str(scratch / header)]) or macros:
            outlines.append(outliner.header(str(header), own, [name for name, _, _ in macros]))
    return Surface(entries, outlines)
