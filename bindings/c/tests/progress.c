/* Watching and cancelling, and what a report says of the method. */
#include "check.h"

enum { n = 3000 };
static double x[n][2], q[n][2], g[n][2][2], before[n][2][2];

typedef struct listener {
  double cancel_from, last;
  int stage;
} listener;

static int hear(const fmm_progress* progress) {
  listener* self = progress->data;
  CHECK(progress->size == sizeof *progress && progress->fraction >= self->last);
  self->last = progress->fraction;
  self->stage = progress->stage;
  return progress->fraction >= self->cancel_from;
}

int main(void) {
  listener told = {.cancel_from = 0};
  const fmm_kernel laplace = {.size = sizeof laplace, .type = FMM_LAPLACE, .dim = 2};
  const fmm_options options = {.size = sizeof options,
                               .tolerance = 1e-6,
                               .per_target = 1,
                               .progress = hear,
                               .progress_data = &told};
  const fmm_strengths sides = {.size = sizeof sides, .right_hand_sides = 2, .charges = q[0]};
  fmm_points points = {.size = sizeof points, .source_count = n, .sources = x[0]};
  fmm_outputs outputs = {.size = sizeof outputs, .gradient = before[0][0]};
  fmm_report report = {.size = sizeof report};
  fmm_stats stats = {.size = sizeof stats};
  fmm_plan* plan;
  draw(x, 2 * n);
  draw(q, 2 * n);
  CHECK(fmm_create(&plan, &laplace, &points, &options) == FMM_CANCELLED && plan == NULL);
  told = (listener){.cancel_from = 2};
  CHECK(fmm_create(&plan, &laplace, &points, &options) == FMM_SUCCESS);
  CHECK(told.stage == FMM_STAGE_PLAN && told.last == 1);
  CHECK(fmm_get_stats(plan, &stats) == FMM_SUCCESS && stats.method == FMM_METHOD_MULTIPOLE);
  told.last = 0;
  CHECK(fmm_evaluate(plan, &sides, &outputs, &report) == FMM_SUCCESS);
  CHECK(told.stage == FMM_STAGE_SUM && told.last == 1);
  CHECK(report.method == FMM_METHOD_MULTIPOLE && report.worst_error > 0 &&
        report.worst_error <= 1e-5);

  outputs.gradient = g[0][0];
  told = (listener){.cancel_from = 0.5};
  CHECK(fmm_evaluate(plan, &sides, &outputs, NULL) == FMM_CANCELLED && told.last < 1);
  CHECK(strstr(fmm_error_message(), "cancelled") != NULL);
  told = (listener){.cancel_from = 1};
  points.source_count = 7;
  CHECK(fmm_update_points(plan, &points) == FMM_CANCELLED);
  told = (listener){.cancel_from = 2};
  CHECK(fmm_evaluate(plan, &sides, &outputs, NULL) == FMM_SUCCESS);
  CHECK(within(g, before, sizeof g, 0));
  fmm_destroy(plan);
  return failures != 0;
}
