/* What only a caller in C can do. The tests of the Python package sum every kernel through the
 * same functions. */
#include <complex.h>
#include <fmm/fmm.h>
#include <math.h>
#include <stddef.h>
#include <stdlib.h>

#include "check.h"

enum { n = 3000 };
static double x[n][2], q[n], f[n][2];
static const double pi = 3.14159265358979323846;
static const fmm_kernel laplace = {.size = sizeof laplace, .type = FMM_LAPLACE, .dim = 2};
static const fmm_points cloud = {.size = sizeof cloud, .source_count = n, .sources = x[0]};
static const fmm_strengths charges = {.size = sizeof charges, .charges = q};

static void test_a_complex_kernel_with_default_options(void) {
  static double complex u[n], exact[n];
  const fmm_kernel cauchy = {.size = sizeof cauchy, .type = FMM_CAUCHY, .dim = 2};
  const fmm_outputs outputs = {.size = sizeof outputs, .value = (double*)u};
  fmm_report report = {.size = sizeof report};
  fmm_stats stats = {.size = sizeof stats};
  fmm_shape shape = {.size = sizeof shape};
  fmm_plan* plan;
  CHECK(fmm_create(&plan, &cauchy, &cloud, NULL) == FMM_SUCCESS);
  CHECK(fmm_evaluate(plan, &charges, &outputs, &report) == FMM_SUCCESS);
  CHECK(fmm_get_stats(plan, &stats) == FMM_SUCCESS && stats.far_pairs > 0);
  CHECK(fmm_get_shape(plan, &shape) == FMM_SUCCESS && shape.is_complex && shape.target_count == n);
  fmm_destroy(plan);
  for (int i = 0; i < n; ++i) {
    for (int j = 0; j < n; ++j) {
      if (i != j) exact[i] += q[j] / (x[i][0] - x[j][0] + I * (x[i][1] - x[j][1]));
    }
  }
  CHECK(within(u, exact, sizeof u, 1e-6));
  CHECK(report.order > 0 && report.error > 0 && report.error <= 1e-6);
}

static void test_all_outputs_in_one_call(void) {
  static struct {
    double u[n][2], du[n][2][2], p[n], stress[n][2][2], traction[n][2];
  } found, exact;
  const fmm_kernel stokes = {.size = sizeof stokes, .type = FMM_STOKES, .dim = 2};
  const fmm_options options = {.size = sizeof options, .tolerance = 1e-10};
  const fmm_strengths forces = {.size = sizeof forces, .charges = f[0]};
  const fmm_outputs outputs = {.size = sizeof outputs,
                               .value = found.u[0],
                               .gradient = found.du[0][0],
                               .pressure = found.p,
                               .stress = found.stress[0][0],
                               .traction = found.traction[0],
                               .normals = x[0]};
  fmm_plan* plan;
  CHECK(fmm_create(&plan, &stokes, &cloud, &options) == FMM_SUCCESS);
  CHECK(fmm_evaluate(plan, &forces, &outputs, NULL) == FMM_SUCCESS);
  fmm_destroy(plan);
  for (int t = 0; t < n; ++t) {
    for (int s = 0; s < n; ++s) {
      if (s == t) continue;
      const double d[2] = {x[t][0] - x[s][0], x[t][1] - x[s][1]};
      const double r2 = d[0] * d[0] + d[1] * d[1];
      const double along = (d[0] * f[s][0] + d[1] * f[s][1]) / r2;
      exact.p[t] += along / (2 * pi);
      for (int i = 0; i < 2; ++i) {
        exact.u[t][i] += (d[i] * along - f[s][i] * log(r2) / 2) / (4 * pi);
        for (int a = 0; a < 2; ++a) {
          const double stress = -d[i] * d[a] * along / (pi * r2);
          exact.du[t][a][i] +=
              ((d[i] * f[s][a] - f[s][i] * d[a]) / r2 + (i == a) * along) / (4 * pi) + stress / 2;
          exact.stress[t][a][i] += stress;
          exact.traction[t][i] += stress * x[t][a];
        }
      }
    }
  }
  CHECK(within(found.u, exact.u, sizeof exact.u, 1e-10));
  CHECK(within(found.du, exact.du, sizeof exact.du, 1e-10));
  CHECK(within(found.p, exact.p, sizeof exact.p, 1e-10));
  CHECK(within(found.stress, exact.stress, sizeof exact.stress, 1e-10));
  CHECK(within(found.traction, exact.traction, sizeof exact.traction, 1e-10));
}

