"""gdb pretty-printers for grain's maps and sets. In gdb: source grain_printers.py

They only read memory, so they work on a core file and never disturb a map. Each function here
knows one layout, and names the header that defines it.
"""

from __future__ import annotations

import contextlib
import re
from typing import Any, Callable, Iterator, Optional, cast

import gdb
import gdb.printing

# A key and its value. A set's values are None.
Item = tuple[gdb.Value, Optional[gdb.Value]]
Items = Iterator[Item]


class Unreadable(Exception):
    """The structure is damaged, or is not as this file expects."""


# Types and pointers.


def type_of(value: gdb.Value) -> gdb.Type:
    return value.type.strip_typedefs().unqualified()


def template_of(kind: gdb.Type) -> str:
    return (kind.tag or "").partition("<")[0]


def with_bases(kind: gdb.Type) -> list[gdb.Type]:
    kinds = [kind]
    for each in kinds:
        kinds += [field.type.strip_typedefs() for field in each.fields() if field.is_base_class]
    return kinds


def has_field(kind: gdb.Type, name: str) -> bool:
    return any(field.name == name for each in with_bases(kind) for field in each.fields())


def member_type(kind: gdb.Type, name: str) -> gdb.Type:
    """The type `kind::name`, which a base class may declare."""
    for owner in with_bases(kind):
        with contextlib.suppress(gdb.error):
            return gdb.lookup_type(f"{owner.tag}::{name}").strip_typedefs()
    raise Unreadable(f"the debug information lacks {template_of(kind)}::{name}")


def at(address: int, kind: gdb.Type) -> gdb.Value:
    return gdb.Value(address).cast(kind.pointer()).dereference()


def load(atomic: gdb.Value) -> gdb.Value:
    """lib/atomic.h"""
    return atomic["word_"]


def value_in(node: gdb.Value, name: str) -> Optional[gdb.Value]:
    return None if is_no_value(type_of(node[name])) else node[name]


def value_in_word(word: gdb.Value, kind: gdb.Type) -> Optional[gdb.Value]:
    return None if is_no_value(kind) else at(int(word.address), kind)


def is_no_value(kind: gdb.Type) -> bool:
    return kind.strip_typedefs().tag == "grain::no_value"


class Trail:
    """The nodes that a walk has met, so that a damaged structure cannot make it endless."""

    def __init__(self) -> None:
        self.met: set[int] = set()

    def enter(self, address: int) -> None:
        if address in self.met:
            raise Unreadable(f"the node at {address:#x} is linked twice")
        self.met.add(address)


def chain(first: gdb.Value, after: Callable[[gdb.Value], gdb.Value]) -> Iterator[gdb.Value]:
    """The nodes of a list."""
    trail = Trail()
    while int(first) != 0:
        trail.enter(int(first))
        yield first.dereference()
        first = after(first.dereference())


def in_order(root: gdb.Value) -> Iterator[gdb.Value]:
    """The nodes of a binary tree, of any depth, whose links are `children`."""
    trail = Trail()
    above: list[gdb.Value] = []
    while above or int(root) != 0:
        if int(root) != 0:
            trail.enter(int(root))
            above.append(root.dereference())
            root = load(above[-1]["children"][0])
        else:
            yield above[-1]
            root = load(above.pop()["children"][1])


# Nodes.


def fat_size(node: gdb.Value) -> int:
    """trees/node/sorted_keys.h and byte_node.h"""
    size = int(load(node["count"]))
    if has_field(type_of(node), "keys_"):
        capacity = node["keys_"]["items_"].type.strip_typedefs().range()[1] + 1
    elif has_field(type_of(node["keys"]["format_"]), "slots"):
        capacity = int(node["keys"]["format_"]["slots"])
    else:
        capacity = node["payloads_"]["items_"].type.strip_typedefs().range()[1] + 1
    if size > capacity:
        raise Unreadable(f"a node claims {size} keys")
    return size


def payload(node: gdb.Value, i: int) -> Optional[gdb.Value]:
    """trees/node/slots.h"""
    payloads = node["payloads_"]
    return None if is_no_value(type_of(payloads).template_argument(0)) else payloads["items_"][i]


def fat_items(node: gdb.Value) -> Items:
    """trees/node/fat_node.h"""
    for i in range(fat_size(node)):
        yield node["keys_"]["items_"][i], payload(node, i)


