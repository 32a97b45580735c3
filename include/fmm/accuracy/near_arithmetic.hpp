// The cheapest arithmetic in which the near field stays within the budget.
#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

#include "fmm/accuracy/budget.hpp"
#include "fmm/passes/near_field.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Whether the hardware's estimates have the range for all near pairs.
template <class Traits>
bool takes_estimates(const Plan<Traits>& plan) {
  return Traits::uses_estimates && plan.traits->suits_estimates() &&
         (estimates_cover_double || !plan.has_tiny_gaps);
}

/// The fewest Newton steps for a relative error of 1/r.
template <class Traits>
int steps_allowed(const Plan<Traits>& plan, double error) {
  using Real = typename Traits::Real;
  return takes_estimates(plan) ? steps_for<Real>(error) : exact_steps<Real>;
}

/// The outputs of a target leaf from the sources in its own row, block after block.
template <class Traits, class Real, int Dim>
FMM_COMPACT std::vector<Real> near_sums_of(Index leaf, const Plan<Traits>& plan,
                                           const CompiledRequest<Traits>& request,
                                           const NearArithmetic& arithmetic,
                                           Workspace<Real, Dim>& workspace) {
  std::vector<BlockRange> runs;
  for (const Coupling& pair : plan.rows[strong][leaf])
    runs.push_back(plan.sources.boxes[pair.source].blocks);
  const BlockRange blocks = plan.targets().boxes[leaf].blocks;
  const FlushToZero flush;
  request.near(arithmetic, false)(
      *plan.traits,
      near_data(plan, request, arithmetic, own_near_sources(plan, workspace), workspace), blocks,
      runs);
  const std::size_t each = request.channels.output_reals() * block_size<Real>;
  const std::span outputs(workspace.outputs.data() + blocks.begin * each, blocks.size() * each);
  std::vector<Real> sums(outputs.begin(), outputs.end());
  std::fill(outputs.begin(), outputs.end(), Real{0});
  return sums;
}

/// Whether sums in a cheap arithmetic leave the far field most of every aim.
template <class Real>
bool is_within(std::span<const Budget> budgets, const std::vector<Real>& cheap,
               const std::vector<Real>& exact, std::size_t width) {
  const std::size_t targets = exact.size() / width;
  const auto norm = [&](std::size_t target, OutputRows rows, auto of) {
    long double square = 0;
    for (int c = rows.first; c < rows.first + rows.count; ++c) {
      const long double x = of(blocked_offset<Real>(target, width) + c * block_size<Real>);
      square += x * x;
    }
    return static_cast<double>(std::sqrt(square));
  };
  const auto size = [&](std::size_t at) { return exact[at]; };
  const auto difference = [&](std::size_t at) { return cheap[at] - exact[at]; };
  for (const Budget& budget : budgets) {
    for (std::size_t output = 0; output < budget.size(); ++output) {
      const OutputRows rows = budget.rows(output);
      double usual = 0;
      for (std::size_t i = 0; i < targets; ++i)
        usual += norm(i, rows, size) / static_cast<double>(targets);
      double squares = 0;
      for (std::size_t i = 0; i < targets; ++i) {
        // The error of a rare large sum counts in proportion, as in the check.
        const double excuse = usual > 0 ? std::max(1.0, norm(i, rows, size) / (2 * usual)) : 1;
        const double error = norm(i, rows, difference) / excuse / budget.aim(output);
        squares += error * error;
      }
      if (!(squares < budget_constants.near_share * static_cast<double>(targets))) return false;
    }
  }
  return true;
}

/// The distance within which float may round one term by more than twice the aim. Where terms
/// cancel within themselves, a few such pairs make most of the error, and no sample would meet
/// them.
template <class Traits>
double shortest_in_float(const CompiledRequest<Traits>& request, const Budget& budget) {
  double distance = 0;
  for (std::size_t output = 0; output < budget.size() && request.cancels_within_terms; ++output) {
    // The largest strength is about 1, and no kernel that takes float is steeper than Laplace's.
    const int power =
        Traits::dim - 2 + budget.rows(output).derivatives + (request.channels.use.dipoles ? 1 : 0);
    if (power == 0) continue;
    distance = std::max(distance, std::pow(0x1p-25 / budget.aim(output), 1.0 / power));
  }
  return distance;
}

/// Tries each arithmetic on the leaves of a few pilots. The outputs must be zero, and stay so.
template <class Traits, class Real, int Dim>
FMM_COMPACT NearArithmetic cheapest_arithmetic(const Plan<Traits>& plan,
                                               const CompiledRequest<Traits>& request,
                                               std::span<const Budget> budgets,
                                               Workspace<Real, Dim>& workspace) {
  const NearArithmetic exact{exact_steps<Real>};
  if (!takes_estimates(plan) || plan.samples.own.empty()) return exact;
  // The trial leaves out the images, whose errors add up in a small cell.
  if (!plan.images.empty() && plan.images.near.block_pairs() > plan.near.block_pairs())
    return exact;
  const Stopwatch watch(workspace.times.accuracy);
  const std::size_t leaves = std::clamp<std::size_t>(plan.targets().first_leaf() / 128, 1, 8);
  const auto sums_in = [&](const NearArithmetic& arithmetic) {
    std::vector<Real> all;
    for (std::size_t k = 0; k < leaves; ++k) {
      const Index leaf = plan.samples.own[k * plan.samples.own.size() / leaves].leaf;
      const auto sums = near_sums_of(leaf, plan, request, arithmetic, workspace);
      all.insert(all.end(), sums.begin(), sums.end());
    }
    return all;
  };
  // One term may be a whole result, and its k-th derivative takes the error of 1/r 2k + 1 times.
  const double tolerance = std::min(plan.settings.tolerance, budgets[0].tolerance());
  const double per_term = tolerance / (2 * (2 * request.channels.derivatives + 1));
  std::vector<NearArithmetic> candidates;
  double shortest = 0;
  for (const Budget& budget : budgets)
    shortest = std::max(shortest, shortest_in_float(request, budget));
  bool narrows = request.narrows() && shortest <= plan.settings.small_leaf_radius / 16;
  for (const auto& [rows, log_aim] : budgets[0].log_aims()) {
    narrows =
        narrows && log_aim > std::numeric_limits<float>::min_exponent + 24;  // or it underflows
  }
  for (const int steps : {0, fine_float_steps(request.channels.derivatives)}) {
    const bool has_digits = std::ldexp(per_term, std::min(bits_after(steps), 24)) >= 1;
    if (!narrows || !has_digits) continue;
    candidates.push_back(
        {steps, ClosePairs{static_cast<float>(0x1p-26 / per_term), static_cast<float>(shortest)}});
  }
  for (int steps = steps_allowed(plan, per_term); steps < exact.steps; ++steps)
    candidates.push_back({steps});

  const std::vector<Real> reference = candidates.empty() ? std::vector<Real>() : sums_in(exact);
  for (const NearArithmetic& candidate : candidates) {
    if (is_within(budgets, sums_in(candidate), reference, request.channels.output_reals())) {
      return candidate;
    }
  }
  return exact;
}

}  // namespace fmm::inline FMM_ABI::detail
