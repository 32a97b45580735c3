// A list of excluded pairs, as an amendment to the sums of a plan.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "fmm/engine/evaluate.hpp"
#include "fmm/engine/exclusions/correction.hpp"

namespace fmm::inline FMM_ABI::detail {

template <class Real, int Dim>
PointCounts counts_of(const Plan<Real, Dim>& plan) {
  return {plan.targets().points.size, plan.sources.points.size, plan.settings.same_points};
}

/// It holds the caller's indices alone, so it serves any plan of as many points.
template <int Dim>
class Exclusions final : public Amendment<double, Dim> {
  using Pointer = std::shared_ptr<const Amendment<double, Dim>>;

 public:
  explicit Exclusions(PairList list) : list_(std::move(list)) {}

  FMM_COMPACT std::vector<double> sum(GroupSum<double, Dim> plain,
                                      Evaluation<double, Dim>& evaluation,
                                      Report& report) const override {
    const SumPlan<double, Dim>& plan = *evaluation.plan;
    Correction<Dim> correction(list_, evaluation);
    if (sums_directly(evaluation)) {
      evaluation.workspace.clear_outputs(plan.threads);
      correction.take_all_sources();
      correction.add_to_outputs();
      report.method = evaluation.options.lattice.empty() ? Method::direct : Method::ewald;
      return sizes_of(evaluation).largest;
    }

    correction.list_terms();
    if (plan.has_budget) {
      evaluation.known_terms = &correction;
      return plain(evaluation, report);
    }
    for (;;) {
      plain(evaluation, report);
      correction.add_to_outputs();
      OutputSizes sizes = sizes_of(evaluation);
      if (!correction.adapts_to(aims_of_order(evaluation, sizes))) return std::move(sizes.largest);
    }
  }

  FMM_COMPACT Pointer for_plan(const SumPlan<double, Dim>& plan) const override {
    const PointCounts& old = list_.counts();
    const PointCounts now = counts_of(plan);
    if (plan.elements) fail("update_points: Triangles and Segments take no excluded pairs");
    if (now == old) return nullptr;
    if (now.sources != old.sources || now.targets != old.targets) {
      fail("update_points: there are ", now.sources, " sources and ", now.targets,
           " targets, but the excluded pairs are among ", old.sources, " and ", old.targets,
           "; exclude an empty list first");
    }
    return std::make_shared<Exclusions>(PairList(list_.given(), now));
  }

  Pointer at_targets(std::span<const Index> targets) const override {
    return std::make_shared<Exclusions>(list_.at_targets(targets));
  }

  std::size_t bytes() const override { return list_.bytes(); }

 private:
  static OutputSizes sizes_of(const Evaluation<double, Dim>& evaluation) {
    return evaluation.outputs().sizes(0, evaluation.request.channels.output_reals());
  }

  // Where the caller has given the order, rounding has to stay below its truncation.
  FMM_COMPACT static std::vector<double> aims_of_order(const Evaluation<double, Dim>& evaluation,
                                                       const OutputSizes& sizes) {
    const double share = std::max(1e-13, std::pow(0.25, evaluation.options.order.value_or(0) + 1));
    const auto& channels = evaluation.request.channels;
    std::vector<double> aims;
    for (int column = 0; column < channels.block_columns; ++column) {
      for (OutputRows rows : evaluation.request.outputs) {
        rows.first += column * channels.output_size;
        const double whole = sizes.norm(rows);
        const double norm = sizes.are_finite() ? evaluation.outputs().norms(rows, whole, 0).lowest
                                               : std::numeric_limits<double>::max();
        aims.push_back(std::max(share * norm, std::numeric_limits<double>::min()));
      }
    }
    return aims;
  }

  PairList list_;
};

/// Null for no pairs. It is not inline, so that `extern template` spares a file all of this folder.
template <int Dim>
std::shared_ptr<const Amendment<double, Dim>> make_exclusions(std::span<const ListedPair> pairs,
                                                              PointCounts counts) {
  return pairs.empty() ? nullptr : std::make_shared<Exclusions<Dim>>(PairList(pairs, counts));
}

}  // namespace fmm::inline FMM_ABI::detail
