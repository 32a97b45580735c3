// `fmm::pairs_within` for the arrays of C.
#include <fmm/pairs_within.hpp>

#include "conversions.hpp"
#include "instruction_sets.hpp"

namespace fmm_c {

Pattern find_pairs(int dim, const fmm_points& points, std::span<const double> distances,
                   const fmm_options& options) {
  const auto columns = [dim](const double* data, std::size_t count) {
    return Eigen::Map<const Eigen::MatrixXd>(data, dim, static_cast<Eigen::Index>(count));
  };
  const auto sources = columns(points.sources, points.source_count);
  const auto targets =
      points.targets == nullptr ? sources : columns(points.targets, points.target_count);
  const auto within = [&](const auto& distance) {
    return fmm::pairs_within(sources, targets, distance, options_of(options, {}));
  };
  const auto found = distances.size() == 1 ? within(distances[0])
                                           : within(scalars(distances.data(), distances.size()));
  return {{found.outerIndexPtr(), found.outerIndexPtr() + found.cols() + 1},
          {found.innerIndexPtr(), found.innerIndexPtr() + found.nonZeros()}};
}

}  // namespace fmm_c
