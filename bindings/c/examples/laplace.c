/* The potential and its gradient for charges on a helix. */
#include <fmm/fmm.h>
#include <math.h>
#include <stdio.h>

enum { n = 20000 };
static double x[n][3], q[n], u[n], g[n][3];

int main(void) {
  for (int i = 0; i < n; ++i) {
    x[i][0] = cos(0.01 * i);
    x[i][1] = sin(0.01 * i);
    x[i][2] = 0.001 * i;
    q[i] = 1.0 / n;
  }
  fmm_kernel kernel = {.size = sizeof kernel, .type = FMM_LAPLACE, .dim = 3};
  fmm_points points = {.size = sizeof points, .source_count = n, .sources = x[0]};
  fmm_options options = {.size = sizeof options, .tolerance = 1e-9};
  fmm_strengths strengths = {.size = sizeof strengths, .charges = q};
  fmm_outputs outputs = {.size = sizeof outputs, .value = u, .gradient = g[0]};

  fmm_plan* plan;
  int status = fmm_create(&plan, &kernel, &points, &options);
  if (status == FMM_SUCCESS) status = fmm_evaluate(plan, &strengths, &outputs, NULL);
  fmm_destroy(plan);
  if (status == FMM_SUCCESS) {
    printf("u = %.6f, du/dz = %.6f\n", u[0], g[0][2]);
  } else {
    fprintf(stderr, "%s\n", fmm_error_message());
  }
  return status;
}
