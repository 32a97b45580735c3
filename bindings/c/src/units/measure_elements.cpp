// The members of `fmm::Triangles` and `fmm::Segments`, for the arrays of C.
#include <algorithm>

#include "instruction_sets.hpp"
#include "sources.hpp"

namespace fmm_c {

void measure_elements(int dim, const fmm_triangles* triangles, const fmm_segments* segments,
                      const Measures& to) {
  const auto copy = [](const auto& from, double* data) {
    if (data != nullptr) std::copy_n(from.data(), from.size(), data);
  };
  const auto copy_segments = [&](const auto& all) {
    copy(all.centroids(), to.centroids);
    copy(all.tangents(), to.tangents);
    copy(all.lengths(), to.sizes);
    if constexpr (requires { all.normals(); }) copy(all.normals(), to.normals);
  };
  if (triangles != nullptr) {
    const fmm::Triangles all = triangles_of(*triangles);
    copy(all.centroids(), to.centroids);
    copy(all.normals(), to.normals);
    copy(all.areas(), to.sizes);
  } else if (dim == 2) {
    copy_segments(segments_of<2>(*segments));
  } else {
    copy_segments(segments_of<3>(*segments));
  }
}

}  // namespace fmm_c
