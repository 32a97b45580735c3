/* Segments in the plane, and what is refused of triangles. */
#include "check.h"

enum { count = 3000 };
static double corners[count + 1][2], normals[count][2], lengths[count], winding[count], half[count];

int main(void) {
  for (int j = 0; j <= count; ++j) {
    corners[j][0] = 2 * cos(8 * atan(1) * (j % count) / count);
    corners[j][1] = sin(8 * atan(1) * (j % count) / count);
    half[j % count] = -0.5;
  }
  fmm_segments ellipse = {sizeof ellipse, count, corners[0], corners[1]};
  CHECK(fmm_measure_segments(&ellipse, 2, NULL, NULL, normals[0], lengths) == FMM_SUCCESS);
  CHECK(normals[0][0] > 0.99 && fabs(lengths[0] * count - 6.2832) < 1e-3);

  fmm_kernel laplace = {.size = sizeof laplace, .type = FMM_LAPLACE, .dim = 2};
  fmm_points points = {.size = sizeof points, .segments = &ellipse};
  fmm_strengths strengths = {.size = sizeof strengths, .dipoles = normals[0]};
  fmm_outputs outputs = {.size = sizeof outputs, .value = winding};
  fmm_report report = {.size = sizeof report};
  fmm_plan* plan;
  CHECK(fmm_create(&plan, &laplace, &points, NULL) == FMM_SUCCESS);
  CHECK(fmm_evaluate(plan, &strengths, &outputs, &report) == FMM_SUCCESS);
  CHECK(report.method == FMM_METHOD_MULTIPOLE && within(winding, half, sizeof half, 1e-6));

  const double targets[2][2] = {{1, 0.5}, {3, 0}}, due[2] = {-1, 0};
  points.targets = targets[0];
  points.target_count = 2;
  CHECK(fmm_update_points(plan, &points) == FMM_SUCCESS);
  CHECK(fmm_evaluate(plan, &strengths, &outputs, NULL) == FMM_SUCCESS);
  CHECK(within(winding, due, sizeof due, 1e-6));

  const double vertices[3][3] = {{0, 0, 0}, {2, 0, 0}, {0, 3, 0}};
  int32_t face[3] = {0, 1, 2};
  double normal[3], area;
  fmm_triangles triangle = {sizeof triangle, 3, vertices[0], 1, face};
  CHECK(fmm_measure_triangles(&triangle, NULL, normal, &area) == FMM_SUCCESS);
  CHECK(area == 3 && normal[2] == 1);
  face[1] = 3;
  REFUSED(fmm_measure_triangles(&triangle, NULL, NULL, NULL), "has the index 3");
  points.triangles = &triangle;
  REFUSED(fmm_update_points(plan, &points), "only one of");
  points.segments = NULL;
  REFUSED(fmm_update_points(plan, &points), "3D");
  fmm_destroy(plan);
  return failures != 0;
}
