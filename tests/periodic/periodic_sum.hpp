// A subject's sum on a lattice, and cells and points whose numbers stay exact when they move.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <string>

#include "support/catch.hpp"
#include "support/trial.hpp"

namespace support {

/// A skewed cell of so many vectors.
inline Eigen::MatrixXd skewed_cell(int dim, int periods) {
  Eigen::MatrixXd cell(3, 3);
  cell << 1, 0.375, -0.25, 0.125, 1.125, 0.5, -0.25, 0.125, 0.875;
  return cell.topLeftCorner(dim, periods);
}

/// Distinct multiples of 2⁻¹⁶ in the unit cube.
inline Eigen::MatrixXd dyadic_cloud(int dim, Eigen::Index count, Random& random) {
  Eigen::MatrixXd points(dim, count);
  for (Eigen::Index i = 0; i < points.size(); ++i) points(i) = std::ldexp(random() % 65536, -16);
  return points;
}

/// Whether the subject's images can be summed along so many vectors.
inline bool repeats(const Subject& subject, int periods) {
  const auto is = [&](const char* name) { return subject.name.starts_with(name); };
  if (is("power-law")) return periods == 1;
  return !is("helmholtz") && !is("maxwell") && !is("biharmonic") && !is("odd");
}

/// The named subject, or null if it is not in this build.
inline const Subject* find_subject(const std::string& name) {
  const auto found = std::ranges::find(subjects(), name, &Subject::name);
  return found == subjects().end() ? nullptr : &*found;
}

/// Runs the test that calls it twice: with the method that the plan chooses, and then on the tree.
inline fmm::Options by_each_method(double tolerance) {
  fmm::Options options{.tolerance = tolerance};
  if (GENERATE(false, true)) options.leaf_size = 64;
  return options;
}

/// With `has_expansions`, it requires that those served some of the near images.
inline Outputs periodic_sum(const Subject& subject, const Points& points,
                            const Eigen::MatrixXd& cell, const Request& request,
                            const Strengths& strengths, fmm::Options options,
                            bool has_expansions = true, double unit = 1) {
  options.lattice = fmm::Lattice(cell);
  const auto planned = subject.plan(points, options, unit);
  if (options.leaf_size) CHECK(planned->stats().method <= fmm::Method::multipole);
  if (has_expansions) CHECK(has_far_field(planned->stats()));
  return planned->evaluate(request, strengths);
}

/// The relative ℓ₂ difference of the worst output.
inline double difference_of(const Outputs& found, const Outputs& wanted) {
  double worst = 0;
  for (std::size_t i = 0; i < wanted.size(); ++i) {
    const double difference = (found[i] - wanted[i]).norm() / wanted[i].norm();
    worst = std::isnan(difference) ? std::numeric_limits<double>::infinity()
                                   : std::max(worst, difference);
  }
  return worst;
}

}  // namespace support
