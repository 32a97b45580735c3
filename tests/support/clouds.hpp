// Seeded point clouds and strengths.
#pragma once

#include <Eigen/Core>
#include <random>
#include <string>
#include <vector>

namespace support {

using Random = std::mt19937_64;

double uniform(Random& random, double low = 0, double high = 1);

template <class Choices>
const auto& pick(Random& random, const Choices& choices) {
  return choices[random() % choices.size()];
}

/// Entries uniform in [−1, 1].
Eigen::MatrixXd mixed_signs(Random& random, Eigen::Index rows, Eigen::Index cols);

const std::vector<std::string>& cloud_names();

/// Evenly spaced clouds. A lattice has the largest number of points that `count` allows, or 2^dim.
const std::vector<std::string>& regular_cloud_names();

/// dim × count points within about 1 of the origin, but for "outliers".
Eigen::MatrixXd make_cloud(const std::string& name, int dim, Eigen::Index count, Random& random);

/// factor · x + offset, for each coordinate x.
Eigen::MatrixXd moved(Eigen::MatrixXd points, double factor, double offset);

/// side^dim points on the unit cube, the first axis running fastest.
Eigen::MatrixXd lattice(int dim, int side);

const std::vector<std::string>& strength_names();

Eigen::MatrixXd make_strengths(const std::string& name, int size, Eigen::Index count,
                               Random& random);

}  // namespace support
