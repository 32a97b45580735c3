// Structured points, as a discretisation gives them: grids, curves, surfaces and molecules.
#pragma once

#include <Eigen/Core>
#include <string>
#include <vector>

#include "support/clouds.hpp"

namespace support {

/// Points about the origin, about 1 across, with one point a column. Points that fill a volume
/// have the normals and tangents of spheres about the origin.
struct Shape {
  Eigen::MatrixXd points;
  Eigen::MatrixXd normals;
  Eigen::MatrixXd tangents;
  /// Of a quadrature rule. They add up to about 1.
  Eigen::VectorXd weights;
  /// Charges that add up to zero, for each run of so many points.
  std::vector<double> neutral_group{1, -1};
};

const std::vector<std::string>& shape_names();

/// About `count` points. `random` picks the proportions.
Shape make_shape(const std::string& name, int dim, Eigen::Index count, Random& random);

}  // namespace support
