// A structured sum: a shape, a density on it, and a place from which it is seen.
#pragma once

#include <string>
#include <vector>

#include "support/trial.hpp"

namespace support {

struct Scene {
  std::string shape;    ///< from `shape_names()`
  std::string density;  ///< from `density_names()`
  std::string view;     ///< from `view_names()`
  Eigen::Index count;
  double unit = 1;  ///< the size of the shape
};

const std::vector<std::string>& density_names();

/// The targets are the sources, lie just off them, surround them, or are a distant copy of them.
const std::vector<std::string>& view_names();

/// `random` picks proportions, wavelengths and distances.
Trial make_trial(const Subject& subject, const Request& request, const Scene& scene,
                 Random& random);

}  // namespace support
