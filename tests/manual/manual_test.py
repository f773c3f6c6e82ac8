"""The manual's snippets, links and panic messages, and that each kind of mistake is found."""

import tempfile
import unittest
from pathlib import Path

from tests.manual import links, panics, snippets

ROOT = Path(__file__).resolve().parents[2]


class Manual(unittest.TestCase):
    def test_snippets_are_built(self) -> None:
        if found := list(snippets.problems(ROOT, snippets.SOURCES)):
            self.fail("\n".join(["", *found, "", snippets.ADVICE]))

    def test_links_resolve(self) -> None:
        if found := list(links.problems(ROOT)):
            self.fail("\n".join(["", *found]))

    def test_panic_messages_exist(self) -> None:
        self.assertEqual(list(panics.problems(ROOT)), [])


class Mistakes(unittest.TestCase):
    def setUp(self) -> None:
        self.root = Path(self.enterContext(tempfile.TemporaryDirectory())).resolve()
        self.write("README.md", "# Title\n")
        self.write("built/deep/a.cc", "int main() {\n  one();\n  two();\n\n  three();\n}\n")
        self.write("built/b.cc", "four();\n")
        self.write("built/BUILD", "rule()\n")
        self.write("unbuilt/c.cc", "five();\n")

    def write(self, name: str, text: str) -> None:
        path = self.root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")

    def snippet_problems(self, text: str, page: str = "docs/page.md") -> list[str]:
        self.write(page, text)
        return list(snippets.problems(self.root, ["built"]))

    def link_problems(self, text: str) -> list[str]:
        self.write("docs/other.md", '# `a_b`, and C++\n## Twice\n## Twice\n<a id="own"></a>\n'
                                    "\n```sh\n# comment\n```\n")
        self.write("docs/page.md", "# Here\n\n" + text)
        return list(links.problems(self.root))

    def test_true_quotations_pass(self) -> None:
        for text in ["```cpp\none();\n    two();\n\nthree();\n}\n```", "```python\nrule()\n```",
                     "- item\n\n  ```cpp\n  four();\n  ```", "```sh\nanything\n```"]:
            with self.subTest(text):
                self.assertEqual(self.snippet_problems(text), [])

    def test_false_quotations_fail(self) -> None:
        for text, complaint in {
            "```cpp\none();\ntwo(2);\n```": "follows built/deep/a.cc:2 until its line 2: two(2);",
            "```cpp\none();\nthree();\n```": "until its line 2",
            "```cpp\ntwo();\none();\n```": "until its line 2",
            "```cpp\ntwo();\nthree();\n```": "until its line 2",
            "```cpp\n}\nfour();\n```": "until its line 2",
            "```cpp\none()\n```": "no cpp source",
            "```cpp\nfive();\n```": "no cpp source",
            "```c\nfour();\n```": "no c source",
            "```erlang\nfour();\n```": "no erlang source",
            "> ~~~cmake\n> rule()\n> ~~~": "no cmake source",
            "```cpp\n\n```": "is empty",
            "```\nfour();\n```": "no language",
            "```c++\nfour();\n```": "unknown language c++",
        }.items():
            with self.subTest(text):
                [found] = self.snippet_problems("Words.\n\n" + text)
                self.assertTrue(found.startswith("docs/page.md:3: "), found)
                self.assertIn(complaint, found)

    def test_which_pages_are_read(self) -> None:
        wrong = "```cpp\nsix();\n```"
        self.assertEqual(self.snippet_problems(wrong, "docs/reference.md"), [])
        self.assertEqual(self.snippet_problems(wrong, "docs/reference/maps.md"), [])
        self.assertEqual(len(self.snippet_problems(wrong, "README.md")), 1)

    def test_one_line_adds_a_source(self) -> None:
        self.write("README.md", "```cpp\nfive();\n```")
        for source in ["unbuilt", "unbuilt/c.cc"]:
            self.assertEqual(list(snippets.problems(self.root, ["built", source])), [])

    def test_sound_links_pass(self) -> None:
        for target in ["#here", "other.md", "other.md#a_b-and-c", "other.md#twice-1",
                       "other.md#own", "../built/b.cc", "../built/", "mailto:someone"]:
            with self.subTest(target):
                self.assertEqual(self.link_problems(f"[x]({target}) `[y](gone.md)`"), [])

    def test_broken_links_fail(self) -> None:
        for text, complaint in {
            "[x](gone.md)": "names no file",
            "![x](gone.svg)": "names no file",
            "[x][y]\n\n[y]: gone.md": "names no file",
            "| [x](gone.md) |\n|---|": "names no file",
            "[x](#twice)": "names no heading",
            "[x](other.md#twice-2)": "names no heading",
            "[x](other.md#comment)": "names no heading",
            "[x](../built/b.cc#four)": "only a page",
            "[x](../..)": "leaves the project",
        }.items():
            with self.subTest(text):
                [found] = self.link_problems(text)
                self.assertTrue(found.startswith("docs/page.md:3: "), found)
                self.assertIn(complaint, found)

    def test_lost_panic_messages_fail(self) -> None:
        self.write("lib/a.h", 'panic("one "\n      "and two");\n')
        self.write(panics.PAGE, "### Panics\n\n- `one and two`\n")
        self.assertIn("has no section", next(panics.problems(self.root)))
        self.write(panics.PAGE, "# Page\n\n### Messages\n\n| `one and two`, `three` | `cure` |\n"
                                "\n- `four`\n")
        self.assertEqual([found.split()[-1] for found in panics.problems(self.root)],
                         ["three", "four"])


if __name__ == "__main__":
    unittest.main()
