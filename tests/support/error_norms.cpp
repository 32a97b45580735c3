#include "support/error_norms.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <map>
#include <numeric>

namespace support {
namespace {

using Eigen::Index;
using Weights = std::map<Index, double>;

// Weights that make a sum over some targets stand for the sum over all. The targets where each
// output is largest count once, since they can make up most of its norm; the rest are sampled.
Weights weighted_targets(const Outputs& outputs, int samples) {
  const Index count = outputs[0].cols();
  std::vector<Index> order(count);
  std::iota(order.begin(), order.end(), 0);
  Weights weights;
  for (const auto& output : outputs) {
    std::vector<double> sizes(count, 0);
    for (Index i = 0; i < output.size(); ++i) sizes[i / output.rows()] += std::abs(output(i));
    const auto last = order.begin() + std::min<Index>(count, 4);
    std::partial_sort(order.begin(), last, order.end(),
                      [&](Index a, Index b) { return sizes[a] > sizes[b]; });
    for (auto target = order.begin(); target != last; ++target) weights[*target] = 1;
  }
  std::iota(order.begin(), order.end(), 0);
  std::shuffle(order.begin(), order.end(), Random(count));
  std::erase_if(order, [&](Index target) { return weights.contains(target); });
  const std::size_t taken = std::min<std::size_t>(order.size(), samples);
  for (std::size_t i = 0; i < taken; ++i) {
    weights[order[i]] = static_cast<double>(order.size()) / static_cast<double>(taken);
  }
  return weights;
}

// One output, and where its rows lie among those of all outputs.
struct Part {
  const Eigen::MatrixXcd& computed;
  std::size_t first_row;
  std::size_t all_rows;
};

std::vector<Part> parts_of(const Outputs& outputs) {
  std::size_t rows = 0;
  for (const auto& output : outputs) rows += output.rows();
  std::vector<Part> parts;
  std::size_t first = 0;
  for (const auto& output : outputs) {
    parts.push_back({output, first, rows});
    first += output.rows();
  }
  return parts;
}

// Squared ℓ₂ norms over the weighted targets.
struct Squares {
  long double error = 0;
  long double exact = 0;
  long double computed = 0;
  long double absolute = 0;      // of Σ |term|
  long double random_signs = 0;  // of √Σ |term|²

  // Double has no digits for a sum below its range, which may be 0.
  bool has_error() const {
    return error > 0 && std::sqrt(std::max(exact, error)) >= std::numeric_limits<double>::min();
  }
};

Squares squares_of(Reference& reference, const Part& part, const Weights& weights) {
  Squares squares;
  for (const auto& [target, weight] : weights) {
    const auto& sums = reference.sums(target, part.all_rows);
    for (Index row = 0; row < part.computed.rows(); ++row) {
      const Reference::Sum& sum = sums[part.first_row + row];
      const Exact computed = part.computed(row, target);
      squares.error += weight * std::norm(computed - sum.value);
      squares.exact += weight * std::norm(sum.value);
      squares.computed += weight * std::norm(computed);
      squares.absolute += weight * sum.absolute * sum.absolute;
      squares.random_signs += weight * sum.squares;
    }
  }
  return squares;
}

// The targets that a norm runs over.
struct Selection {
  std::vector<bool> holds;
  long double computed = 0;  // the squared norm of the output over them

