/* Programs that were compiled for an earlier or a later release. */
#include <stddef.h>

#include "check.h"

enum { n = 3000 };
static double x[n][2], q[n];
static const fmm_kernel laplace = {.size = sizeof laplace, .type = FMM_LAPLACE, .dim = 2};
static const fmm_points cloud = {.size = sizeof cloud, .source_count = n, .sources = x[0]};

static void test_structs_of_a_later_release(void) {
  struct {
    fmm_options known;
    double added;
  } options = {{.size = sizeof options, .tolerance = 1e-3, .theta = 0.375}, 0};
  struct {
    fmm_stats known;
    double added;
  } stats = {{.size = sizeof stats}, 7};
  fmm_plan* plan;
  CHECK(fmm_create(&plan, &laplace, &cloud, &options.known) == FMM_SUCCESS);
  CHECK(fmm_get_stats(plan, &stats.known) == FMM_SUCCESS);
  CHECK(stats.known.size == sizeof stats && stats.known.theta == 0.375 && stats.added == 0);
  fmm_destroy(plan);
  options.added = 1;
  REFUSED(fmm_create(&plan, &laplace, &cloud, &options.known), "does not have");
}

static void test_points_of_an_earlier_release(void) {
  fmm_points points = cloud;
  fmm_plan* plan;
  points.widths = q;
  REFUSED(fmm_create(&plan, &laplace, &points, NULL), "Laplace takes no widths");
  points.size = offsetof(fmm_points, widths);
  CHECK(fmm_create(&plan, &laplace, &points, NULL) == FMM_SUCCESS);
  fmm_destroy(plan);
}

/* The sizes are those of the second release, where pointers take 8 bytes. All that follows a struct
 * is filled with ones, and so is the padding at its end. */
static void test_structs_of_the_second_release(void) {
  static double u[n];
  const fmm_strengths strengths = {.size = 56, .charges = q};
  const fmm_outputs outputs = {.size = 72, .value = u};
  fmm_kernel kernel = laplace;
  fmm_points points = cloud;
  fmm_options options = {.size = 56, .tolerance = 1e-4};
  fmm_report report = {.size = 32, .worst_error = -1, .method = -1};
  fmm_stats stats = {.size = 112, .method = -1};
  fmm_plan* plan;
  kernel.size = 32;
  points.size = 80;
  memset((char*)&kernel + 32, 0xff, sizeof kernel - 32);
  memset((char*)&points + 76, 0xff, sizeof points - 76);
  memset((char*)&options + 56, 0xff, sizeof options - 56);
  CHECK(fmm_create(&plan, &kernel, &points, &options) == FMM_SUCCESS);
  CHECK(fmm_evaluate(plan, &strengths, &outputs, &report) == FMM_SUCCESS);
  CHECK(report.order > 0 && report.error > 0 && report.error <= 1e-4);
  CHECK(report.worst_error == -1 && report.method == -1);
  CHECK(fmm_get_stats(plan, &stats) == FMM_SUCCESS && stats.threads > 0 && stats.method == -1);
  points.targets = x[0]; /* none, for which that release had no other way to ask */
  CHECK(fmm_update_points(plan, &points) == FMM_SUCCESS);
  fmm_destroy(plan);
}

int main(void) {
  draw(x, 2 * n);
  draw(q, n);
  test_structs_of_a_later_release();
  test_points_of_an_earlier_release();
  test_structs_of_the_second_release();
  return failures != 0;
}