def byte_key(keys: gdb.Value, i: int) -> gdb.Value:
    """trees/node/byte_keys.h: the object in a leaf's box, or else its bytes as a C string."""
    kind, start = type_of(keys), int(keys["bytes_"].address)
    box = kind.template_argument(1).strip_typedefs()
    heap, head_size = (int(keys[name]) for name in ("heap", "head_size"))
    heads, offsets = (int(keys["format_"][name]) for name in ("heads", "offsets"))

    def read(offset: int, size: int) -> bytes:
        return bytes(gdb.selected_inferior().read_memory(start + offset, size)) if size else b""

    def number(offset: int, size: int) -> int:
        return int.from_bytes(read(offset, size), "little")

    shared = number(0, 1)
    record = number(offsets + 2 * i, 2)
    if not heap <= record < heads:
        raise Unreadable("a key lies outside its node's heap")
    size = number(record, 1)
    rest = max(size - shared - head_size, 0)
    longest = int(gdb.parse_and_eval("grain::detail::encoded_key::longest"))
    if int(cast(gdb.Value, kind.template_argument(2))) or size == longest:
        return at(number(record + 1 + rest, box.pointer().sizeof), box)["key"]
    head = number(heads + i * head_size, head_size) ^ (1 << (8 * head_size - 1))
    text = read(heap, shared) + head.to_bytes(head_size, "big") + read(record + 1, rest)
    # The type stubs lack this constructor.
    from_buffer = cast(Callable[[bytes, gdb.Type], gdb.Value], gdb.Value)
    return from_buffer(text[:size] + b"\0", gdb.lookup_type("char").array(size))


def byte_items(leaf: gdb.Value) -> Items:
    """trees/node/byte_node.h and byte_layout.h"""
    kind = type_of(leaf).template_argument(1)
    values = int(leaf.address) + int(leaf["keys"]["format_"]["payloads"])
    for i in range(fat_size(leaf)):
        value = None if is_no_value(kind) else at(values + i * kind.sizeof, kind)
        yield byte_key(leaf["keys"], i), value


def packed_items(leaf: gdb.Value) -> Items:
    """trees/node/packed_items.h and packed_keys.h"""
    kind = type_of(leaf)
    key_type, compare = (kind.template_argument(0).template_argument(i) for i in (0, 1))
    value_type, wide = kind.template_argument(1), int(cast(gdb.Value, kind.template_argument(2)))
    code, size = divmod(int(load(leaf["count"])), 256)
    lane_size = 8 >> code
    capacity = wide * 16 // (8 + lane_size)
    if code > 2 or size > capacity:
        raise Unreadable(f"a node claims {size} keys in format {code}")

    memory = gdb.selected_inferior().read_memory
    start = int(leaf["words_"].address)
    origin, lanes = (0, start) if code == 0 else (int(leaf["words_"][0]), start + 8)
    values = (lanes + capacity * lane_size + 15) // 16 * 16
    flip = 1 << 63 if int(gdb.Value(-1).cast(key_type)) < 0 else 0
    if template_of(compare.strip_typedefs()).endswith("::greater"):
        flip ^= (1 << 64) - 1
    for i in range(size):
        lane = int.from_bytes(bytes(memory(lanes + i * lane_size, lane_size)), "little")
        key = gdb.Value((origin + lane) ^ flip).cast(key_type)
        yield key, None if is_no_value(value_type) else at(values, value_type)
        values += value_type.sizeof


def leaf_items(leaf: gdb.Value) -> Items:
    for kind in with_bases(type_of(leaf)):
        if template_of(kind) == "grain::detail::packed_leaf":
            return packed_items(leaf.cast(kind))
        if template_of(kind) == "grain::detail::byte_node":
            return byte_items(leaf.cast(kind))
    return fat_items(leaf)


def links_in(branch: gdb.Value) -> list[int]:
    """A wide branch's children, or those of a fork of trees/persistent/treap.h."""
    if has_field(type_of(branch), "children"):
        return [int(branch["children"][side]) for side in (0, 1)]
    return [int(branch["payloads_"]["items_"][i]) for i in range(fat_size(branch))]


def tagged_leaves(root: int, branch: gdb.Type, leaf: gdb.Type) -> Iterator[gdb.Value]:
    """trees/persistent/node.h: a link to a leaf has bit 0 set."""
    trail = Trail()
    pending = [root] if root > 1 else []
    while pending:
        link = pending.pop()
        trail.enter(link)
        if link & 1:
            yield at(link - 1, leaf)
        else:
            pending += reversed(links_in(at(link, branch)))


# The containers in base nodes.


