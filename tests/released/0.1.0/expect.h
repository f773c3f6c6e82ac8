/* The one assertion of these programs, for C and C++. They share no code that may change. */
#pragma once

#include <stdio.h>  /* NOLINT(modernize-deprecated-headers): this header is also C. */
#include <stdlib.h> /* NOLINT(modernize-deprecated-headers) */

static inline void expect_at(int holds, const char* file, int line, const char* text) {
  if (holds) return;
  fprintf(stderr, "%s:%d: expected %s\n", file, line, text);
  abort();
}

#define EXPECT(...) expect_at((__VA_ARGS__) ? 1 : 0, __FILE__, __LINE__, #__VA_ARGS__)
