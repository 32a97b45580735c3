// The one place that decides float: for the near field, with its Newton steps, and for the shifts.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <utility>
#include <vector>

#include "fmm/accuracy/direct_reference.hpp"
#include "fmm/accuracy/moments.hpp"
#include "fmm/near/float_near_sum.hpp"

namespace fmm::inline FMM_ABI::detail {

template <class Real, int Dim>
class ArithmeticChoice {
 public:
  /// The evaluation must have its budgets, and outlive the choice.
  explicit ArithmeticChoice(Evaluation<Real, Dim>& evaluation)
      : evaluation_(evaluation), request_(evaluation.request) {
    if (evaluation.known_terms != nullptr) term_error_ = evaluation.known_terms->term_error;
  }

  /// Takes in how the strengths of one right-hand side are spread. If a few leaves hold them, no
  /// pilot may lie near those, and their terms may cancel. Each term must then be precise beside A.
  FMM_COMPACT void consider(const Budget& budget, const Concentration& strengths) {
    if (strengths.leaves >=
        std::max(accuracy_constants.concentrated_share * strengths.all_leaves, 3.0))
      return;
    if (evaluation_.reference->take_absolute_sums()) evaluation_.follow_reference();
    const SampleTable& absolute = evaluation_.reference->absolute;
    for (std::size_t o = 0; o < budget.size(); ++o) {
      const double terms =
          budget.over_aim(o, [&](std::size_t i) { return absolute.size(i, budget.rows(o)); });
      term_error_ = std::min(term_error_, std::sqrt(strengths.sources) / std::max(terms, 1.0));
    }
  }

  /// The cheapest arithmetic that keeps the aims on the leaves of a few samples. The outputs must
  /// be zero, and stay so.
  FMM_COMPACT NearArithmetic for_near_field() const {
    const SumPlan<Real, Dim>& plan = *evaluation_.plan;
    const NearArithmetic exact{exact_steps<Real>};
    if (evaluation_.is_repeat || tried_samples().empty()) return exact;
    // The trial leaves out the images, whose errors add up in a small cell.
    if (plan.images > 0 && plan.foreign->near.block_pairs() > plan.near.block_pairs()) return exact;
    const Stopwatch watch(evaluation_.workspace.times.accuracy);
    const std::vector<NearArithmetic> candidates = near_candidates();
    const std::vector<Real> reference =
        candidates.empty() ? std::vector<Real>() : trial_sums(exact);
    for (const NearArithmetic& candidate : candidates) {
      if (keeps_aims(trial_sums(candidate), reference)) return candidate;
    }
    return exact;
  }

  /// Shifts in float round the far field a few times. `near` has the near field at the samples.
  /// The answer is for so many times those `roundings`.
  FMM_COMPACT bool allows_float_shifts(const Budget& budget, const SampleTable& near,
                                       double roundings = 1) const {
    if (evaluation_.is_repeat || term_error_ < roundings * float_rounding) return false;
    const Reference& reference = *evaluation_.reference;
    // The remainder of a lattice cancels what the near images give, most of it in the trunk.
    const double in_branches = std::ldexp(1.0, -trunk_depth(evaluation_.plan->sources.depth));
    for (std::size_t o = 0; o < budget.size(); ++o) {
      const OutputRows rows = budget.rows(o);
      const double far = budget.over_aim(o, [&](std::size_t i) {
        const double cancelled =
            reference.remainder.width > 0 ? in_branches * reference.remainder.size(i, rows) : 0;
        return std::hypot(std::max(reference.exact.size(i, rows, &near),
                                   accuracy_constants.unseen_share * budget.norms(o).lowest),
                          cancelled);
      });
      if (!(far * roundings * float_rounding < 1) || budget.vanishes(o)) return false;
    }
    return true;
  }

 private:
  using Sample = typename SampledTargets<Real, Dim>::Own;
  static constexpr double float_rounding = 0x1p-23;
  static constexpr std::size_t block = block_size<Real>;

  // A few of this process's pilots.
  FMM_COMPACT std::vector<Sample> tried_samples() const {
    const SumPlan<Real, Dim>& plan = *evaluation_.plan;
    const std::size_t wanted = std::clamp<std::size_t>(plan.targets().first_leaf() / 128, 1, 8);
    std::vector<Sample> tried;
    for (std::size_t i = 0; i < plan.samples.own.size(); ++i) {
      const auto& own = plan.samples.own[i];
      if (own.sample < plan.samples.pilots && i * wanted >= tried.size() * plan.samples.own.size())
        tried.push_back(own);
    }
    return tried;
  }