def btree_items(tree: gdb.Value) -> Items:
    """trees/seq/btree_shape.h"""
    leaf, branch = (member_type(type_of(tree), name) for name in ("leaf", "branch"))
    root = int(load(tree["root_"]))
    pending = [(root, int(load(tree["height_"])))] if root != 0 else []
    while pending:
        address, height = pending.pop()
        if height == 0:
            yield from leaf_items(at(address, leaf))
        else:
            pending += [(child, height - 1) for child in reversed(links_in(at(address, branch)))]


def avl_items(tree: gdb.Value) -> Items:
    """trees/seq/avl_tree.h"""
    for node in in_order(load(tree["root_"])):
        yield node["key"], value_in(node, "value")


def skip_list_items(skip_list: gdb.Value) -> Items:
    """trees/seq/skip_list.h"""
    for node in chain(load(skip_list["head_"][0]), lambda node: load(node["next"][0])):
        yield from fat_items(node)


def persistent_items(root: int, owner: gdb.Type) -> Items:
    """trees/persistent/btree.h, byte_btree.h and treap.h. `owner` names the node types."""
    for leaf in tagged_leaves(root, member_type(owner, "branch"), member_type(owner, "leaf")):
        yield from leaf_items(leaf)


def byte_btree_items(tree: gdb.Value) -> Items:
    """trees/seq/byte_btree.h"""
    return persistent_items(int(load(tree["root_"])), type_of(tree))


def detachable_items(tree: gdb.Value) -> Items:
    """trees/persistent/detachable.h"""
    return persistent_items(int(tree["root_"]), type_of(tree))


CONTAINERS: dict[str, Callable[[gdb.Value], Items]] = {
    "grain::detail::btree": btree_items,
    "grain::detail::byte_btree": byte_btree_items,
    "grain::detail::avl_tree": avl_items,
    "grain::detail::skip_list": skip_list_items,
    "grain::detail::persistent::detachable": detachable_items,
}


# The maps.


def lock_free_items(state: gdb.Value, held: Items) -> Items:
    """trees/ca/lock_free_item.h: while the word is open, it overrides the base's one item."""
    absent = 0xA3C59AC2F1D76E40
    word = load(state["word_"])
    if int(word) - absent in (1, 2):
        yield from held
    elif int(word) != absent:
        yield state["key"], value_in_word(word, type_of(state).template_argument(1))


def ca_items(ca_map: gdb.Value) -> Items:
    """trees/ca/tree.h and trees/ca/base.h"""
    tree = ca_map["tree_"]
    route, base_type = (member_type(type_of(tree), name) for name in ("route", "base_type"))
    for base in tagged_leaves(int(load(tree["root_"])), route, base_type):
        container = template_of(type_of(base["items"]))
        if container not in CONTAINERS:
            raise Unreadable(f"no printer for the container {container}: try print -raw-values")
        items, state = CONTAINERS[container](base["items"]), load(base["lock_free"])
        yield from lock_free_items(state.dereference(), items) if int(state) != 0 else items


def lfca_items(lfca_map: gdb.Value) -> Items:
    """trees/lfca/tree.h and trees/lfca/nodes.h"""
    tree = lfca_map["tree_"]
    generation = load(tree["current"])
    if int(generation) == 0:
        return
    route = member_type(type_of(tree), "route")
    base_type = gdb.lookup_type("grain::detail::lfca::base")
    for base in tagged_leaves(int(load(generation["routes"])), route, base_type):
        root = int(load(base["word"]))
        if root & 2:
            root = int(at(root - 2, gdb.lookup_type("grain::detail::lfca::mark"))["root"])
        for key, value in persistent_items(root, type_of(tree)):
            if value is not None and template_of(type_of(value)).endswith("::lfca::boxed"):
                value = value["box"]["value"]
            yield key, value


def unmarked(pointer: gdb.Value) -> gdb.Value:
    """trees/cf/retirable.h"""
    return gdb.Value(int(pointer) & ~1).cast(pointer.type)


def cf_live_items(cf_map: gdb.Value, nodes: Iterator[gdb.Value]) -> Items:
    """trees/cf/item.h"""
    kind = type_of(cf_map).template_argument(1)
    for node in nodes:
        if not has_field(type_of(node), "box_"):
            if int(load(node["live"])) & 1:
                yield node["key"], value_in_word(node["word_"], kind)
        elif int(box := unmarked(load(node["box_"]))) != 0:
            has_key = type_of(box["key"]).tag != "grain::detail::cf::nothing"
            yield box["key"] if has_key else node["key"], value_in(box.dereference(), "value")


