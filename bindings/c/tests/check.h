/* What the tests in C share. Their main returns whether there were `failures`. */
#ifndef FMM_TESTS_CHECK_H
#define FMM_TESTS_CHECK_H

#include <fmm/fmm.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CHECK(condition) check(condition, #condition, __LINE__)
#define REFUSED(call, words) \
  CHECK((call) == FMM_INVALID_ARGUMENT && strstr(fmm_error_message(), words) != NULL)

static int failures;

static inline void check(int holds, const char* text, int line) {
  if (holds) return;
  fprintf(stderr, "line %d: %s\n  last message: %s\n", line, text, fmm_error_message());
  ++failures;
}

static inline int within(const void* computed, const void* exact, size_t bytes, double tolerance) {
  const double *found = computed, *due = exact;
  double error = 0, norm = 0;
  for (size_t i = 0; i < bytes / sizeof(double); ++i) {
    error += pow(found[i] - due[i], 2);
    norm += pow(due[i], 2);
  }
  return sqrt(error / norm) <= tolerance;
}

/* Fills `count` doubles with random numbers from -0.5 to 0.5. */
static inline void draw(void* array, size_t count) {
  for (size_t i = 0; i < count; ++i) ((double*)array)[i] = (double)rand() / RAND_MAX - 0.5;
}

#endif
