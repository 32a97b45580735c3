// Times one step of molecular dynamics: `update_points`, then `with_gradient`. It uses public names
// alone, and compiles with any release that has lattices.
#pragma once

#include <algorithm>
#include <cmath>
#include <fstream>
#include <limits>
#include <stdexcept>
#include <vector>

#include "jobs/measure_job.hpp"

namespace bench {

struct Molecules {
  Eigen::Matrix3d cell;
  Eigen::Matrix3Xd points;
  Eigen::VectorXd charges;
};

/// The cube of `water_file()`, repeated on each axis, with each molecule shifted by about 5 pm.
inline Molecules repeated_water(Eigen::Index count) {
  constexpr double side = 3.16;
  std::ifstream file(water_file());
  file.ignore(std::numeric_limits<std::streamsize>::max(), '\n');
  std::vector<Eigen::Vector4d> atoms;
  for (Eigen::Vector4d a; file >> a[0] >> a[1] >> a[2] >> a[3];) atoms.push_back(a);
  if (atoms.empty()) throw std::runtime_error(water_file() + " has no atoms");
  const auto copies = std::lround(std::cbrt(1.0 * count / atoms.size()));
  Molecules water{side * copies * Eigen::Matrix3d::Identity(), {3, count}, Eigen::VectorXd(count)};
  const std::vector<double> shifts = mixed_signs(count);
  for (Eigen::Index i = 0; i < count; ++i) {
    const Eigen::Index copy = i / std::ssize(atoms);
    const Eigen::Vector3i place(copy % copies, copy / copies % copies, copy / copies / copies);
    water.points.col(i) = atoms[i % atoms.size()].head<3>() + side * place.cast<double>() +
                          0.005 * Eigen::Vector3d(&shifts[i / 3 * 3]);
    water.charges[i] = atoms[i % atoms.size()][3];
  }
  return water;
}

/// Shaken rock salt in a triclinic cell.
inline Molecules shaken_salt(Eigen::Index count) {
  const auto side = std::lround(std::cbrt(count));
  Molecules salt{
      Eigen::Matrix3d{{1, 0.1, 0.2}, {0, 1, 0.15}, {0, 0, 1}}, {3, count}, Eigen::VectorXd(count)};
  const std::vector<double> shifts = mixed_signs(3 * count);
  for (Eigen::Index i = 0; i < count; ++i) {
    const Eigen::Vector3i site(i % side, i / side % side, i / side / side);
    salt.points.col(i) =
        salt.cell * (site.cast<double>() + 0.1 * Eigen::Vector3d(&shifts[3 * i])) / side;
    salt.charges[i] = site.sum() % 2 == 0 ? 1 : -1;
  }
  return salt;
}

/// The cloud is "water", or "salt", whose cell changes at each step. Steps are repeated for
/// `seconds`, and the best counts.
template <class Kernel, class Options = fmm::Options>
Figures measure_step(const Job& job, double seconds) {
  const auto count = static_cast<Eigen::Index>(job.points);
  const bool is_water = job.cloud == "water";
  Molecules now = is_water ? repeated_water(count) : shaken_salt(count);
  Options options{.tolerance = job.tolerance, .threads = job.threads};
  using Lattice = decltype(options.lattice);
  options.lattice = Lattice(now.cell);
  fmm::Evaluator<Kernel, 3> sum(now.points, options);
  auto result = sum.with_gradient(now.charges);
  double whole = std::numeric_limits<double>::infinity();
  double plan = whole;
  const double start = wall_clock();
  for (int step = 0; step < 3 || wall_clock() - start < seconds; ++step) {
    if (!is_water) {
      const Eigen::Matrix3d strain =
          Eigen::Matrix3d::Identity() + 1e-4 * Eigen::Matrix3d(mixed_signs(9, step).data());
      now.cell = strain * now.cell;
      now.points = strain * now.points;
      options.lattice = Lattice(now.cell);
    }
    const double begin = wall_clock();
    sum.update_points(now.points, options.lattice);
    plan = std::min(plan, wall_clock() - begin);
    result = sum.with_gradient(now.charges);
    whole = std::min(whole, wall_clock() - begin);
  }
  const double megabytes = peak_megabytes();
  const fmm::Direct<Kernel, 3> sampled(
      now.points, now.points.leftCols(std::min<Eigen::Index>(count, 20)), options);
  return {{"whole", whole},
          {"plan", plan},
          {"error", leading_error(result.gradient, sampled.with_gradient(now.charges).gradient)},
          {"peak_MB", megabytes},
          {"bytes_per_point", 1.0 * sum.stats().bytes / job.points}};
}

}  // namespace bench
