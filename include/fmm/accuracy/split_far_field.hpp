// Ewald's sum or the particle-mesh sum, which take the place of all couplings on a lattice.
//
// The model of mesh/ewald/error_model.hpp turns the budgets into a setting. It counts the errors
// about every source, which samples could miss. The check finds those that add up in phase.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <vector>

#include "fmm/accuracy/split_reference.hpp"

namespace fmm::inline FMM_ABI::detail {

/// The error that the model may expect, over the aim. A setting is a step short of its limit on
/// average, and no sample has chosen it.
inline constexpr double split_slack = 1.8;

/// The method by which a setting sums.
inline Method method_of(const ewald::Setting& setting, SplitKernel kernel) {
  if (!setting.on_mesh()) return Method::ewald;
  return kernel.is_gaussian() ? Method::grid : Method::mesh;
}

class SplitFarField final : public FarField {
 public:
  /// It gives up on a sum that would cost more than `most_cost`.
  SplitFarField(Evaluation<double, 3>& evaluation, const SplitCall& call,
                const ewald::CellList& targets, double most_cost)
      : evaluation_(evaluation),
        call_(call),
        targets_{points_of(evaluation.plan->targets().points), &targets},
        most_cost_(most_cost) {}

  FMM_COMPACT Outcome add(int column, Report& report) override {
    if (column > 0) return {};
    ewald::ByOrder limits = settle_limits();
    // A virial that errs too much needs a finer split, which costs far less than another method.
    for (int repeats = 0;; ++repeats) {
      const Outcome outcome = add_within(limits, report);
      const double excess = outcome.known_excess;
      if (repeats == 2 || !std::isfinite(excess) ||
          excess * accuracy_constants.aim <= accuracy_constants.alarm) {
        return outcome;
      }
      for (double& limit : limits) limit /= excess;
      ++report.repeats;
      evaluation_.workspace.clear_outputs(evaluation_.plan->threads);
      evaluation_.add_known_terms();
    }
  }

 private:
  FMM_COMPACT Outcome add_within(const ewald::ByOrder& limits, Report& report) {
    ewald::Job job = call_.job;
    job.allows_float = !evaluation_.is_repeat;
    // The long cutoff of Ewald's sum holds so many terms that their errors often add up in phase.
    job.least_bandwidth = std::log(30 / evaluation_.options.tolerance) + evaluation_.tighter;
    job.needs_lists = evaluation_.wants_virials;
    const bool on_mesh = evaluation_.plan->method != Method::ewald;
    ewald::Setting setting = ewald::SettingSearch(job, limits, on_mesh).best();
    if (!(setting.cost < most_cost_)) setting = ewald::SettingSearch(job, limits, !on_mesh).best();
    if (!(setting.cost < most_cost_ * job.columns)) {
      return {false, std::numeric_limits<double>::infinity()};
    }

    const Stopwatch watch(evaluation_.workspace.times.far);
    std::vector<ewald::Virial> virials(evaluation_.wants_virials ? job.columns : 0);
    ewald::Operands operands = call_.operands;
    if (!virials.empty()) operands.virials = virials.data();
    add_split_sum(job.kernel, setting, call_.sources, targets_, call_.totals, operands,
                  evaluation_.workspace.mesh);
    report.method = method_of(setting, job.kernel);
    return {true, hand_over(virials)};
  }

  // The smaller the results are beside those of random strengths, the more digits their reference
  // needs. Those may show them to be smaller still.
  FMM_COMPACT ewald::ByOrder settle_limits() {
    constexpr double vanishing = 1e-4;
    const double tolerance = evaluation_.options.tolerance;
    const ewald::ByOrder usual =
        call_.job.usual_sizes(split_slack * accuracy_constants.aim * tolerance);
    for (;;) {
      const ewald::ByOrder limits = present_limits();
      double share = 1;
      for (int n = 0; n < 4; ++n) share = std::min(share, limits[n] / usual[n]);
      if (share < vanishing && evaluation_.expect_cancellation()) continue;
      if (!evaluation_.reference->require(share * tolerance / 64)) return limits;
      evaluation_.follow_reference();
    }
  }

  FMM_COMPACT ewald::ByOrder present_limits() const {
    double factor = evaluation_.is_repeat ? std::exp2(-evaluation_.tighter) : split_slack;
    // Bonds of one length all give the virial the same error, and exclusions leave that behind.
    if (evaluation_.wants_virials && evaluation_.known_terms != nullptr) factor *= 0.4;
    ewald::ByOrder limits;
    limits.fill(std::numeric_limits<double>::infinity());
    for (std::size_t column = 0; column < call_.totals.size(); ++column) {
      const Budget& budget = evaluation_.budgets[column];
      const ewald::StrengthTotals& totals = call_.totals[column];
      for (std::size_t o = 0; o < budget.size(); ++o) {
        limit_error(call_.job, totals, budget.rows(o).derivatives, factor * budget.aim(o), limits);
      }
      // The virial's tolerance is relative to ½ Σ |q u|.
      if (evaluation_.wants_virials) {
        // Ewald's sum has too few modes at the edge of its band for their errors to average out.
        const double share = evaluation_.plan->method == Method::ewald ? 0.25 : 1;
        limit_virial_error(call_.job, totals, share * factor * budget.aim(0) * totals.absolute / 2,
                           limits);
      }
    }
    return limits;
  }

  // The trace of a virial is −E, so its error is known and can go. Returns the error that is left,
  // over the aim: in crystals of aligned molecules, that is up to 0.4 of the trace's.
  FMM_COMPACT double hand_over(const std::vector<ewald::Virial>& virials) {
    double excess = 0;
    evaluation_.virials.clear();
    for (int column = 0; column < std::ssize(virials); ++column) {
      auto& entries = evaluation_.virials.emplace_back(virials[column].entries);
      for (int c = 0; c < 6 && evaluation_.known_terms != nullptr; ++c)
        entries[c] += evaluation_.known_terms->virials[column][c];
      const auto [energy, absolute] = energy_sums(call_.sources.points, column, call_.operands);
      const double in_trace = entries[0] + entries[3] + entries[5] + energy;
      for (const int c : {0, 3, 5}) entries[c] -= in_trace / 3;
      const double error = 0.4 * std::abs(in_trace);
      const double aim =
          std::max(accuracy_constants.aim * evaluation_.options.tolerance * absolute,
                   evaluation_.budgets[column].aim(0) * call_.totals[column].absolute / 8);
      if (error > 0) excess = std::max(excess, error / aim);
    }
    return excess;
  }

  Evaluation<double, 3>& evaluation_;
  const SplitCall& call_;
  ewald::ListedPoints targets_;
  double most_cost_;
};

}  // namespace fmm::inline FMM_ABI::detail
