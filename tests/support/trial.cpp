#include "support/trial.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <map>
#include <numeric>
#include <sstream>
#include <stdexcept>
#include <utility>

#include "support/catch.hpp"

namespace support {
namespace {

void round_to_float(double* values, Eigen::Index count) {
  for (Eigen::Index i = 0; i < count; ++i) {
    const volatile auto rounded = static_cast<float>(values[i]);  // no optimiser may skip this
    values[i] = rounded;
  }
}

// Weights that make a sum over some targets stand for the sum over all. The targets where each
// output is largest count once, since they can make up most of its norm; the rest are sampled.
std::map<Eigen::Index, double> weighted_targets(const Outputs& outputs, int samples) {
  const Eigen::Index count = outputs[0].cols();
  std::vector<Eigen::Index> order(count);
  std::iota(order.begin(), order.end(), 0);
  std::map<Eigen::Index, double> weights;
  for (const auto& output : outputs) {
    std::vector<double> sizes(count, 0);
    for (Eigen::Index i = 0; i < output.size(); ++i)
      sizes[i / output.rows()] += std::abs(output(i));
    const auto last = order.begin() + std::min<Eigen::Index>(count, 4);
    std::partial_sort(order.begin(), last, order.end(),
                      [&](Eigen::Index a, Eigen::Index b) { return sizes[a] > sizes[b]; });
    for (auto target = order.begin(); target != last; ++target) weights[*target] = 1;
  }
  std::iota(order.begin(), order.end(), 0);
  std::shuffle(order.begin(), order.end(), Random(count));
  std::erase_if(order, [&](Eigen::Index target) { return weights.contains(target); });
  const std::size_t taken = std::min<std::size_t>(order.size(), samples);
  for (std::size_t i = 0; i < taken; ++i) {
    weights[order[i]] = static_cast<double>(order.size()) / static_cast<double>(taken);
  }
  return weights;
}

}  // namespace

Strengths draw_strengths(const Subject& subject, const Request& request, const std::string& kind,
                         Eigen::Index count, Random& random, double unit) {
  const auto draw = [&](int size, double factor) {
    Random again = random;  // the imaginary part of "one" is on the same source
    const Eigen::MatrixXd real = make_strengths(kind, size, count, random);
    const Eigen::MatrixXd imaginary =
        make_strengths(kind, size, count, kind == "one" ? again : random);
    Eigen::MatrixXcd values(size, count);
    for (Eigen::Index i = 0; i < values.size(); ++i) {
      values(i) = {factor * real(i), request.complex_strengths ? 0.7 * factor * imaginary(i) : 0};
    }
    return values;
  };
  Strengths strengths{draw(request.charges ? subject.charge_size : 0, 1),
                      draw(request.dipoles ? subject.dipole_size : 0, unit / 20)};
  for (Eigen::Index row = subject.dim; row < strengths.dipoles.rows(); ++row) {  // normals
    for (Eigen::Index i = 0; i < count; ++i) strengths.dipoles(row, i) = uniform(random, -1, 1);
  }
  return strengths;
}

fmm::Options small_leaves(double tolerance) { return {.tolerance = tolerance, .leaf_size = 32}; }

Trial::Trial(const Subject& subject, Points points, Request request, Strengths strengths,
             double unit)
    : subject_(subject),
      points_(std::move(points)),
      request_(request),
      strengths_(std::move(strengths)),
      unit_(unit),
      formula_(subject.formula(unit)),
      references_(points_.targets().cols()) {
  if (!subject.is_float) return;
  round_to_float(points_.sources.data(), points_.sources.size());
  if (auto& targets = points_.separate_targets) round_to_float(targets->data(), targets->size());
  for (auto* matrix : {&strengths_.charges, &strengths_.dipoles}) {
    round_to_float(reinterpret_cast<double*>(matrix->data()), 2 * matrix->size());
  }
}

Trial::Trial(const Subject& subject, const Points& points, Request request, Random& random,
             const std::string& kind, double unit)
    : Trial(subject, points, request,
            draw_strengths(subject, request, kind, points.sources.cols(), random, unit), unit) {}

const Trial::Reference& Trial::reference(Eigen::Index target, std::size_t rows) {
  Reference& reference = references_[target];
  if (reference.sums.size() == rows) return reference;
  reference = {std::vector<Exact>(rows), std::vector<long double>(rows),
               std::vector<long double>(rows)};
  std::vector<Exact> terms(rows);
  std::array<Exact, 6> charge;
  std::array<Exact, 6> dipole;
  for (Eigen::Index j = 0; j < points_.sources.cols(); ++j) {
    Offset d{};
    for (int axis = 0; axis < subject_.dim; ++axis) {
      d[axis] =
          static_cast<long double>(points_.targets()(axis, target)) - points_.sources(axis, j);
    }
    if (subject_.singular && d == Offset{}) continue;
    for (int c = 0; c < strengths_.charges.rows(); ++c) charge[c] = strengths_.charges(c, j);
    for (int c = 0; c < strengths_.dipoles.rows(); ++c) dipole[c] = strengths_.dipoles(c, j);
    if (charge == decltype(charge){} && dipole == decltype(dipole){}) continue;
    formula_(d, request_.charges ? charge.data() : nullptr,
             request_.dipoles ? dipole.data() : nullptr, request_.output, terms.data());
    for (std::size_t row = 0; row < rows; ++row) {
      const long double square =
          terms[row].real() * terms[row].real() + terms[row].imag() * terms[row].imag();
      reference.sums[row] += terms[row];
      reference.sizes[row] += std::sqrt(square);
      reference.squares[row] += square;
    }
  }
  return reference;
}

double Trial::error_of(const Outputs& outputs) {
  std::size_t rows = 0;
  for (const auto& output : outputs) {
    if (output.cols() != points_.targets().cols() || !output.allFinite()) {
      return std::numeric_limits<double>::infinity();
    }
    rows += output.rows();
  }
  const auto weights = weighted_targets(outputs, samples);
  long double worst = 0;
  std::size_t first = 0;
  for (const auto& output : outputs) {
    long double error = 0;
    long double exact = 0;
    long double absolute = 0;
    long double random_signs = 0;
    for (const auto& [target, weight] : weights) {
      const Reference& sums = reference(target, rows);
      for (Eigen::Index row = 0; row < output.rows(); ++row) {
        error += weight * std::norm(Exact(output(row, target)) - sums.sums[first + row]);
        exact += weight * std::norm(sums.sums[first + row]);
        absolute += weight * sums.sizes[first + row] * sums.sizes[first + row];
        random_signs += weight * sums.squares[first + row];
      }
    }
    const bool cancels_badly = exact < random_signs / 9;
    // Double has no digits for a sum below its range, which may be 0.
    const bool vanishes = std::sqrt(std::max(exact, error)) < std::numeric_limits<double>::min();
    if (error > 0 && !vanishes)
      worst = std::max(worst, std::sqrt(error / (cancels_badly ? absolute : exact)));
    first += output.rows();
  }
  return static_cast<double>(worst);
}

Trial::Result Trial::run(const fmm::Options& options) {
  const auto planned = subject_.plan(points_, options, unit_);
  Outputs outputs = planned->evaluate(request_, strengths_);
  return {error_of(outputs), planned->stats(), std::move(outputs)};
}

std::string Trial::describe(const fmm::Options& options) const {
  std::ostringstream text;
  text << subject_.name << ", " << points_.sources.cols() << " sources, "
       << points_.targets().cols() << " targets, charges " << request_.charges << ", dipoles "
       << request_.dipoles << ", output " << static_cast<int>(request_.output) << ", tolerance "
       << options.tolerance;
  return text.str();
}

void Trial::require_fast_and_right(const fmm::Options& options) {
  INFO(describe(options));
  const Result result = run(options);
  CHECK(result.error / options.tolerance <= 1);
  CHECK(result.far_field_ran());
}

void Trial::require_right(const fmm::Options& options) {
  INFO(describe(options));
  try {
    const double error = run(options).error;
    CHECK(error / options.tolerance <= 1);
  } catch (const std::range_error&) {
    if (!subject_.is_float || !overflows_float()) throw;
  }
}

bool Trial::overflows_float() {
  constexpr std::size_t most_rows = 40;
  for (Eigen::Index target = 0; target < points_.targets().cols(); ++target) {
    for (const Exact& sum : reference(target, most_rows).sums) {
      if (std::abs(sum) > std::numeric_limits<float>::max()) return true;
    }
  }
  return false;
}

void require_worst_pairs(const Subject& subject, double width, Random& random) {
  // One clump of sources has strengths.
  const auto require_right = [&](const Points& points, std::optional<double> theta) {
    for (const Request& request : subject.requests) {
      for (const Eigen::Index idle : {0, 16}) {
        Strengths strengths = draw_strengths(subject, request, "positive", 32, random);
        strengths.charges.middleCols(idle, 16).setZero();
        strengths.dipoles.middleCols(idle, 16).setZero();
        Trial trial(subject, points, request, strengths);
        for (const double tolerance : {1e-2, 1e-4, 1e-6, 1e-8, 1e-11}) {
          if (tolerance < subject.tightest_tolerance()) break;
          trial.require_right({.tolerance = tolerance, .theta = theta, .leaf_size = 32});
        }
      }
    }
  };
  Eigen::MatrixXd sources = Eigen::MatrixXd::Zero(subject.dim, 32);
  sources.topLeftCorner(1, 16).setConstant(width);
  for (const double widths : {1.2, 1.75, 2.25, 3.0}) {
    INFO("boxes " << widths << " widths of " << width << " apart");
    // The nearer clump of targets is a single point.
    Eigen::MatrixXd targets = Eigen::MatrixXd::Zero(subject.dim, 32);
    targets.row(0).setConstant((widths + 1) * width);
    targets(0, 0) = widths * width;
    require_right({sources, targets}, widths < 1.5 ? std::optional(0.75) : std::nullopt);
  }
  for (const double widths : {1.1, 1.3, 1.6}) {
    INFO("boxes side by side, " << widths << " widths of " << width << " apart");
    Eigen::MatrixXd targets = sources;
    targets.row(1).setConstant(widths * width);
    require_right({sources, targets}, 0.9);
  }
}

}  // namespace support
