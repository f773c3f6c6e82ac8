# awk -v out=DIR -f seed.awk FAULTS.txt... SOURCE...
#
# Copies the sources to DIR/grain/ with every fault in them, each behind a test of active_fault, and
# lists the faults in DIR/all_faults.cc. Lines keep their numbers. See faults.txt for the format.

function refuse(edit, why) {
  printf "%s: fault %s no longer applies to %s: %s\n", edit_place[edit],
    name[edit_fault[edit]], edit_file[edit], why > "/dev/stderr"
  failed = 1
}

function occurrences(text, part,    count, at) {
  for (count = 0; (at = index(text, part)) != 0; ++count) text = substr(text, at + length(part))
  return count
}

FILENAME ~ /\.txt$/ {
  if ($0 ~ /^(#|$)/) next
  text = $0
  sub(/^ *[a-z]+ +/, "", text)
  if ($1 == "fault" && NF == 4 && ($3 == "model" || $3 == "random" || $3 == "freeze")) {
    name[++faults] = $2
    entry[faults] = sprintf("{\"%s\", \"%s\", \"%s\"}", $2, $3, $4)
  } else if ($1 == "in") {
    file = text
  } else if ($1 == "after") {
    anchor = text
  } else if ($1 == "was") {
    was[++edits] = text
    edit_anchor[edits] = anchor
    edit_fault[edits] = faults
    edit_file[edits] = file
    edit_place[edits] = FILENAME ":" FNR
    anchor = ""
  } else if ($1 == "now") {
    now[edits] = text
  } else {
    printf "%s:%d: cannot read this line\n", FILENAME, FNR > "/dev/stderr"
    failed = 1
  }
  next
}

{
  if (FNR == 1) close(copy)
  copy = out "/grain/" FILENAME
  line = $0
  for (edit = 1; edit <= edits; ++edit) {
    if (index(FILENAME, edit_file[edit]) != 1) continue
    if (edit_anchor[edit] != "") {
      anchors[edit] += occurrences($0, edit_anchor[edit])
      if (anchors[edit] == 0 || matches[edit] != 0) continue
    }
    matches[edit] += occurrences($0, was[edit])
    if (index($0, was[edit]) == 0) continue
    if (occurrences(line, was[edit]) != 1) refuse(edit, "it overlaps another fault")
    at = index(line, was[edit])
    line = substr(line, 1, at - 1) "(::grain::verify::active_fault == " (edit_fault[edit] - 1) \
      " ? (" now[edit] ") : (" was[edit] "))" substr(line, at + length(was[edit]))
  }
  print line > copy
}

END {
  for (edit = 1; edit <= edits; ++edit) {
    if (edit_anchor[edit] != "" && anchors[edit] != 1) {
      refuse(edit, "the `after` text occurs " anchors[edit] + 0 " times")
    } else if (matches[edit] != 1) {
      refuse(edit, "the `was` text occurs " matches[edit] + 0 " times")
    }
  }
  table = out "/all_faults.cc"
  print "#include \"tests/verify/faults/fault.h\"" > table
  print "const std::vector<grain::verify::fault> grain::verify::all_faults{" > table
  for (fault = 1; fault <= faults; ++fault) print "    " entry[fault] "," > table
  print "};" > table
  exit failed
}
