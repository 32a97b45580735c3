// What a list of pairs adds to the plain sum of one group of right-hand sides.
//
// As a rule the sum takes every pair, and the correction takes the listed terms away again. That
// leaves their rounding behind. Where it would show beside what remains, the sources at fault leave
// the sum, and the correction holds their whole field, summed directly and without those terms.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <stdexcept>
#include <vector>

#include "fmm/engine/exclusions/masked_sum.hpp"

namespace fmm::inline FMM_ABI::detail {

template <int Dim>
class Correction final : public KnownTerms {
  static constexpr std::size_t block = block_size<double>;

 public:
  /// Both must outlive the correction, which changes the strengths of the evaluation.
  Correction(const PairList& list, Evaluation<double, Dim>& evaluation)
      : evaluation_(evaluation),
        plan_(*evaluation.plan),
        request_(evaluation.request),
        list_(list, plan_, evaluation.options.lattice),
        targets_(list_.targets().original.size()),
        outputs_(request_.outputs.size() * request_.channels.block_columns) {}

  /// Makes the correction the whole sum.
  FMM_COMPACT void take_all_sources() {
    std::vector<Index> places;
    for (Index i = 0; i < list_.sources().original.size(); ++i) {
      if (list_.sources().original[i] < list_.sources().size) places.push_back(i);
    }
    take_sources(places);
  }

  /// Finds the terms to subtract, for the sources that the sum still has.
  FMM_COMPACT void list_terms() {
    const Stopwatch watch(evaluation_.workspace.times.near);
    terms_.reset_to_zero(targets_ * request_.channels.output_reals());
    sizes_.reset_to_zero(targets_ * outputs_);
    const std::size_t columns = evaluation_.wants_virials ? request_.channels.block_columns : 0;
    std::vector<Triangle> parts(ceil_div(targets_, grain) * columns);
    parallel_ranges(targets_, grain, plan_.threads, [&](std::size_t begin, std::size_t end, int) {
      const FlushToZero flush;
      const auto observe = [&](std::span<const PlacedPair> pairs, const double* terms) {
        measure(pairs, terms);
        for (std::size_t column = 0; column < columns; ++column)
          add_virial(pairs, terms, column, parts[begin / grain * columns + column]);
      };
      const typename TermBatch<Dim>::Observer observer = observe;
      TermBatch<Dim> batch(list_, request_, strengths(), terms_.data(), &observer);
      for (auto target = static_cast<Index>(begin); target < end; ++target) {
        for (const auto& partner : list_.partners(target)) batch.add(list_.pair(target, partner));
      }
      batch.finish();
    });
    virials.assign(columns, {});
    for (std::size_t i = 0; i < parts.size(); ++i) {
      for (int c = 0; c < 6; ++c) virials[i % columns][c] += parts[i][c];
    }
  }

  void add_to_outputs() const override {
    double* outputs = evaluation_.workspace.outputs.data();
    for (const Buffer<double>* part : {&terms_, &field_}) {
      const double* from = part->data();
      parallel_ranges(part->size(), 8 * stream_grain, plan_.threads,
                      [=](std::size_t begin, std::size_t end, int) {
                        for (std::size_t i = begin; i < end; ++i) outputs[i] += from[i];
                      });
    }
  }

  FMM_COMPACT void add_at_samples(SampleTable& sums) const override {
    for (const auto& own : plan_.samples.own) {
      if (own.sample >= evaluation_.sample_count()) continue;
      for (std::size_t c = 0; c < sums.width; ++c) {
        const std::size_t at = blocked_offset<double>(own.place, sums.width) + c * block;
        sums[own.sample][c] += terms_[at];
        if (field_.size() > 0) sums[own.sample][c] += field_[at];
      }
    }
  }

  /// The sources that have left the sum stay out of A, which errs on the strict side.
  FMM_COMPACT void correct_absolute_sums(SampleTable& sums) const override {
    for (const auto& own : plan_.samples.own) {
      if (own.sample >= evaluation_.sample_count()) continue;
      for (const auto& partner : list_.partners(own.place)) {
        const std::vector<double> sizes = absolute_term(list_.pair(own.place, partner));
        for (std::size_t c = 0; c < sums.width; ++c) {
          // What is left of A may be less than the rounding of a term.
          const double change = (std::abs(partner.scale) - 1 - 1e-12) * sizes[c * block];
          sums[own.sample][c] = std::max(sums[own.sample][c] + change, 0.0);
        }
      }
    }
  }

