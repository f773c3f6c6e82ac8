"""The arguments with which class templates are instantiated, so that their members have types."""

import re

SOURCE = """
namespace stand_in {
using size = decltype(sizeof 0);
struct K { int x; bool operator==(const K&) const noexcept; };
struct V { int x; bool operator==(const V&) const noexcept; };
struct Compare { bool operator()(const K&, const K&) const; };
struct Hash { size operator()(const K&) const; };
struct Alloc {
  void* allocate(size, size) const noexcept;
  void deallocate(void*, size, size) const noexcept;
};
template <class T> struct plain { using type = T; };
template <class T> struct plain<const T> { using type = T; };
template <class T> T made() noexcept;
}
"""

# The first row that matches a template's name counts. Released signatures depend on these.
_ARGUMENTS = (
    (r"\w+_hash_map", "K, V, Hash, Alloc"),
    (r"\w+_hash_set", "K, Hash, Alloc"),
    (r"\w+_(map|queue)", "K, V, Compare, Alloc"),
    (r"\w+_set", "K, Compare, Alloc"),
    (r"\w+_container", ""),
    (r"basic_\w+_lock", "2"),
    (r"basic_per_core_counter", "Alloc"),
    (r"entry|item_run", "K, V"),
    (r"optional", "V"),
    (r"atomic", "int"),
)


def instantiation(template: str) -> str:
    for pattern, arguments in _ARGUMENTS:
        if re.fullmatch(pattern, template.rpartition("::")[2]):
            return template + "<" + re.sub(r"\b(?=[A-Z])", "stand_in::", arguments) + ">"
    raise SystemExit(f"{template} is a new class template: give it arguments in {__file__}")
