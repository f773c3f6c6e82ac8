"""tools/checks/api, on a small library that is released and then changed."""

import shutil
import tempfile
import unittest
from pathlib import Path

from tools.checks.api.__main__ import check

RELEASED = """
#pragma once
#define GRAIN_LIMIT 100u
extern "C" {
enum { GRAIN_FULL = 4 };
struct grain_pair { int low; int high; };
struct grain_options { unsigned long struct_size; int engine; };
int grain_put(grain_pair* pair);
}
namespace grain {
enum class status { ok, exists };
struct less {};
template <class K, class V> struct entry { K key; V value; };
namespace detail {
template <int Order> struct tag {};
template <class Body> class view { public: view(Body&); int size() const; };
template <class Key, class Value> struct body { using key = Key; using item = entry<Key, Value>; };
template <class Body> class reads {
  using key = typename Body::key;
 public:
  template <class Q = key> typename Body::item floor(const Q& bound) const noexcept;
 protected:
  void walk();
};
}
template <class K, class V, class Compare = less, class Alloc = int>
class toy_map : public detail::reads<detail::body<K, V>> {
 public:
  using view_type = detail::view<detail::body<K, V>>;
  toy_map(const Alloc& alloc);
  status insert(const K& key, const V& value) noexcept;
  status erase(const K& key, int count = 1);
  template <int Order> void flush(detail::tag<Order>);
  bool empty() const;
  void clear();
  void shrink() requires true;
  void only_in_sets() requires false;
  friend bool operator==(const toy_map&, const toy_map&);
};
}
"""

# Each is a text, what it becomes, and the name that this breaks.
BREAKS = (
    ("100u", "101u", "GRAIN_LIMIT"),
    ("FULL = 4", "FULL = 5", "GRAIN_FULL"),
    ("int high; }", "int high; int more; }", "grain_pair"),
    ("int engine;", "int first; int engine;", "grain_options::engine"),
    ("int grain_put", "long grain_put", "grain_put"),
    ("ok, exists", "ok, other, exists", "grain::status::exists"),
    ("K key; V value;", "V value; K key;", "grain::entry::key"),
    ("Compare = less", "Compare = int", "grain::toy_map"),
    ("int size() const", "long size() const", "grain::toy_map::view_type::size"),
    ("class Q = key", "class Q", "grain::toy_map::floor"),
    ("const V& value) noexcept", "const V& value)", "grain::toy_map::insert"),
    ("count = 1", "count = 2", "grain::toy_map::erase"),
    ("empty() const", "empty()", "grain::toy_map::empty"),
    ("void clear();", "protected: void clear(); public:", "grain::toy_map::clear"),
    ("(detail::tag<Order>)", "(detail::tag<Order>, int)", "grain::toy_map::flush"),
    ("requires true", "requires false", "grain::toy_map::shrink"),
    ("friend bool operator==", "friend bool operator<", "grain::toy_map::operator=="),
)

ADDITIONS = (
    ("void clear();", "void clear(bool gently = true) noexcept; void reclaim();"),
    ("status erase(", "status erase(); status erase("),
    ("int engine;", "int engine; int later;"),
    ("ok, exists", "ok, exists, other"),
    ("class Alloc = int", "class Alloc = int, class Policy = void"),
    ("const V& value)", "const V& value = {})"),
)

REFACTORING = (
    ("template <class Q = key> typename Body::item floor(const Q& bound) const noexcept;", ""),
    ("class toy_map : public detail::reads<detail::body<K, V>> {\n public:",
     "class toy_map : detail::base<K, V> {\n public: using detail::base<K, V>::floor;"),
    ("template <class Body> class reads {", """
     template <class A, class B> struct root {
      protected:
       using first = A;
       template <class Probe = first> entry<A, B> floor(const Probe&) const noexcept;
     };
     template <class A, class B> struct base : root<A, B> { void helper(); };
     template <class Body> class reads {"""),
    ("void only_in_sets() requires false;",
     "private: void insert(); using detail::base<K, V>::helper; public:"),
    ("detail::view<", "detail::inner::window<"),
    ("template <class Body> class view { public: view(Body&); int size() const; };",
     "namespace inner { template <class B> struct window { window(B*); int size() const; }; }"),
    ("tag", "order"),
    ("const K& key", "const K& name"),
    ("friend bool operator==(const toy_map&, const toy_map&)",
     "bool operator==(const toy_map&) const"),
)


class Surface(unittest.TestCase):
    def setUp(self) -> None:
        self.root = Path(self.enterContext(tempfile.TemporaryDirectory()))
        for folder in ("docs", "trees", "tests/released/1"):
            (self.root / folder).mkdir(parents=True)
        self.header = self.root / "trees/toy_map.h"
        self.header.write_text(RELEASED)
        self.assertEqual(self.check(fix=True), "")
        shutil.copy(self.root / "docs/public_signatures.txt",
                    self.root / "tests/released/1/signatures.txt")

    def check(self, fix: bool = False, target: str = "//:grain") -> str:
        return check(self.root, [target], fix) or ""

    def change(self, *changes: tuple[str, ...]) -> None:
        text = RELEASED
        for old, new, *_ in changes:
            self.assertIn(old, text)
            text = text.replace(old, new)
        self.header.write_text(text)

    def test_no_break_can_be_fixed(self) -> None:
        self.change(*BREAKS)
        complaint = self.check(fix=True, target="//:renamed")
        self.assertIn("breaks release 1", complaint)
        self.assertIn("//:grain", complaint)
        for _, _, name in BREAKS:
            self.assertIn(f"<grain/trees/toy_map.h> {name}  ", complaint)
        self.assertNotIn("grain::less", complaint)

    def test_only_what_a_program_can_use_is_listed(self) -> None:
        listed = (self.root / "docs/public_signatures.txt").read_text()
        self.assertIn("floor  template <class T1 = K> (const T1&) const noexcept -> entry<K, V>\n",
                      listed)
        self.assertNotRegex(listed, "walk|only_in_sets|reads|body|tag")

    def test_additions_must_be_listed(self) -> None:
        self.change(*ADDITIONS)
        complaint = self.check()
        self.assertIn("No release is broken", complaint)
        self.assertIn("+  grain::toy_map::reclaim", complaint)
        self.assertEqual(self.check(fix=True), "")

    def test_refactoring_changes_no_list(self) -> None:
        self.change(*REFACTORING)
        self.assertRegex(self.check(), "^The reference differs")  # It has the parameters' names.

    def test_a_name_may_move_only_where_its_header_reaches(self) -> None:
        self.header.rename(self.root / "trees/other.h")
        self.header.write_text("")
        self.assertIn("breaks release 1", self.check(fix=True))
        self.header.write_text("#include <grain/trees/other.h>\n")
        self.assertEqual(self.check(fix=True), "")