  FMM_COMPACT bool adapts_to_budgets() override {
    for (;;) {
      std::vector<double> aims;
      for (const Budget& budget : evaluation_.budgets) {
        for (std::size_t o = 0; o < budget.size(); ++o) aims.push_back(budget.aim(o));
      }
      term_error = term_error_for(aims);
      // The reference meets the close pairs with every digit, but a listed pair may be far.
      if (evaluation_.reference->require(16 * term_error)) {
        evaluation_.follow_reference();
        continue;
      }
      const std::vector<Index> swamped = swamped_targets(aims);
      if (swamped.empty()) return false;
      if (!evaluation_.expect_cancellation()) return takes_partners_of(swamped);
    }
  }

  /// Takes sources out of the sum if rounding would exceed `aims`, which are by right-hand side and
  /// output. Returns whether it did.
  bool adapts_to(const std::vector<double>& aims) {
    return takes_partners_of(swamped_targets(aims));
  }

 private:
  using Triangle = std::array<double, 6>;

  // Of the listed terms at one target, for one output of one right-hand side.
  struct Size {
    double terms;
    double rounding;
  };

  static constexpr std::size_t grain = 4096;
  // A sum rounds a large term again with each of the hundred or so that it adds after it.
  static constexpr double rounding = 1e-15;
  // As many pairs as the last resort of the error control takes. Ewald's sum pays more for each.
  static constexpr double most_direct_pairs = 2e10;
  static constexpr double pairs_per_periodic_pair = 16;

  double* strengths() const { return evaluation_.workspace.own.strengths.data(); }

  void measure(std::span<const PlacedPair> pairs, const double* terms) {
    std::array<double, TermBatch<Dim>::capacity> errors;
    for (std::size_t k = 0; k < pairs.size(); ++k) {
      errors[k] = rounding;
      if (!pairs[k].is_wrapped) continue;
      // The sum rounds the place of an image, and each power of the distance takes that error.
      const double distance = std::sqrt(dot3(pairs[k].offset, pairs[k].offset));
      const int powers = 1 + request_.asked.derivatives();
      if (distance > 0) errors[k] += 0x1p-53 * powers * list_.images()->period() / distance;
    }
    for (std::size_t o = 0; o < outputs_; ++o) {
      const OutputRows rows = request_.outputs[o % request_.outputs.size()];
      const std::size_t first =
          o / request_.outputs.size() * request_.channels.output_size + rows.first;
      for (std::size_t k = 0; k < pairs.size(); ++k) {
        double size = 0;
        for (std::size_t c = first; c < first + rows.count; ++c) {
          const double real = std::abs(terms[c * TermBatch<Dim>::capacity + k]);
          size = real <= size || std::isnan(size) ? size : real;
        }
        Size& sum = sizes_[o * targets_ + pairs[k].target];
        sum = {sum.terms + size, sum.rounding + size * errors[k]};
      }
    }
  }

  // ½ q d ⊗ ∇(term), for the value and gradient of charges in space.
  void add_virial(std::span<const PlacedPair> pairs, const double* terms, std::size_t column,
                  Triangle& virial) const {
    constexpr std::size_t stride = TermBatch<Dim>::capacity;
    const double* gradients = terms + (4 * column + 1) * stride;
    const std::size_t ins = request_.channels.strength_reals();
    Triangle sum{};
    for (std::size_t k = 0; k < pairs.size(); ++k) {
      const double half =
          strengths()[blocked_offset<double>(pairs[k].target, ins) + column * block] / 2;
      for (int a = 0, c = 0; a < 3; ++a) {
        for (int b = a; b < 3; ++b)
          sum[c++] += half * pairs[k].offset[a] * gradients[b * stride + k];
      }
    }
    for (int c = 0; c < 6; ++c) virial[c] += sum[c];
  }

  // |G||q| of one pair, as the first of a block of outputs.
  FMM_COMPACT std::vector<double> absolute_term(const PlacedPair& pair) const {
    const std::size_t ins = request_.channels.strength_reals();
    std::array<double, Dim * block> target{}, origin{};
    std::array<double, block> widths{};
    std::vector<double> own(ins * block), sizes(request_.channels.output_reals() * block);
    for (std::size_t i = 0; i < target.size(); ++i) target[i] = pair.offset[i / block];
    if (list_.sources().squared_widths.size() > 0) {
      widths.fill(list_.sources().squared_widths[pair.source] +
                  list_.targets().squared_widths[pair.target]);
    }
    for (std::size_t c = 0; c < ins; ++c)
      own[c * block] = strengths()[blocked_offset<double>(pair.source, ins) + c * block];
    request_.add_absolute({target.data(),
                           origin.data(),
                           own.data(),
                           sizes.data(),
                           request_.channels.block_columns,
                           {},
                           widths.data(),
                           origin.data()},
                          {0, 1}, {0, 1});
    return sizes;
  }

