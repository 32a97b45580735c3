// Seeded points and strengths. Points are independent draws, so the first few are a fair sample.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

namespace bench {

struct Cloud {
  int dim = 0;
  std::vector<double> coordinates;  ///< point after point

  std::size_t size() const { return coordinates.size() / dim; }
  Cloud first(std::size_t count) const;
};

/// The clouds of the benchmark, "uniform" first.
std::vector<std::string> cloud_names();

/// Each `part` holds other points of the same distribution, such as one rank's share.
Cloud make_cloud(const std::string& name, int dim, std::size_t count, int part = 0);

/// Points in the unit disc or ball, with density proportional to r^−falloff.
Cloud make_ball(int dim, std::size_t count, double falloff);

/// Points in the unit square. Each coordinate is normal about 0 with its σ, and drawn again until
/// it lies in [0, 1). It is uniform where σ is 0.
Cloud make_clipped_normal(std::size_t count, double sigma_x, double sigma_y);

/// Numbers uniform in [−1, 1], and others for each `part`.
std::vector<double> mixed_signs(std::size_t count, int part = 0);

}  // namespace bench