  // Those of `weights` that are selected, with the sampled ones standing for the rest.
  Weights restricted(Weights weights) const {
    std::erase_if(weights, [&](const auto& entry) { return !holds[entry.first]; });
    const auto certain = std::ranges::count(weights, 1, &Weights::value_type::second);
    const auto others = static_cast<double>(std::count(holds.begin(), holds.end(), true) - certain);
    const auto sampled = static_cast<double>(std::ssize(weights) - certain);
    for (auto& entry : weights) {
      if (entry.second != 1) entry.second = others / sampled;
    }
    return weights;
  }
};

Selection without_largest(const Eigen::MatrixXcd& output, Index left_out) {
  std::vector<std::pair<long double, Index>> sizes(output.cols());
  for (Index target = 0; target < output.cols(); ++target) {
    sizes[target].second = target;
    for (Index row = 0; row < output.rows(); ++row) {
      const Exact z = output(row, target);
      sizes[target].first += z.real() * z.real() + z.imag() * z.imag();
    }
  }
  std::nth_element(sizes.begin(), sizes.end() - left_out, sizes.end());
  sizes.resize(sizes.size() - left_out);
  Selection selection{std::vector<bool>(output.cols())};
  for (const auto& [size, target] : sizes) {
    selection.holds[target] = true;
    selection.computed += size;
  }
  return selection;
}

// A², over the weighted targets.
long double squared_bound(Reference& reference, const Part& part, const Weights& weights) {
  long double square = 0;
  for (const auto& [target, weight] : weights) {
    const auto& bounds = reference.bounds(target, part.all_rows);
    for (Index row = 0; row < part.computed.rows(); ++row) {
      square += weight * bounds[part.first_row + row] * bounds[part.first_row + row];
    }
  }
  return square;
}

}  // namespace

double plain_error(Reference& reference, const Outputs& outputs, int samples) {
  const Weights weights = weighted_targets(outputs, samples);
  long double worst = 0;
  for (const Part& part : parts_of(outputs)) {
    const Squares squares = squares_of(reference, part, weights);
    if (!squares.has_error()) continue;
    const bool cancels_badly = squares.exact < squares.random_signs / 9;
    const long double norm = cancels_badly ? squares.absolute : squares.exact;
    worst = std::max(worst, std::sqrt(squares.error / norm));
  }
  return static_cast<double>(worst);
}

double promised_error(Reference& reference, const Outputs& outputs, int samples, double tolerance) {
  const long double floor = std::max(1e-6, reference.rounding() / tolerance);
  const Weights first_sample = weighted_targets(outputs, samples);
  // `widened` times the tolerance is allowed, and the squared norm counts as `least` or more.
  const auto error_over = [&](const Part& part, const Selection& selection, long double widened,
                              long double least) {
    const Weights weights = selection.restricted(first_sample);
    Squares squares = squares_of(reference, part, weights);
    // Σ |term| is at most Σ |G||q|, and comes free. It serves unless the verdict hangs on it.
    long double bound = squares.absolute;
    const auto error = [&] {
      // The sample only corrects the norm of the computed results, which is known in full.
      const long double exact = selection.computed + (squares.exact - squares.computed);
      const long double norm = std::max(
          widened * widened * std::max({exact, least, 1e-12L * bound}), floor * floor * bound);
      return squares.has_error() ? static_cast<double>(std::sqrt(squares.error / norm)) : 0;
    };
    if (error() > 0.7 * tolerance) bound = squared_bound(reference, part, weights);
    if (error() > 0.7 * tolerance && error() < 3 * tolerance) {  // too close for a small sample
      const Weights more = selection.restricted(weighted_targets(outputs, 8 * samples));
      squares = squares_of(reference, part, more);
    }
    return error();
  };
  double worst = 0;
  for (const Part& part : parts_of(outputs)) {
    const Selection all = without_largest(part.computed, 0);
    worst = std::max(worst, error_over(part, all, 1, 0));
    const bool is_power = reference.falls_off_as_a_power();
    const Index count = part.computed.cols();
    if (count < 100 || !(is_power || reference.is_singular())) continue;
    const long double least = is_power ? 0 : 1e-8L * all.computed;
    worst =
        std::max(worst, error_over(part, without_largest(part.computed, count / 100), 1, least));
    worst = std::max(worst, error_over(part, without_largest(part.computed, count / 2), 4, least));
  }
  return worst;
}

std::vector<double> errors_by_target(Reference& reference, const Outputs& outputs,
                                     double tolerance) {
  std::vector<double> errors(outputs[0].cols());
  for (const Part& part : parts_of(outputs)) {
    for (Index target = 0; target < std::ssize(errors); ++target) {
      const Squares squares = squares_of(reference, part, {{target, 1}});
      const long double floor = std::max(1e-3, reference.rounding() / tolerance);
      const long double scale = std::max(squares.exact, floor * floor * squares.absolute);
      if (squares.has_error())
        errors[target] = std::max<double>(errors[target], std::sqrt(squares.error / scale));
    }
  }
  std::sort(errors.begin(), errors.end());
  return errors;
}

}  // namespace support
