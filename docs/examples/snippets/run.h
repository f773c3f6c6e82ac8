// Runs the blocks of one file.
//
// A block may begin with its #include and go on with statements. It can stand whole in a function,
// because the top of its file has included the same header.
#pragma once

#include <cstdio>
#include <initializer_list>

struct snippet {
  const char* name;
  void (*run)(bool& right);  // It sets `right` last, so a block that returns early fails.
};

inline int run_all(std::initializer_list<snippet> snippets) {
  int wrong = 0;
  for (const snippet& each : snippets) {
    bool right = false;
    each.run(right);
    if (right) continue;
    std::fprintf(stderr, "%s: wrong result\n", each.name);
    ++wrong;
  }
  return wrong;
}
