"""What can be done with a class, where that may be declared in many ways or not at all.

Special members, comparisons and conversions are found by trying them.
"""

import re
from collections.abc import Iterator

from tools.checks.api import spelling
from tools.checks.api.compiler import Compiler, Cursor, Kind, integer_value, printed
from tools.checks.api.spelling import Spellings

# A member's name, how the ability is listed, and an expression that needs it. $(T) is a T.
Trial = tuple[str, str, str]


def _trials(peers: dict[str, str]) -> Iterator[Trial]:
    yield "", "default constructor", "T()"
    yield "", "copy constructor", "T($(const T&))"
    yield "", "move constructor", "T($(T&&))"
    yield "", "copy assignment", "$(T&) = $(const T&)"
    yield "", "move assignment", "$(T&) = $(T&&)"
    for names in (["Alloc"], ["Compare"], ["Hash"], ["Compare", "Alloc"], ["Hash", "Alloc"]):
        arguments = ", ".join(f"$(const stand_in::{name}&)" for name in names)
        yield "", f"constructible from {', '.join(names)}", f"T({arguments})"
    yield "operator bool", "explicit", "static_cast<bool>($(const T&))"
    if "entry" in peers:
        yield "operator entry", "implicit", f"$(const T&).operator {peers['entry']}()"
    for name, other in ({"itself": "T", "V": "stand_in::V"} | peers).items():
        for sign in ("==", "<=>"):
            yield f"operator{sign}", f"with {name}", f"$(const T&) {sign} $(const {other}&)"


class Abilities:
    """`peers` are the types, by name, that a class may be compared with."""

    def __init__(self, compiler: Compiler, peers: dict[str, str]) -> None:
        self._compiler = compiler
        self._trials = list(_trials(peers))

    def of(self, cls: str) -> Iterator[tuple[str, Spellings]]:
        source = ""
        for number, (_, _, use) in enumerate(self._trials):
            use = use.replace("$(", "stand_in::made<").replace("&)", "&>()")
            source += (f"template <class T> constexpr int try{number} = requires {{ {use}; }}"
                       f" + requires {{ {{ {use} }} noexcept; }};\n"
                       f"constexpr int level{number} = try{number}<{cls}>;\n")
        found = self._compiler.declarations(source)
        for number, (member, text, _) in enumerate(self._trials):
            if level := integer_value(found[f"level{number}"]):
                yield member, spelling.joined([text], spelling.gained("noexcept", level == 2))

    def is_aggregate(self, cls: str) -> bool:
        return self._holds(cls, "__is_aggregate(T)")

    def is_ruled_out(self, cls: str, method: Cursor) -> bool:
        """Whether a requires-clause takes it from this class, as a map's call from a set."""
        children = list(method.get_children())
        if " requires " not in printed(method).partition("(")[2] or any(
                each.kind == Kind.TEMPLATE_TYPE_PARAMETER and " = " not in printed(each)
                for each in children):
            return False
        return not self._takes(cls, method)

    def refuses_every_call(self, cls: str, method: Cursor) -> bool:
        """The same for what is_ruled_out() lets pass: a template with parameters to deduce, or with
        a concept on a default. A release has listed some of those."""
        is_constrained = re.search(r"\) (const )?(noexcept )?requires ", printed(method)) or any(
            re.match(r"(?!class |typename ).* = ", printed(each))
            for each in method.get_children() if each.kind == Kind.TEMPLATE_TYPE_PARAMETER)
        return bool(is_constrained) and not self._takes(cls, method)

    def _takes(self, cls: str, method: Cursor) -> bool:
        arguments = ", ".join(f"stand_in::made<{each.type.get_canonical().spelling}>()"
                              for each in method.get_children() if each.kind == Kind.PARM_DECL)
        arguments = re.sub(r"type-parameter-\d+-\d+", "stand_in::K", arguments)
        return self._holds(cls, f"requires(T& it) {{ it.{method.spelling}({arguments}); }}")

    def _holds(self, cls: str, condition: str) -> bool:
        found = self._compiler.declarations(f"template <class T> constexpr int holds = {condition};"
                                            f"constexpr int answer = holds<{cls}>;")
        return bool(integer_value(found["answer"]))
