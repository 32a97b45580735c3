#include "sums.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <chrono>
#include <cmath>
#include <fmm/fmm.hpp>
#include <numbers>
#include <random>
#include <stdexcept>
#include <utility>

namespace demo {
namespace {

class Stopwatch {
 public:
  /// Seconds since the last lap.
  double lap() {
    const auto start = std::exchange(start_, std::chrono::steady_clock::now());
    return std::chrono::duration<double>(start_ - start).count();
  }

 private:
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

// u_i = Σ_j q_j / (4π |x_i − x_j|).
struct Field {
  Eigen::VectorXd value;
  Eigen::Matrix3Xd gradient;
  Measurement measurement;
};

fmm::Options options_of(const Settings& settings) {
  fmm::Options options{.tolerance = settings.tolerance, .threads = settings.threads};
  if (const auto& cell = settings.cell) {
    Eigen::Matrix3d vectors;
    for (int i = 0; i < 3; ++i) vectors.col(i) = Eigen::Vector3d((*cell)[i].data());
    options.lattice = fmm::Lattice(vectors);
  }
  if (settings.progress != nullptr) {
    options.progress_data = settings.progress;
    options.progress = [](const fmm::Progress& now) {
      static_cast<ProgressLine*>(now.data)->show(
          now.stage == fmm::Stage::plan ? "Planning" : "Summing", now.fraction);
    };
  }
  return options;
}

Field sum(const Eigen::Matrix3Xd& x, const Eigen::VectorXd& q, const Settings& settings,
          bool with_gradient) {
  Field field;
  Stopwatch watch;
  const fmm::Evaluator<fmm::Laplace, 3> laplace(x, options_of(settings));
  field.measurement.plan_seconds = watch.lap();
  if (with_gradient) {
    auto [value, gradient] = laplace.with_gradient(q);
    field.value = std::move(value);
    field.gradient = std::move(gradient);
  } else {
    field.value = laplace(q);
  }
  field.measurement.evaluation_seconds = watch.lap();
  field.measurement.error = laplace.estimate_error(q, field.value);
  field.measurement.instruction_set = laplace.stats().instruction_set;
  field.measurement.threads = laplace.stats().threads;
  return field;
}

}  // namespace

Electrostatics solve(const Charges& charges, const Settings& settings, bool with_forces) {
  const auto count = static_cast<Eigen::Index>(charges.size());
  Eigen::Matrix3Xd x(3, count);
  Eigen::VectorXd q(count);
  for (Eigen::Index i = 0; i < count; ++i) {
    x.col(i) = Eigen::Vector3d(charges[i].position.data());
    q[i] = charges[i].charge;
  }
  const Field field = sum(x, q, settings, with_forces);

  constexpr double scale = 4 * std::numbers::pi * coulomb_constant;
  Electrostatics result;
  result.measurement = field.measurement;
  result.energy = scale / 2 * q.dot(field.value);
  for (Eigen::Index i = 0; i < count; ++i) {
    result.potentials.push_back(scale * field.value[i]);
    if (with_forces) {
      const Eigen::Vector3d force = -scale * q[i] * field.gradient.col(i);
      if (!force.allFinite()) throw std::overflow_error("a force is too large for a double");
      result.forces.push_back({force.x(), force.y(), force.z()});
    }
  }
  if (!std::isfinite(result.energy))
    throw std::overflow_error("the energy is too large for a double");
  return result;
}

Race race_direct_sum(int points, const Settings& settings) {
  std::mt19937_64 generator(1);
  std::uniform_real_distribution<double> uniform;
  Eigen::Matrix3Xd x(3, points);
  Eigen::VectorXd q(points);
  for (double& coordinate : x.reshaped()) coordinate = uniform(generator);
  for (double& charge : q) charge = 2 * uniform(generator) - 1;

  Race race{sum(x, q, settings, false).measurement};
  const int samples = std::min(points, 1024);
  const fmm::Direct<fmm::Laplace, 3> direct(x, x.leftCols(samples), options_of(settings));
  Stopwatch watch;
  const Eigen::VectorXd sampled = direct(q);
  race.direct_seconds = watch.lap() * points / static_cast<double>(sampled.size());
  return race;
}

}  // namespace demo
