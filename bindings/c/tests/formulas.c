/* The kernels that need more than one number. Those left out of the build are not summed. */
#include "check.h"

enum { n = 3000, checked = 50 };
static double x[n][2], q[n], u[n], exact[checked];
static const fmm_points cloud = {.size = sizeof cloud, .source_count = n, .sources = x[0]};

/* `own` is the weight of a point's own term. */
static void check_sum(const fmm_kernel* kernel, double own) {
  const fmm_strengths strengths = {.size = sizeof strengths, .charges = q};
  const fmm_outputs outputs = {.size = sizeof outputs, .value = u};
  fmm_report report = {.size = sizeof report};
  fmm_plan* plan;
  if (fmm_create(&plan, kernel, &cloud, NULL) == FMM_NOT_BUILT) return;
  CHECK(fmm_evaluate(plan, &strengths, &outputs, &report) == FMM_SUCCESS && report.order > 0);
  for (int i = 0; i < checked; ++i) {
    exact[i] = 0;
    for (int j = 0; j < n; ++j) {
      const double s = sqrt(3) * hypot(x[i][0] - x[j][0], x[i][1] - x[j][1]) / 0.2;
      exact[i] += (i == j ? own : (1 + s) * exp(-s)) * q[j];
    }
  }
  CHECK(within(u, exact, sizeof exact, 1e-6));
  fmm_destroy(plan);
}

int main(void) {
  fmm_kernel matern = {
      .size = sizeof matern, .type = FMM_MATERN, .dim = 2, .parameter = 1.5, .length = 0.2};
  fmm_kernel radial = {.size = sizeof radial, .type = FMM_RADIAL, .dim = 2};
  fmm_plan* plan;
  draw(x, 2 * n);
  draw(q, n);
  check_sum(&matern, 1);
  REFUSED(fmm_create(&plan, &radial, &cloud, NULL), "Radial needs a formula");
  radial.formula = "s = sqrt(3 * r2) / 0.2; (1 + s) * exp(-s)";
  check_sum(&radial, 0);
  radial.not_singular = 1;
  check_sum(&radial, 1);

  radial.length = 1;
  REFUSED(fmm_create(&plan, &radial, &cloud, NULL), "Radial has no length");
  matern.formula = "r2";
  REFUSED(fmm_create(&plan, &matern, &cloud, NULL), "Matern takes no formula");
  return failures != 0;
}