static void test_a_lattice_comes_and_goes(void) {
  const double ions[2][3] = {{0, 0, 0}, {0, 1, 0}}, period[3] = {0, 2, 0}, signs[2] = {1, -1};
  const double in_chain[2] = {-log(2) / (2 * pi), log(2) / (2 * pi)};
  const double alone[2] = {-1 / (4 * pi), 1 / (4 * pi)};
  double u[2];
  const fmm_kernel kernel = {.size = sizeof kernel, .type = FMM_LAPLACE, .dim = 3};
  const fmm_strengths strengths = {.size = sizeof strengths, .charges = signs};
  const fmm_outputs outputs = {.size = sizeof outputs, .value = u};
  fmm_points points = {.size = sizeof points,
                       .source_count = 2,
                       .sources = ions[0],
                       .period_count = 1,
                       .lattice = period};
  fmm_plan* plan;
  CHECK(fmm_create(&plan, &kernel, &points, NULL) == FMM_SUCCESS);
  CHECK(fmm_evaluate(plan, &strengths, &outputs, NULL) == FMM_SUCCESS);
  CHECK(within(u, in_chain, sizeof u, 1e-6));
  points.period_count = 4;
  REFUSED(fmm_update_points(plan, &points), "period_count is 4");
  points.period_count = 0;
  points.lattice = NULL;
  CHECK(fmm_update_points(plan, &points) == FMM_SUCCESS);
  CHECK(fmm_evaluate(plan, &strengths, &outputs, NULL) == FMM_SUCCESS);
  CHECK(within(u, in_chain, sizeof u, 1e-6));
  points.lattice = period;
  CHECK(fmm_update_points(plan, &points) == FMM_SUCCESS);
  CHECK(fmm_evaluate(plan, &strengths, &outputs, NULL) == FMM_SUCCESS);
  CHECK(within(u, alone, sizeof u, 1e-6));
  fmm_destroy(plan);
}

static void test_bad_plans(void) {
  fmm_plan* plan = (fmm_plan*)x;
  fmm_kernel kernel = laplace;
  fmm_points points = cloud;
  fmm_options options = {.size = 0};
  REFUSED(fmm_create(&plan, NULL, &cloud, NULL), "kernel is null");
  CHECK(plan == NULL);
  fmm_destroy(plan);
  REFUSED(fmm_create(NULL, &laplace, &cloud, NULL), "null");
  REFUSED(fmm_create(&plan, &laplace, NULL, NULL), "points is null");
  REFUSED(fmm_create(&plan, &laplace, &cloud, &options), "must be sizeof(fmm_options)");
  options.size = sizeof options;
  REFUSED(fmm_create(&plan, &laplace, &cloud, &options), "fmm: tolerance is 0");
  kernel.parameter = 1;
  REFUSED(fmm_create(&plan, &kernel, &cloud, NULL), "Laplace has no parameter");
  kernel.dim = 4;
  REFUSED(fmm_create(&plan, &kernel, &cloud, NULL), "dim is 4");
  kernel.type = 1000;
  REFUSED(fmm_create(&plan, &kernel, &cloud, NULL), "no fmm_kernel_type");
  points.target_count = 5;
  REFUSED(fmm_create(&plan, &laplace, &points, NULL), "targets is null");
  points.source_count = (size_t)-1;
  REFUSED(fmm_create(&plan, &laplace, &points, NULL), "must be at most 2147483647");
}

static void test_bad_calls(void) {
  static double u[n];
  fmm_strengths strengths = {.size = sizeof strengths};
  fmm_outputs outputs = {.size = sizeof outputs};
  fmm_report report = {.size = 0};
  fmm_plan* plan;
  CHECK(fmm_create(&plan, &laplace, &cloud, NULL) == FMM_SUCCESS);
  REFUSED(fmm_evaluate(NULL, &charges, &outputs, NULL), "plan is null");
  REFUSED(fmm_evaluate(plan, &charges, NULL, NULL), "outputs is null");
  REFUSED(fmm_evaluate(plan, &charges, &outputs, NULL), "no output");
  outputs.value = u;
  REFUSED(fmm_evaluate(plan, &strengths, &outputs, NULL), "no strengths");
  REFUSED(fmm_evaluate(plan, &charges, &outputs, &report), "report->size is 0");
  strengths.right_hand_sides = -1;
  REFUSED(fmm_evaluate(plan, &strengths, &outputs, NULL), "right_hand_sides is -1");
  REFUSED(fmm_update_points(NULL, &cloud), "plan is null");
  REFUSED(fmm_get_stats(plan, NULL), "stats is null");
  CHECK(fmm_evaluate(plan, &charges, &outputs, NULL) == FMM_SUCCESS);
  fmm_destroy(plan);
}

int main(void) {
  for (int i = 0; i < n; ++i) {
    for (int axis = 0; axis < 2; ++axis) {
      x[i][axis] = (double)rand() / RAND_MAX;
      f[i][axis] = (double)rand() / RAND_MAX - 0.5;
    }
    q[i] = f[i][0];
  }
  test_a_complex_kernel_with_default_options();
  test_all_outputs_in_one_call();
  test_a_lattice_comes_and_goes();
  test_bad_plans();
  test_bad_calls();
  return failures != 0;
}
