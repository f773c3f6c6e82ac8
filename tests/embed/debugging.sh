# shellcheck shell=bash
# The installed gdb printers, on a core file, and the Graphviz drawings.
# shellcheck source=tests/embed/common.sh
source "$(dirname "$0")/common.sh"

declare -a flags
flags_of flags --cflags --libs grain
build() { "$1" -std=c++20 "${strict[@]}" -DNDEBUG -iquote "$root" "${@:2}" "${flags[@]}"; }
build_printed() { build "${CXX:-g++}" -g "$here/printed.cc" -o printed; }
build_drawn() { build clang++ "$here/drawn.cc" -o drawn; }
beside build_printed build_drawn

# Graphviz reads each drawing, and says what it found.
./drawn >shapes
for file in *.dot; do
  same "dot's messages about $file" "$(dot -Tsvg "$file" -o "${file%.dot}.svg" 2>&1)" ""
done
count() { gvpr "BEG_G { int n = 0; } $2 { n++; } END_G { print(n); }" "$1.dot"; }
for name in busy_ca busy_lfca one_base strings numbers described; do
  same "$name: roots" "$(count $name 'N [indegree == 0]')" 1
  same "$name: nodes with two parents" "$(count $name 'N [indegree > 1]')" 0
  same "$name: leaves that are not bases" "$(count $name 'N [outdegree == 0 && label != "base*"]')" 0
done
while read -r name bases depth; do
  same "$name: bases" "$(count "$name" "N [outdegree == 0 && name == \"n${depth}_*\"]")" "$bases"
  same "$name: bounds" "$(grep -c -- '-> .*label' "$name.dot" || true)" $((bases - 1))
  [[ $name == one_base || $depth -gt 1 ]] || die "$name: the routes are too shallow for a test"
done <shapes
same "nodes of an unused map" "$(count unused_ca N)$(count unused_lfca N)" 00
same "the items in all bases" "$(grep -oP '\d+(?= items)' numbers.dot | awk '{ n += $1 } END { print n }')" 300
# From left to right, the bounds ascend.
gvpr 'E { print(tail.name, " ", head.name, " ", label); }' numbers.dot | awk '
  function walk(node, i) {
    for (i = 1; i <= count[node]; i++) {
      if (bound[node, i] != "") print bound[node, i]
      walk(child[node, i])
    }
  }
  { child[$1, ++count[$1]] = $2; bound[$1, count[$1]] = $3 }
  END { walk("n0_0") }' >bounds
sort --check --numeric-sort --unique bounds
[[ $(head -1 bounds) == -[1-9]* && $(tail -1 bounds) == [1-9]* ]] || die "odd bounds: $(xargs <bounds)"
for text in '&quot;\N&amp;lt;\x0a\xff\x00<' '\x00...<'; do
  grep -qF "$text" strings.svg || die "no key in strings.svg shows $text"
done
grep -qF 'least -9223372036854775808' described.dot || die "the keys were not described"

# No process exists when the printers run, so they can call nothing.
debug() { gdb -nx -batch -iex 'set debuginfod enabled off' "$@" 2>&1; }
quietly debug -ex 'break ready' -ex 'run >expected' -ex 'gcore core' printed
commands=(-ex "source $prefix/share/grain/grain_printers.py" -ex 'set print repeats unlimited')
prints=()
while IFS=$'\t' read -r name _; do
  prints+=(-ex "echo \\n=$name\\t" -ex "output $name")
done <expected
debug "${commands[@]}" -ex 'set print elements unlimited' "${prints[@]}" -ex 'echo \n' printed core >log
sed -n 's/^=//p' log >found
(($(wc -l <expected) >= 23)) || die "the program stopped early"
resizing='cf_resizing.engine_.body_'
same "whether a resize is half done" \
  "$(debug -ex "print $resizing.table_.word_->successor && $resizing.cursor_" printed core | tail -1)" "\$1 = true"
# One item a line, in any order for the hash tables.
items() {
  while IFS=$'\t' read -r name text; do
    order="cat"
    [[ $text != *cf_hash* ]] || order="sort"
    tr '{,}' '\n' <<<"$text" | sed "s/^ */$name: /" | $order
  done <"$1"
}
diff <(items expected) <(items found) >differences || die "gdb printed wrongly: $(head -20 differences)"

# In a live process: the limit on elements, and maps that are damaged.
said=$(debug "${commands[@]}" -ex 'break ready' -ex 'run >/dev/null' -ex 'set print elements 4' \
  -ex 'print ca_avl' -ex 'set print elements unlimited' \
  -ex 'set var ca_default.tree_.root_.word_ = 16' -ex 'print ca_default' \
  -ex 'set var cf_skip.engine_.body_.head_.after.word_->after = cf_skip.engine_.body_.head_.after' \
  -ex 'print cf_skip' printed)
for text in '{[-99] = -7, [-98] = -14...}' '<unreadable: Cannot access memory' 'is linked twice>'; do
  [[ $said == *"$text"* ]] || die "$said"$'\n'"gdb did not say: $text"
done
