// The sources of C as those of C++: points, triangles or segments.
#pragma once

#include <cstdint>
#include <fmm/elements.hpp>

#include "conversions.hpp"

namespace fmm_c {

inline fmm::Triangles triangles_of(const fmm_triangles& given) {
  using Faces = Eigen::Matrix<std::int32_t, 3, Eigen::Dynamic>;
  return {vectors<3>(given.vertices, given.vertex_count),
          Eigen::Map<const Faces>(given.faces, 3, static_cast<Eigen::Index>(given.face_count))};
}

template <int Dim>
fmm::Segments<Dim> segments_of(const fmm_segments& given) {
  return {vectors<Dim>(given.starts, given.count), vectors<Dim>(given.ends, given.count)};
}

/// Returns use(the sources of `points`).
template <int Dim, class Use>
auto with_sources(const fmm_points& points, Use use) {
  if constexpr (Dim == 3) {
    if (points.triangles != nullptr) return use(triangles_of(*points.triangles));
  }
  if (points.segments != nullptr) return use(segments_of<Dim>(*points.segments));
  return use(vectors<Dim>(points.sources, points.source_count));
}

}  // namespace fmm_c
