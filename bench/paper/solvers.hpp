// The sums that the experiments compare: the Cauchy kernel in 2D and Laplace in 3D, on one thread.
#pragma once

#include <array>
#include <complex>
#include <cstdint>
#include <vector>

#include "common/clouds.hpp"
#include "fmm/core/options.hpp"

namespace bench {

using Values = std::vector<std::complex<double>>;

struct Solution {
  double seconds;  ///< of thread CPU time, from points to values
  Values values;
};

/// The sum at all sources by the library, on its median splits.
Solution sum_adaptively(const Cloud& cloud, const std::vector<double>& masses,
                        fmm::Options options);

/// The same on a uniform mesh of the unit square with 4^depth leaves, at the options' θ and order.
Solution sum_uniformly(const Cloud& cloud, const std::vector<double>& masses,
                       const fmm::Options& options, int depth);

/// The direct sum at the first `count` sources.
Values sum_at_first(const Cloud& cloud, const std::vector<double>& masses, std::size_t count);

/// How a box stands to one chosen leaf, in the order of drawing.
enum class Role : std::uint8_t { leaf, inherited, weak, exchanged, strong, chosen };

struct MeshBox {
  Role role;
  std::array<double, 2> centre;
  std::array<double, 2> half_sides;
};

/// Every leaf of a 2D cloud, then the one nearest to `place` and the boxes coupled to it.
std::vector<MeshBox> mesh_around(const Cloud& cloud, const fmm::Options& options,
                                 const std::array<double, 2>& place);

}  // namespace bench