  // The relative error of a listed term that takes half of the aim.
  FMM_COMPACT double term_error_for(const std::vector<double>& aims) const {
    double excess = 1;
    for (std::size_t o = 0; o < outputs_; ++o) {
      const double per_aim = 1 / aims[o];
      double squares = 0, largest = 0;
      for (std::size_t i = 0; i < targets_; ++i) {
        const double square = std::pow(sizes_[o * targets_ + i].terms * per_aim, 2);
        squares += square;
        largest = std::max(largest, square);
      }
      excess = std::max(excess, evaluation_.options.per_target
                                    ? largest
                                    : squares / static_cast<double>(targets_));
    }
    return 0.5 / std::sqrt(excess);
  }

  // The fewest targets whose rounding must go, so that the rest keeps the aims in the mean. None
  // may be far over, and no sample at all, since each stands for many.
  FMM_COMPACT std::vector<Index> swamped_targets(const std::vector<double>& aims) const {
    constexpr double most_over_aim = 16;
    std::vector<Index> swamped;
    for (std::size_t o = 0; o < outputs_; ++o) {
      const Size* sizes = &sizes_[o * targets_];
      const double per_aim = 1 / aims[o];
      for (double limit = evaluation_.options.per_target ? 1 : most_over_aim;; limit /= 2) {
        const std::size_t before = swamped.size();
        double squares = 0;
        for (Index i = 0; i < targets_; ++i) {
          const double ratio = sizes[i].rounding * per_aim;
          ratio <= limit ? void(squares += ratio * ratio) : swamped.push_back(i);
        }
        if (squares <= static_cast<double>(targets_)) break;
        swamped.resize(before);
      }
      for (const auto& own : plan_.samples.own) {
        if (plan_.has_budget && sizes[own.place].rounding > aims[o]) swamped.push_back(own.place);
      }
    }
    return swamped;
  }

  // Returns whether any of those sources was still in the sum.
  FMM_COMPACT bool takes_partners_of(const std::vector<Index>& targets) {
    if (targets.empty()) return false;
    is_taken_.resize(list_.sources().original.size());
    std::vector<Index> places;
    for (const Index target : targets) {
      for (const auto& partner : list_.partners(target)) {
        const Index place = list_.sources().places[partner.source];
        if (!is_taken_[place]) places.push_back(place);
        is_taken_[place] = true;
      }
    }
    if (places.empty()) return false;
    direct_pairs_ += static_cast<double>(places.size() * targets_) *
                     (list_.images() ? pairs_per_periodic_pair : 1);
    if (direct_pairs_ > most_direct_pairs) {
      const Index target = list_.targets().original[targets[0]];
      fail<std::runtime_error>(
          "the sum cannot keep the tolerance ", evaluation_.options.tolerance,
          ": the terms that are excluded at target ", std::min(target, list_.targets().size - 1),
          " and others are so large that their rounding swamps the rest, and their ", places.size(),
          " sources are too many to sum directly");
    }
    std::sort(places.begin(), places.end());
    take_sources(places);
    evaluation_.wants_virials = false;
    list_terms();
    return true;
  }

  FMM_COMPACT void take_sources(const std::vector<Index>& places) {
    const Stopwatch watch(evaluation_.workspace.times.near);
    if (field_.size() == 0) field_.reset_to_zero(targets_ * request_.channels.output_reals());
    MaskedSum<Dim>(evaluation_, list_, places).add_to(field_.data());
    const std::size_t ins = request_.channels.strength_reals();
    for (const Index place : places) {
      for (std::size_t c = 0; c < ins; ++c)
        strengths()[blocked_offset<double>(place, ins) + c * block] = 0;
    }
  }

  Evaluation<double, Dim>& evaluation_;
  const SumPlan<double, Dim>& plan_;
  const RequestTable<double, Dim>& request_;
  PlacedList<Dim> list_;
  std::size_t targets_;  // with the fillers
  std::size_t outputs_;  // of all right-hand sides
  Buffer<double> terms_;
  Buffer<Size> sizes_;    // by output, then by target
  Buffer<double> field_;  // of the sources that have left the sum; empty if there are none
  std::vector<bool> is_taken_;
  double direct_pairs_ = 0;
};

}  // namespace fmm::inline FMM_ABI::detail
