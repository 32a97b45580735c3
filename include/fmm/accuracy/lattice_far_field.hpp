// A lattice on the tree: the reference of its near images, and the series of all others as a far
// field.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <utility>
#include <vector>

#include "fmm/accuracy/direct_reference.hpp"
#include "fmm/accuracy/image_sums.hpp"
#include "fmm/periodic/remainder.hpp"

namespace fmm::inline FMM_ABI::detail {

template <int Dim>
class ImageReference final : public DirectReference<double, Dim> {
  using Base = DirectReference<double, Dim>;

 public:
  ImageReference(const Evaluation<double, Dim>& evaluation, const Periodicity& periodic)
      : Base(evaluation), periodic_(periodic) {}

 private:
  FMM_COMPACT SampleTable own_sums(typename Base::Terms terms, double term_error) const override {
    const auto& evaluation = this->evaluation();
    const SumPlan<double, Dim>& plan = *evaluation.plan;
    const auto& channels = evaluation.request.channels;
    const ImageSums<Dim> images(periodic_, plan.sources, evaluation.workspace.own.strengths.data(),
                                channels.strength_reals(),
                                term_error > 0 ? channels.derivatives - std::log2(term_error) : 0,
                                plan.threads);
    const auto sum = [&](const SourceBlocks& some, const SampledTargets<double, Dim>& samples,
                         std::size_t count) {
      const bool lacks_widths =
          plan.sources.width_role != WidthRole::none && some.squared_widths == nullptr;
      const std::vector<double> zeros(lacks_widths ? some.blocks * block_size<double> : 0);
      return this->sums_at(terms,
                           {some.coordinates, lacks_widths ? zeros.data() : some.squared_widths},
                           some.strengths, some.blocks, samples, count, 1);
    };
    return images.sums(sum, plan.samples, evaluation.sample_count(), channels.output_reals(),
                       plan.threads);
  }

  const Periodicity& periodic_;
};

template <int Dim>
FMM_COMPACT Remainder<Dim> remainder_of(const Evaluation<double, Dim>& evaluation,
                                        const Periodicity& periodic) {
  const Stopwatch watch(evaluation.workspace.times.remainder);
  const SumPlan<double, Dim>& plan = *evaluation.plan;
  const auto& channels = evaluation.request.channels;
  return {periodic,
          evaluation.request.asked,
          {channels.strength_size, channels.output_size, channels.block_columns},
          plan.sources.points,
          evaluation.workspace.own.strengths.data(),
          plan.targets().points,
          plan.threads,
          evaluation.ranks};
}

/// The reference gets the series with its further degrees, so the check sees what the sum leaves
/// out.
template <int Dim>
class RemainderFarField final : public FarField {
 public:
  RemainderFarField(Evaluation<double, Dim>& evaluation, const Periodicity& periodic)
      : evaluation_(evaluation), remainder_(remainder_of(evaluation, periodic)) {
    take_samples();
  }

  FMM_COMPACT bool rehearse(int /*column*/, SampleTable& sums) override {
    if (!is_settled_ && refines()) return false;
    is_settled_ = true;
    sums.add(values_);
    return true;
  }

  FMM_COMPACT Outcome add(int column, Report& /*report*/) override {
    const Stopwatch watch(evaluation_.workspace.times.remainder);
    if (column == 0) remainder_.add_to(evaluation_.workspace.outputs.data());
    return {};
  }

  void start_over() override { is_settled_ = false; }

 private:
  FMM_COMPACT void take_samples() {
    const auto& samples = evaluation_.plan->samples;
    const auto table_of = [&](bool further) {
      SampleTable table(samples.size(), evaluation_.request.channels.output_reals());
      for (const auto& own : samples.own) remainder_.add_at(own.place, further, table[own.sample]);
      evaluation_.ranks.add_up(table.values);
      return table;
    };
    values_ = table_of(false);
    evaluation_.reference->set_remainder(table_of(true));
    evaluation_.follow_reference();
  }

  // Takes one step towards the precision that the budgets need, if any is left.
  FMM_COMPACT bool refines() {
    Reference& reference = *evaluation_.reference;
    double size = 0;  // of the remainder, and then of its error, over the aim
    double excess = 0;
    for (const Budget& budget : evaluation_.budgets) {
      for (std::size_t o = 0; o < budget.size(); ++o) {
        size = std::max(size, budget.over_aim(o, [&](std::size_t i) {
          return values_.size(i, budget.rows(o));
        }));
        excess = std::max(excess, budget.over_aim(o, [&](std::size_t i) {
          return values_.size(i, budget.rows(o), &reference.remainder);
        }));
      }
    }
    // It cancels the near images, whose reference then needs more digits than the tolerance has.
    if (reference.require(4 / std::max(size, 4.0))) {
      evaluation_.follow_reference();
      return true;
    }
    excess *= std::exp2(evaluation_.tighter) / accuracy_constants.remainder_share;
    if (excess <= 1) return false;
    if (excess > 1e3 && evaluation_.expect_cancellation()) return true;
    const Stopwatch watch(evaluation_.workspace.times.remainder);
    remainder_.expand(remainder_.bits() + std::log2(excess) + 1);
    take_samples();
    return true;
  }

  Evaluation<double, Dim>& evaluation_;
  Remainder<Dim> remainder_;
  SampleTable values_;
  bool is_settled_ = false;
};

template <int Dim>
class LatticePlan final : public FarFieldPlan<double, Dim> {
 public:
  explicit LatticePlan(std::shared_ptr<const Periodicity> periodic)
      : periodic_(std::move(periodic)) {}

  std::unique_ptr<Reference> reference(Evaluation<double, Dim>& evaluation) const override {
    return std::make_unique<ImageReference<Dim>>(evaluation, *periodic_);
  }

  std::unique_ptr<FarField> far_field(Evaluation<double, Dim>& evaluation) const override {
    if (!periodic_->has_remainder()) return nullptr;
    return std::make_unique<RemainderFarField<Dim>>(evaluation, *periodic_);
  }

  void add_in_full(Evaluation<double, Dim>& evaluation) const override {
    if (periodic_->has_remainder())
      remainder_of(evaluation, *periodic_).add_to(evaluation.workspace.outputs.data());
  }

  std::size_t bytes() const override { return periodic_->bytes(); }

 private:
  std::shared_ptr<const Periodicity> periodic_;
};

}  // namespace fmm::inline FMM_ABI::detail
