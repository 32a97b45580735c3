// The exported functions that measure triangles and segments.
#include "errors.hpp"
#include "instruction_sets.hpp"
#include "plan_arguments.hpp"
#include "status.hpp"

using namespace fmm_c;

int fmm_measure_triangles(const fmm_triangles* triangles, double* centroids, double* normals,
                          double* areas) {
  return status_of([&] {
    check_triangles(triangles);
    usable_build().measure(3, triangles, nullptr, {centroids, nullptr, normals, areas});
  });
}

int fmm_measure_segments(const fmm_segments* segments, int dim, double* centroids, double* tangents,
                         double* normals, double* lengths) {
  return status_of([&] {
    check_segments(segments);
    check_dim(dim);
    if (dim == 3 && normals != nullptr) refuse("segments have normals only in 2D");
    usable_build().measure(dim, nullptr, segments, {centroids, tangents, normals, lengths});
  });
}