def cf_tree_items(cf_map: gdb.Value) -> Items:
    """trees/cf/tree/tree.h"""
    head = cf_map["engine_"]["body_"]["head_"]
    return cf_live_items(cf_map, in_order(load(head["children"][0])))


def cf_skip_items(cf_map: gdb.Value) -> Items:
    """trees/cf/skip/skip_list.h"""
    head = cf_map["engine_"]["body_"]["head_"]
    nodes = chain(load(head["after"]), lambda node: unmarked(load(node["after"])))
    return cf_live_items(cf_map, nodes)


def cf_hash_items(cf_map: gdb.Value) -> Items:
    """trees/cf/hash/hash_table.h and trees/cf/hash/bucket.h"""
    body = cf_map["engine_"]["body_"]
    table = load(body["table_"])
    if int(table) == 0:
        return
    tables = [(table, 1 << (64 - int(table["shift"])))]
    if int(table["successor"]) != 0:
        tables.append((table["successor"], int(body["ready_"])))
    pointer = member_type(type_of(body), "node").pointer()
    for table, size in tables:
        buckets = (table + 1).cast(pointer.pointer())
        for i in range(size):
            # The low bits are flags, and all that a moved bucket has.
            first = gdb.Value(int(buckets[i]) & ~7).cast(pointer)
            for node in chain(first, lambda node: load(node["after"]).cast(pointer)):
                yield node["key"], cf_hash_value(node)


def cf_hash_value(node: gdb.Value) -> Optional[gdb.Value]:
    """trees/cf/hash/chains.h: a value lies in its node, or in a box that the node points at."""
    held = type_of(node["held"]).strip_typedefs()
    tag = held.target().strip_typedefs().tag if held.code == gdb.TYPE_CODE_PTR else None
    if tag is not None and tag.startswith("grain::detail::") and tag.endswith("::box"):
        return value_in(node["held"].dereference(), "value")
    return value_in(node, "held")


MAPS: dict[str, Callable[[gdb.Value], Items]] = {
    "ca": ca_items,
    "lfca": lfca_items,
    "cf": cf_tree_items,
    "cf_skip": cf_skip_items,
    "cf_hash": cf_hash_items,
}


# The printers.


class MapPrinter:
    """Lists the items lazily, so gdb's `print elements` limit bounds the work."""

    def __init__(self, value: gdb.Value, family: str, is_set: bool) -> None:
        self.value, self.family, self.is_set = value, family, is_set

    def display_hint(self) -> str:
        return "array" if self.is_set else "map"

    def to_string(self) -> str:
        name = template_of(type_of(self.value))
        return name if next(self.children(), None) else f"{name} (empty)"

    def children(self) -> Iterator[tuple[str, gdb.Value | str]]:
        try:
            items = MAPS[self.family](self.value["map_"] if self.is_set else self.value)
            for i, (key, value) in enumerate(items):
                key.fetch_lazy()
                yield f"key{i}", key
                if value is not None:
                    yield f"value{i}", value
        except (Unreadable, gdb.error) as problem:
            if not self.is_set:
                yield "key", "..."
            yield "problem", f"<unreadable: {problem}>"


class BytesPrinter:
    """trees/bytes.h"""

    def __init__(self, value: gdb.Value) -> None:
        self.inside = value["inside_"]
        self.kind = type_of(value)

    def display_hint(self) -> str:
        return "string"

    def to_string(self) -> Any:
        text, size = self.inside["text"], int(self.inside["size"])
        if size == 0xFF:
            block = at(int(text.address), member_type(self.kind, "block").pointer())
            text, size = (block + 1).cast(text[0].type.pointer()), int(block["size"])
        return text.lazy_string(length=size)


class Printers(gdb.printing.PrettyPrinter):
    def __call__(self, value: gdb.Value) -> Any:
        if type_of(value).code in (gdb.TYPE_CODE_REF, gdb.TYPE_CODE_RVALUE_REF):
            value = value.referenced_value()
        name = template_of(type_of(value))
        if name == "grain::bytes":
            return BytesPrinter(value)
        match = re.fullmatch(r"grain::(\w+)_(map|set)", name)
        if match and match[1] in MAPS:
            return MapPrinter(value, match[1], match[2] == "set")
        return None


gdb.printing.register_pretty_printer(gdb.current_objfile(), Printers("grain"), replace=True)
