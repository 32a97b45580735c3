/* Excluded pairs and the virial, for three charges and two right-hand sides. */
#include "check.h"

int main(void) {
  const double x[3][3] = {{0, 0, 0}, {1e-9, 0, 0}, {0, 3, 4}};
  const double q[3][2] = {{1, 2}, {0, 2}, {-1, -2}};
  const int32_t pairs[2][2] = {{0, 1}, {2, 1}}, bad[2] = {1, 3};
  const double scale[2] = {0, 0.5};
  const fmm_kernel kernel = {.size = sizeof kernel, .type = FMM_LAPLACE, .dim = 3};
  const fmm_points points = {.size = sizeof points, .source_count = 3, .sources = x[0]};
  fmm_strengths strengths = {.size = sizeof strengths, .right_hand_sides = 2, .charges = q[0]};
  double u[3][2], virial[2][9];
  const fmm_outputs outputs = {.size = sizeof outputs, .value = u[0], .virial = virial[0]};

  /* The pairs that count lie along (0, 3, 4), and each gives -q q d d / 4 pi r^3. */
  const double unit = 1 / (20 * acos(-1.0)), products[2] = {-1, -6};
  const double along[3] = {0, 0.6, 0.8};
  const double exact_u[3][2] = {{-unit, -2 * unit}, {-unit / 2, -unit}, {unit, 3 * unit}};
  double exact_virial[2][9];
  for (int k = 0; k < 18; ++k)
    exact_virial[k / 9][k % 9] = -products[k / 9] * unit * along[k % 3] * along[k % 9 / 3];

  for (int direct = 0; direct < 2; ++direct) {
    const fmm_options options = {.size = sizeof options, .tolerance = 1e-9, .direct = direct};
    fmm_plan* plan;
    if (fmm_create(&plan, &kernel, &points, &options) == FMM_NOT_BUILT) return 0;
    CHECK(fmm_exclude(plan, 2, pairs[0], scale) == FMM_SUCCESS);
    REFUSED(fmm_exclude(plan, 1, bad, NULL), "pair 0 has the source index 3");
    REFUSED(fmm_exclude(plan, 1, NULL, NULL), "pairs is null");
    CHECK(fmm_evaluate(plan, &strengths, &outputs, NULL) == FMM_SUCCESS);
    CHECK(within(u, exact_u, sizeof u, 1e-12));
    CHECK(within(virial, exact_virial, sizeof virial, 1e-9));

    CHECK(fmm_exclude(plan, 0, NULL, NULL) == FMM_SUCCESS);
    CHECK(fmm_evaluate(plan, &strengths, &outputs, NULL) == FMM_SUCCESS);
    CHECK(u[1][0] > 1e7);
    strengths.dipoles = x[0];
    strengths.right_hand_sides = 1;
    REFUSED(fmm_evaluate(plan, &strengths, &outputs, NULL), "dipoles");
    strengths.dipoles = NULL;
    strengths.right_hand_sides = 2;
    fmm_destroy(plan);
  }
  return failures != 0;
}
