#include <fmm/fmm.h>

#include "timed_sum.h"

static int sum(size_t n, const double* x, const double* q, double* u) {
  const fmm_kernel kernel = {.size = sizeof kernel, .type = FMM_LAPLACE, .dim = 3};
  const fmm_points points = {.size = sizeof points, .source_count = n, .sources = x};
  const fmm_strengths strengths = {.size = sizeof strengths, .charges = q};
  const fmm_outputs outputs = {.size = sizeof outputs, .value = u};
  fmm_plan* plan;
  int status = fmm_create(&plan, &kernel, &points, NULL);
  if (status == FMM_SUCCESS) status = fmm_evaluate(plan, &strengths, &outputs, NULL);
  fmm_destroy(plan);
  return status;
}

int main(int argc, char** argv) { return time_sum(argc, argv, sum); }
