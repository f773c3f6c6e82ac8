"""The reference that tools/checks/api writes, for a small library."""

import re
import tempfile
import unittest
from pathlib import Path

from tools.checks.api.__main__ import check

CALLS = "".join(f"  void call{number}();\n" for number in range(9))

BASES = """// The private bases.
#pragma once
#define GRAIN_INLINE inline
namespace grain::detail {
template <class T> concept has_cursors = requires { typename T::mapped_type; };

template <class Self, class Item>
class reads {
 public:
  // Starts empty.
  constexpr reads() noexcept : size_(0) {}

  [[nodiscard]] GRAIN_INLINE Item floor(const Item& bound,
                                        bool strict = false) const noexcept { return bound; }
  template <has_cursors Map = Self>
  int cursor() const;
""" + CALLS + """
 protected:
  void walk();  // Secret.
  int size_;
};

// `Tree` is secret. It shows one moment.
template <class Tree>
class view : public reads<view<Tree>, int> {
 public:
  view(Tree& secret);
  view(view&& other);
};
}
"""

MAPS = """// Toy maps, with <brackets>, a *star* and <grain/trees/toy_map.h>.
//
//     grain::toy_map<int, int> map;
#pragma once
#include <grain/trees/toy/bases.h>
namespace grain {

// The first map. Größe is its size.
template <class K, class V, class Compare = int, class Alloc = int>
class toy_map : public detail::reads<toy_map<K, V, Compare, Alloc>, V> {
 public:
  using mapped_type = V;
  using view_type = detail::view<int>;

  // Changes.

  // Adds an item; a "{" is no brace.
  // NOLINTNEXTLINE(misc-secret)
  bool insert(const K& key, const V& value = {}) noexcept { return secret(key); }
  void only_in_sets() requires false;
  friend bool operator==(const toy_map& one, const toy_map& other) { return true; }

 private:
  bool secret(const K& key);
};

template <class K, class V, class Compare = int, class Alloc = int>
class twin_map : public detail::reads<twin_map<K, V, Compare, Alloc>, V> {};
}
"""

C = """/* For C.
 * A second line. */
#pragma once
#define GRAIN_PAIR_INIT {{0}} /* Makes one. */
extern "C" {

/* Pairs. */

/* Two numbers. */
typedef struct grain_pair {
  int low; /* The first. */
} grain_pair;
enum { GRAIN_FULL = 4, GRAIN_EMPTY = 5 };
int grain_put(grain_pair* pair);
}
"""


class Reference(unittest.TestCase):
    root: Path
    page: str

    @classmethod
    def setUpClass(cls) -> None:
        scratch = tempfile.TemporaryDirectory()
        cls.addClassCleanup(scratch.cleanup)
        cls.root = Path(scratch.name)
        for folder in ("docs", "trees/toy"):
            (cls.root / folder).mkdir(parents=True)
        for name, text in (("toy/bases", BASES), ("toy_map", MAPS), ("pair", C)):
            (cls.root / f"trees/{name}.h").write_text(text, encoding="utf-8")
        assert check(cls.root, [], fix=True) is None
        cls.page = (cls.root / "docs/reference/basics.md").read_text(encoding="utf-8")

    def section(self, title: str) -> str:
        self.assertIn(f"# `{title}`\n", self.page)
        return self.page.partition(f"# `{title}`\n")[2].partition("\n##")[0]

    def test_a_member_has_its_own_words_and_no_body(self) -> None:
        self.assertIn("The first map. Größe is its size.\n", self.section("toy_map"))
        self.assertIn("""
  // Changes.

  // Adds an item; a "{" is no brace.
  bool insert(const K& key, const V& value = {}) noexcept;
  friend bool operator==(const toy_map& one, const toy_map& other);
""", self.section("toy_map"))

    def test_inherited_members_are_in_the_heirs_terms(self) -> None:
        self.assertIn("""
  // Starts empty.
  constexpr toy_map() noexcept;

  [[nodiscard]] V floor(const V& bound,
                        bool strict = false) const noexcept;
""", self.section("toy_map"))

    def test_a_shared_list_is_shown_once(self) -> None:
        self.assertEqual(self.page.count("void call3();"), 1)
        self.assertRegex(self.section("twin_map"), r"(?s)\(basics.md#toy_map\):.*`call3`")

    def test_nothing_private_or_unusable_is_shown(self) -> None:
        self.assertNotRegex(self.page, "(?i)secret|walk|size_|only_in_sets|reads|detail::")
        view = self.section("toy_map::view_type")
        self.assertIn("It shows one moment.", view)
        self.assertIn("view_type(view_type&& other);", view)
        self.assertIn("`floor`", view)
        self.assertNotIn("cursor", view)

    def test_comments_become_markdown(self) -> None:
        self.assertEqual(self.section("<grain/trees/toy_map.h>"), r"""
Toy maps, with \<brackets>, a \*star\* and `<grain/trees/toy_map.h>`.

```cpp
grain::toy_map<int, int> map;
```
""")

    def test_c_is_shown_once_and_in_order(self) -> None:
        self.assertEqual(self.section("<grain/trees/pair.h>"), """
For C. A second line.

```cpp
#define GRAIN_PAIR_INIT {{0}} /* Makes one. */
```

Pairs.

```cpp
/* Two numbers. */
typedef struct grain_pair {
  int low; /* The first. */
} grain_pair;
enum { GRAIN_FULL = 4, GRAIN_EMPTY = 5 };
int grain_put(grain_pair* pair);
```
""")

    def test_the_index_has_every_name(self) -> None:
        index = (self.root / "docs/reference.md").read_text(encoding="utf-8")
        self.assertIn("(reference/basics.md#graintreespairh)", index)
        self.assertLessEqual({"toy_map", "twin_map", "grain_put", "GRAIN_FULL", "GRAIN_PAIR_INIT"},
                             set(re.findall(r"`(\w+)`", index)))

    def test_a_stale_reference_fails_until_it_is_fixed(self) -> None:
        self.assertIsNone(check(self.root, [], fix=False))
        (self.root / "trees/pair.h").write_text(C.replace("Two numbers", "One number"))
        (self.root / "docs/reference/gone.md").write_text("")
        self.assertIn("in docs/reference/basics.md, docs/reference/gone.md.",
                      check(self.root, [], fix=False) or "")
        self.assertIsNone(check(self.root, [], fix=True))
        self.assertEqual([path.name for path in self.root.glob("docs/reference/*")], ["basics.md"])
        self.assertIn("One number", (self.root / "docs/reference/basics.md").read_text("utf-8"))
