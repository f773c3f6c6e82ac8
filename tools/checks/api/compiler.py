"""Asks Clang about small programs that follow the library's headers."""

import re
import subprocess
from collections.abc import Sequence
from ctypes import c_int, c_longlong, c_uint, c_void_p
from pathlib import Path
from typing import Any, NamedTuple

from clang.cindex import (  # type: ignore[import]
    AccessSpecifier as Access,
    AvailabilityKind as Availability,
    Cursor as CursorClass,
    CursorKind as Kind,
    Diagnostic,
    Index,
    RefQualifierKind as Reference,
    SourceLocation,
    TranslationUnit,
    conf,
)

__all__ = ["Access", "Availability", "Compiler", "Cursor", "Kind", "Place", "Reference",
           "full_name", "integer_value", "is_detail", "overloads", "place_of", "printed"]

Cursor = Any

# The bindings lack these.
_lib = conf.lib
for _name, _parameters, _result in (
        ("getCursorPrintingPolicy", [CursorClass], c_void_p),
        ("PrintingPolicy_setProperty", [c_void_p, c_int, c_uint], None),
        ("PrintingPolicy_dispose", [c_void_p], None),
        ("getCursorPrettyPrinted", [CursorClass, c_void_p], _lib.clang_getCursorSpelling.restype),
        ("Cursor_Evaluate", [CursorClass], c_void_p),
        ("EvalResult_getKind", [c_void_p], c_int),
        ("EvalResult_getAsLongLong", [c_void_p], c_longlong),
        ("EvalResult_dispose", [c_void_p], None)):
    _function = getattr(_lib, f"clang_{_name}")
    _function.argtypes, _function.restype = _parameters, _result
_lib.clang_getCursorPrettyPrinted.errcheck = _lib.clang_getCursorSpelling.errcheck
_TERSE_OUTPUT = 17
_INTEGER = 1


class Place(NamedTuple):
    """Where a declaration's name stands. An instantiation's is that of its template."""

    file: str
    offset: int


def place_of(cursor: Cursor) -> Place:
    return Place(cursor.location.file.name, cursor.location.offset)


def full_name(cursor: Cursor) -> str:
    parts = []
    while cursor is not None and cursor.kind != Kind.TRANSLATION_UNIT:
        parts.append(cursor.spelling)
        cursor = cursor.semantic_parent
    return "::".join(part for part in reversed(parts) if part)


def is_detail(cursor: Cursor) -> bool:
    return full_name(cursor).split("::")[:2] == ["grain", "detail"]


def printed(cursor: Cursor) -> str:
    """A declaration as Clang would write it, without a body."""
    policy = _lib.clang_getCursorPrintingPolicy(cursor)
    _lib.clang_PrintingPolicy_setProperty(policy, _TERSE_OUTPUT, 1)
    text = str(_lib.clang_getCursorPrettyPrinted(cursor, policy))
    _lib.clang_PrintingPolicy_dispose(policy)
    return text


def integer_value(cursor: Cursor) -> int | None:
    result = _lib.clang_Cursor_Evaluate(cursor)
    if not result:
        return None
    is_integer = _lib.clang_EvalResult_getKind(result) == _INTEGER
    value = int(_lib.clang_EvalResult_getAsLongLong(result)) if is_integer else None
    _lib.clang_EvalResult_dispose(result)
    return value


def overloads(using: Cursor) -> list[Cursor]:
    """All that a using-declaration brings in."""
    found = using.referenced
    return [_lib.clang_getOverloadedDecl(found, index)
            for index in range(_lib.clang_getNumOverloadedDecls(found))]


def _checked(unit: Any) -> Any:
    for problem in unit.diagnostics:
        if problem.severity >= Diagnostic.Error:
            raise SystemExit(str(problem))
    return unit


class Compiler:
    """Parses `prelude` once, and then each program as if it came after."""

    def __init__(self, prelude: str, include: Path, scratch: Path) -> None:
        self._index = Index.create(excludeDecls=True)
        flags = ["-std=c++20", f"-I{include}"]
        header, compiled = scratch / "prelude.h", scratch / "prelude.pch"
        header.write_text(prelude, encoding="utf-8")
        command = ["clang++", "-xc++-header", "-fpch-instantiate-templates", *flags]
        if subprocess.run([*command, header, "-o", compiled]).returncode != 0:
            raise SystemExit("the headers do not compile")
        self.prelude = Index.create().parse(str(header), ["-xc++-header", *flags],
                                            options=TranslationUnit.PARSE_SKIP_FUNCTION_BODIES)
        self._flags = [*flags, "-include-pch", str(compiled)]
        self._empty = self._parse("", [])

    def _parse(self, source: str, flags: Sequence[str]) -> Any:
        return _checked(self._index.parse("probe.cc", [*self._flags, *flags],
                                          [("probe.cc", source)]))

    def class_at(self, place: Place) -> Cursor:
        """As the header has it: a template, and not an instantiation."""
        file = self.prelude.get_file(place.file)
        return CursorClass.from_location(
            self.prelude, SourceLocation.from_offset(self.prelude, file, place.offset))

    def declarations(self, source: str, private: bool = False) -> dict[str, Cursor]:
        """Those of `source`, by name. With `private`, it may name private members."""
        unit = self._parse(source, ["-fno-access-control"] if private else [])
        return {each.spelling: each for each in unit.cursor.get_children()}

    def members(self, cls: str) -> set[str]:
        """The public ones, inherited too, and the names of its public bases. Clang also lets in
        whatever a using-declaration names."""
        source = f"using subject = {cls}; static_assert(sizeof(subject)); void f() {{ subject::"
        offers = self._empty.codeComplete("probe.cc", 1, len(source) + 1,
                                          unsaved_files=[("probe.cc", source + " }")])
        names = set()
        for offer in offers.results:
            if str(offer.string.availability) == "Available":
                names |= {chunk.spelling for chunk in offer.string if chunk.isKindTypedText()}
        return {name for name in names if re.match(r"\w", name)}