  // The cheapest come first.
  FMM_COMPACT std::vector<NearArithmetic> near_candidates() const {
    const SumPlan<Real, Dim>& plan = *evaluation_.plan;
    const int derivatives = request_.channels.derivatives;
    // One term may be a whole result, and its k-th derivative takes the error of 1/r 2k + 1 times.
    const double tolerance =
        std::min({plan.settings.tolerance, evaluation_.options.tolerance, 4 * term_error_});
    const double per_term = tolerance / (2 * (2 * derivatives + 1));
    bool narrows = plan.kernel->facts.takes_estimates && request_.has_float_near();
    double shortest = 0;
    for (const Budget& budget : evaluation_.budgets) {
      for (std::size_t o = 0; o < budget.size(); ++o) {
        shortest = std::max(shortest, shortest_in_float(budget.rows(o), budget.aim(o)));
        narrows = narrows &&
                  budget.aim(o) / budget.rows(o).gain > 0x1p24 * std::numeric_limits<float>::min();
      }
    }
    narrows = narrows && shortest <= plan.settings.small_leaf_radius / 16;

    std::vector<NearArithmetic> candidates;
    for (const double error : request_.quadrature_errors(tolerance))
      candidates.push_back({exact_steps<Real>, std::nullopt, error});
    for (const int steps : {0, fine_float_steps(derivatives)}) {
      const bool has_digits = std::ldexp(per_term, std::min(bits_after(steps), 24)) >= 1;
      if (!narrows || !has_digits) continue;
      candidates.push_back({steps, ClosePairs{static_cast<float>(0x1p-26 / per_term),
                                              static_cast<float>(shortest)}});
    }
    for (int steps = steps_allowed(plan, per_term); steps < exact_steps<Real>; ++steps)
      candidates.push_back({steps});
    return candidates;
  }

  // The distance within which float may round one term by more than twice the aim. Where terms
  // cancel within themselves, a few such pairs make most of the error, and no sample would meet
  // them. The largest strength is about 1, and no kernel that takes float is steeper than
  // Laplace's.
  double shortest_in_float(OutputRows rows, double aim) const {
    const int power = Dim - 2 + rows.derivatives + (request_.channels.use.dipoles ? 1 : 0);
    return request_.cancels_within_terms && power > 0 ? std::pow(0x1p-25 / aim, 1.0 / power) : 0;
  }

  // The outputs of their leaves from the sources in their own rows, block after block.
  FMM_COMPACT std::vector<Real> trial_sums(const NearArithmetic& arithmetic) const {
    const SumPlan<Real, Dim>& plan = *evaluation_.plan;
    auto& workspace = evaluation_.workspace;
    const NearData<Real> data = near_data(plan, request_, arithmetic, plan.sources.points.arrays(),
                                          workspace.own.strengths.data(), workspace.outputs.data());
    const std::size_t each = request_.channels.output_reals() * block;
    const FlushToZero flush;
    std::vector<Real> sums;
    for (const auto& own : tried_samples()) {
      const Index leaf = own.leaf;
      std::vector<BlockRange> runs;
      for (const Coupling& pair : plan.rows[strong][leaf])
        runs.push_back(plan.sources.boxes[pair.source].blocks);
      const BlockRange blocks = plan.targets().boxes[leaf].blocks;
      request_.add_near(arithmetic, false, data, blocks, runs);
      for (std::size_t i = blocks.begin * each; i < blocks.end * each; ++i)
        sums.push_back(std::exchange(data.outputs[i], Real{0}));
    }
    return sums;
  }

  // Whether sums in a cheap arithmetic leave the far field most of every aim.
  FMM_COMPACT bool keeps_aims(const std::vector<Real>& cheap,
                              const std::vector<Real>& exact) const {
    const std::size_t width = request_.channels.output_reals();
    const std::size_t targets = exact.size() / width;
    for (const Budget& budget : evaluation_.budgets) {
      for (std::size_t o = 0; o < budget.size(); ++o) {
        const OutputRows rows = budget.rows(o);
        const auto at = [&](std::size_t i, int c) {
          return blocked_offset<Real>(i, width) + c * block;
        };
        // These sums stand for the results, as far as the pilots at the same places show as much.
        std::vector<double> sizes(targets);
        Sizes of_trial, of_pilots;
        for (std::size_t i = 0; i < targets; ++i)
          of_trial.add(sizes[i] = size_of_output(rows, [&](int c) { return exact[at(i, c)]; }), 1);
        for (const auto& own : tried_samples())
          of_pilots.add(evaluation_.reference->exact.size(own.sample, rows), 1);
        const double usual = of_trial.norm_without(0.1);
        const double left = usual > 0 ? std::min(1.0, of_pilots.norm_without(0) / usual) : 1;
        double squares = 0;
        for (std::size_t i = 0; i < targets; ++i) {
          const double error =
              size_of_output(rows, [&](int c) { return cheap[at(i, c)] - exact[at(i, c)]; });
          squares += std::pow(error / budget.aim(o, left * sizes[i]), 2);
        }
        if (!(squares < accuracy_constants.near_share * static_cast<double>(targets))) return false;
      }
    }
    return true;
  }

  Evaluation<Real, Dim>& evaluation_;
  const RequestTable<Real, Dim>& request_;
  double term_error_ = 1;  // the relative error that each term is allowed, if few matter or cancel
};

}  // namespace fmm::inline FMM_ABI::detail
