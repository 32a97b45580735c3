/* Arrays without a count, arrays that overlap, and those that the library allocates. */
#include <stddef.h>

#include "check.h"

enum { n = 3000 };
static double x[n][2];
static const fmm_kernel laplace = {.size = sizeof laplace, .type = FMM_LAPLACE, .dim = 2};
static const fmm_points cloud = {.size = sizeof cloud, .source_count = n, .sources = x[0]};

static void test_a_forgotten_count(void) {
  fmm_shape shape = {.size = sizeof shape};
  fmm_points points = cloud;
  fmm_plan* plan;
  points.lattice = x[0];
  REFUSED(fmm_create(&plan, &laplace, &points, NULL), "lattice is given, but period_count is 0");
  points = cloud;
  points.no_targets = 1;
  REFUSED(fmm_create(&plan, &laplace, &points, NULL), "no_targets is set");
  points.targets = x[0];
  CHECK(fmm_create(&plan, &laplace, &points, NULL) == FMM_SUCCESS);
  CHECK(fmm_get_shape(plan, &shape) == FMM_SUCCESS && shape.target_count == 0);
  points.no_targets = 0;
  REFUSED(fmm_update_points(plan, &points), "targets is given, but target_count is 0");
  fmm_destroy(plan);
  REFUSED(fmm_create(&plan, &laplace, &points, NULL), "targets is given, but target_count is 0");
}

static void test_overlaps(void) {
  static double sides[n][2], apart[6 * n], in_place[6 * n];
  fmm_strengths strengths = {.size = sizeof strengths, .right_hand_sides = 2, .charges = sides[0]};
  fmm_outputs outputs = {.size = sizeof outputs, .value = apart, .gradient = apart};
  fmm_plan* plan;
  draw(sides, 2 * n);
  CHECK(fmm_create(&plan, &laplace, &cloud, NULL) == FMM_SUCCESS);
  REFUSED(fmm_evaluate(plan, &strengths, &outputs, NULL), "value and gradient share memory");
  outputs.gradient = apart + 2 * n - 1;
  REFUSED(fmm_evaluate(plan, &strengths, &outputs, NULL), "value and gradient share memory");
  outputs.gradient = apart + 2 * n;
  CHECK(fmm_evaluate(plan, &strengths, &outputs, NULL) == FMM_SUCCESS);
  strengths.charges = memcpy(in_place + n + 1, sides, sizeof sides);
  outputs.value = in_place;
  outputs.gradient = in_place + 2 * n;
  CHECK(fmm_evaluate(plan, &strengths, &outputs, NULL) == FMM_SUCCESS);
  CHECK(within(in_place, apart, sizeof apart, 0));
  fmm_destroy(plan);
}

static void test_pairs(void) {
  const double row[3][2] = {{0, 0}, {1, 0}, {3, 0}}, distances[3] = {0, 2, 1};
  const int32_t starts[] = {0, 1, 4, 5}, targets[] = {0, 0, 1, 2, 2};
  const fmm_points points = {.size = sizeof points, .source_count = 3, .sources = row[0]};
  fmm_pattern pattern = {.size = sizeof pattern};
  CHECK(fmm_pairs_within(&pattern, 2, &points, 3, distances, NULL) == FMM_SUCCESS);
  CHECK(pattern.pair_count == 5 && memcmp(pattern.starts, starts, sizeof starts) == 0 &&
        memcmp(pattern.targets, targets, sizeof targets) == 0);
  fmm_free_pattern(&pattern);
  REFUSED(fmm_pairs_within(&pattern, 2, &points, 2, distances, NULL), "must be 1 or 3");
  REFUSED(fmm_pairs_within(&pattern, 2, &points, 1, NULL, NULL), "distances is null");
  REFUSED(fmm_pairs_within(&pattern, 1, &points, 1, distances, NULL), "dim is 1");
  CHECK(pattern.pair_count == 0);
  fmm_free_pattern(&pattern);
}

int main(void) {
  draw(x, 2 * n);
  test_a_forgotten_count();
  test_overlaps();
  test_pairs();
  return failures != 0;
}
