"""Spells a declaration so that only what a caller can see is left.

Aliases are resolved, parameters lose their names, template parameters are T1, T2 and so on, and a
type in grain::detail is `unspecified`. Each function returns a list: the real spelling, and then
the older ones whose callers it also serves, such as the same without `noexcept`.
"""

import itertools
import re
from collections.abc import Sequence

from tools.checks.api.compiler import Cursor, Kind, Reference, integer_value, is_detail, printed

Spellings = list[str]

UNSPECIFIED = "unspecified"

TEMPLATE_PARAMETERS = (Kind.TEMPLATE_TYPE_PARAMETER, Kind.TEMPLATE_NON_TYPE_PARAMETER,
                       Kind.TEMPLATE_TEMPLATE_PARAMETER)


def _without_details(text: str) -> str:
    while found := re.search(r"\b(grain::)?detail::", text):
        end, depth = found.end(), 0
        while end < len(text) and (depth > 0 or re.match(r"[\w:<]", text[end])):
            depth += {"<": 1, ">": -1}.get(text[end], 0)
            end += 1
        text = text[:found.start()] + UNSPECIFIED + text[end:]
    return text


def _plain(text: str) -> str:
    text = re.sub(r"type-parameter-\d+-(\d+)", lambda each: f"T{int(each[1]) + 1}", text)
    text = re.sub(r"\b(grain::|stand_in::|typename )", "", _without_details(text))
    return re.sub(r" +([&*])", r"\1", text)


def of_type(type_: Cursor) -> str:
    type_ = type_.get_canonical()
    text = type_.spelling
    # Clang spells a dependent type without its namespace.
    named = (type_.get_pointee() if type_.get_pointee().spelling else type_).get_declaration()
    if named.kind == Kind.CLASS_TEMPLATE and is_detail(named):
        text = re.sub(rf"(?<![\w:])(?={named.spelling}<)", "detail::", text)
    return "auto" if text.startswith("decltype(") else _plain(text)


def joined(*parts: Sequence[str]) -> Spellings:
    return [" ".join(filter(None, choice)) for choice in itertools.product(*parts)]


def gained(word: str, present: bool) -> Spellings:
    """A qualifier that may come but not go."""
    return [word, ""] if present else [""]


def _parameter_list(parameters: Sequence[tuple[str, str]]) -> Spellings:
    """Takes each with its default. Defaults, and parameters at the end that have one, may come."""
    forms = []
    for count in range(len(parameters), -1, -1):
        for bare in range(count + 1):
            forms.append(", ".join(f"{text} = {default}" if default and index >= bare else text
                                   for index, (text, default) in enumerate(parameters[:count])))
        if count == 0 or not parameters[count - 1][1]:
            break
    return list(dict.fromkeys(forms))


def _default_value(parameter: Cursor) -> str:
    _, given, text = " ".join(each.spelling for each in parameter.get_tokens()).partition(" = ")
    if not given:
        return ""
    if re.search(r"(\( \)|\{ \})$", text):
        return "{}"
    for child in parameter.get_children():
        if child.kind.is_expression() and (value := integer_value(child)) is not None:
            return str(value)
    return text.replace(" ", "")


def _default_type(parameter: Cursor) -> str:
    text = printed(parameter).partition(" = ")[2]
    named = [each.type for each in parameter.walk_preorder() if each.kind == Kind.TYPE_REF]
    meanings = {each.spelling.rpartition("::")[2]: each for each in named}
    if (whole := text.rpartition("::")[2]) in meanings:
        return of_type(meanings[whole])
    meanings |= {each.spelling: each for each in named}
    for name in sorted(meanings, key=len, reverse=True):
        text = re.sub(rf"(?<![\w:]){re.escape(name)}(?!\w)",
                      meanings[name].get_canonical().spelling, text)
    return _plain(text)


def _template_parameter(parameter: Cursor, number: int) -> tuple[str, str]:
    dots = "..." if "..." in printed(parameter).partition(" = ")[0] else ""
    if parameter.kind == Kind.TEMPLATE_NON_TYPE_PARAMETER:
        return f"{of_type(parameter.type)}{dots} T{number}", _default_value(parameter)
    kind = "class" if parameter.kind == Kind.TEMPLATE_TYPE_PARAMETER else "template"
    return f"{kind}{dots} T{number}", _default_type(parameter)


def template_head(cursor: Cursor) -> Spellings:
    found = [each for each in cursor.get_children() if each.kind in TEMPLATE_PARAMETERS]
    parameters = [_template_parameter(each, number) for number, each in enumerate(found, 1)]
    return [form and f"template <{form}>" for form in _parameter_list(parameters)]


def function(cursor: Cursor, is_constructor: bool = False) -> Spellings:
    type_ = cursor.type.get_canonical()
    before_name = printed(cursor).partition(f"{cursor.spelling.partition('<')[0]}(")[0].split()
    parameters = [(of_type(each.type), _default_value(each))
                  for each in cursor.get_children() if each.kind == Kind.PARM_DECL]
    reference = {Reference.LVALUE: "&", Reference.RVALUE: "&&"}.get(type_.get_ref_qualifier(), "")
    return joined(
        template_head(cursor),
        gained("static", cursor.is_static_method()),
        gained("constexpr", "constexpr" in before_name),
        ["explicit"] if "explicit" in before_name else ["", "explicit"][:1 + is_constructor],
        [f"({form})" for form in _parameter_list(parameters)],
        gained("const", cursor.is_const_method()),
        [reference],
        gained("noexcept", bool(re.search(r"\) (const )?(&+ )?noexcept(?!\()", type_.spelling))),
        gained("noreturn", "noreturn" in type_.spelling),
        ["" if is_constructor else f"-> {of_type(type_.get_result())}"])
