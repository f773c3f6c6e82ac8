"""Cuts declarations and their comments out of a header's text."""

import re
import textwrap
from pathlib import Path

_COMMENT_OR_LITERAL = re.compile(r"""//[^\n]*|/\*.*?\*/|"(\\.|[^"\\\n])*"|'(\\.|[^'\\\n])'""", re.S)

# What may stand before the place where Clang says that a declaration starts.
_PREFIX = re.compile(r'((\[\[[^\]]*\]\]|GRAIN_\w+|extern " +"|__attribute__\(\(.*\)\)) +)*$')

_FOR_THE_COMPILER = re.compile(r"\bGRAIN_(INLINE|NOINLINE|COLD) ")
_FOR_TOOLS = re.compile(r" *(//|/\*) (clang-format o|NOLINT).*")


def uncommented(comment: str) -> str:
    """Its words alone, with the indentation that they have inside it."""
    return re.sub(r"^ *(//|/\*|\*(?!/)) ?| *\*/$", "", comment, flags=re.M).strip("\n")


def realigned(code: str) -> str:
    """Puts a function's further lines of parameters under its first parameter again."""
    found = re.search(r"^([^\n(]*\()[^\n(]+(\([^\n()]*\)[^\n()]*)*,\n( +)", code, re.M)
    return code.replace(f"\n{found[3]}", "\n" + " " * len(found[1])) if found else code


class Source:
    """Offsets count bytes, as Clang's do."""

    def __init__(self, path: Path) -> None:
        self._text = path.read_bytes().decode("latin-1")
        self._code = _COMMENT_OR_LITERAL.sub(self._blanked, self._text)

    @staticmethod
    def _blanked(found: re.Match[str]) -> str:
        return re.sub(r"[^\n]" if found[0][0] == "/" else r'[^"]', " ", found[0])

    def _cut(self, start: int, end: int) -> str:
        return self._text[start:end].encode("latin-1").decode("utf-8")

    def _line_start(self, offset: int) -> int:
        return self._code.rfind("\n", 0, offset) + 1

    def _line_end(self, offset: int) -> int:
        return (self._code + "\n").index("\n", offset)

    def opening(self) -> str:
        """The words of the comment at the top."""
        return uncommented(self._cut(0, len(self._code) - len(self._code.lstrip())))

    def macros(self) -> dict[str, tuple[int, int]]:
        """Where each definition starts and ends."""
        return {found[1]: (found.start(), found.start() + len(found[0].rstrip()))
                for found in re.finditer(r"^# *define (\w+)(.*\\\n)*.*", self._code, re.M)}

    def start_of(self, offset: int) -> int:
        """Takes in the attributes before a declaration."""
        found = _PREFIX.search(self._code, self._line_start(offset), offset)
        return found.start() if found else offset

    def end_of(self, name: int, with_body: bool) -> int:
        """Where the declaration ends whose name is at that offset. Unless `with_body`, it ends
        before its braces, its base classes or a constructor's initializers."""
        depth = 0
        for found in re.compile(r"::|[(){};:]").finditer(self._code, name):
            if depth == 0 and (found[0] == ";" or (found[0] in "{:" and not with_body)):
                return len(self._code[:found.start()].rstrip())
            depth += (found[0] in "({") - (found[0] in ")}")
        return len(self._code)

    def bases(self, name: int) -> str:
        """What a class's head has between its name and its brace."""
        return " ".join(self._code[self.end_of(name, False):self._code.index("{", name)].split())

    def code(self, start: int, end: int) -> str:
        """Moved to the left margin, and without what only tools read."""
        column = start - self._line_start(start)
        text = re.sub(rf"\n {{0,{column}}}", "\n", self._cut(start, end))
        return _FOR_THE_COMPILER.sub("", _FOR_TOOLS.sub("", text))

    def before(self, start: int) -> str:
        """The comments and empty lines since the last code, each line with its newline."""
        previous = len(self._code[:start].rstrip())
        first, last = self._line_end(previous) + 1, self._line_start(start)
        lines = self._cut(first, last).splitlines(True) if previous else []
        text = textwrap.dedent("".join(line for line in lines if not _FOR_TOOLS.match(line)))
        return re.sub(r"\n{3,}", "\n\n", re.sub(r"^\n+", "\n", text))

    def after(self, end: int) -> str:
        """The comment on the rest of the line, with the spaces before it."""
        stop = self._line_end(end)
        rest = self._code[end:stop].rstrip()
        is_alone = re.fullmatch(r";?| *\{.*\}", rest)
        return _FOR_TOOLS.sub("", self._cut(end + len(rest), stop)).rstrip() if is_alone else ""
