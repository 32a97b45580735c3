// Direct sums at the sampled targets.
#pragma once

#include <algorithm>
#include <cstddef>
#include <utility>
#include <vector>

#include "fmm/accuracy/far_field.hpp"

namespace fmm::inline FMM_ABI::detail {

/// The fewest Newton steps for a relative error of 1/r.
template <class Real, int Dim>
int steps_allowed(const Plan<Real, Dim>& plan, double error) {
  return plan.kernel->facts.takes_estimates ? steps_for<Real>(error) : exact_steps<Real>;
}

template <class Real, int Dim>
class DirectReference : public Reference {
 public:
  explicit DirectReference(const Evaluation<Real, Dim>& evaluation) : evaluation_(evaluation) {}

 protected:
  /// Adds the terms of some sources to some targets, or their sizes.
  using Terms = FunctionRef<void(const NearData<Real>&, BlockRange targets, BlockRange sources)>;

  /// Over this process's sources. Each term may err by `term_error`, which is 0 for their sizes.
  virtual SampleTable own_sums(Terms terms, double /*term_error*/) const {
    const auto& sources = evaluation_.plan->sources.points;
    return sums_at(terms, sources.arrays(), evaluation_.workspace.own.strengths.data(),
                   sources.blocks(), evaluation_.plan->samples, evaluation_.sample_count(),
                   evaluation_.plan->threads);
  }

  /// The sums of some sources at the first `count` samples. Short runs of them are added in long
  /// double, so that the sums keep their digits.
  FMM_COMPACT SampleTable sums_at(Terms terms, PointArrays<Real> sources, const Real* strengths,
                                  Index source_blocks, const SampledTargets<Real, Dim>& samples,
                                  std::size_t count, int threads) const {
    constexpr std::size_t block = block_size<Real>;
    constexpr Index run_blocks = 128;
    const auto& channels = evaluation_.request.channels;
    const std::size_t width = channels.output_reals();
    const std::vector<Real> targets(samples.coordinates.begin(), samples.coordinates.end());
    const std::vector<Real> widths(samples.squared_widths.begin(), samples.squared_widths.end());
    const BlockRange all{0, static_cast<Index>(ceil_div(count, block))};
    const LongSums totals = merge_ranges(
        source_blocks, 16 * run_blocks, threads, [&](std::size_t begin, std::size_t end) {
          const FlushToZero flush;
          LongSums part{std::vector<long double>(all.end * block * width)};
          std::vector<Real> outputs(part.values.size());
          const NearData<Real> data{targets.data(), sources.coordinates,    strengths,
                                    outputs.data(), channels.block_columns, {},
                                    widths.data(),  sources.squared_widths};
          for (auto first = static_cast<Index>(begin); first < end; first += run_blocks) {
            terms(data, all, {first, std::min(first + run_blocks, static_cast<Index>(end))});
            for (std::size_t k = 0; k < outputs.size(); ++k)
              part.values[k] += std::exchange(outputs[k], Real{0});
          }
          return part;
        });
    SampleTable table(count, width);
    for (std::size_t i = 0; i < count; ++i) {
      for (std::size_t c = 0; c < width; ++c) {
        table[i][c] =
            static_cast<double>(totals.values[blocked_offset<Real>(i, width) + c * block]);
      }
    }
    return table;
  }

  const Evaluation<Real, Dim>& evaluation() const { return evaluation_; }

 private:
  SampleTable sums(double term_error) override {
    // The terms that known ones cancel may be far larger than the result.
    const double in_pairs = evaluation_.known_terms != nullptr ? 0 : term_error;
    const NearArithmetic arithmetic{steps_allowed(*evaluation_.plan, in_pairs), std::nullopt,
                                    term_error};
    return of_all(term_error,
                  [&](const NearData<Real>& data, BlockRange targets, BlockRange sources) {
                    evaluation_.request.add_near(arithmetic, false, data, targets, {&sources, 1});
                  });
  }

  SampleTable absolute_sums() override {
    return of_all(0, [&](const NearData<Real>& data, BlockRange targets, BlockRange sources) {
      evaluation_.request.add_absolute(data, targets, sources);
    });
  }

  FMM_COMPACT SampleTable of_all(double term_error, Terms terms) const {
    const Stopwatch watch(evaluation_.workspace.times.accuracy);
    SampleTable table = own_sums(terms, term_error);
    evaluation_.ranks.add_up(table.values);
    return table;
  }

  const Evaluation<Real, Dim>& evaluation_;
};

}  // namespace fmm::inline FMM_ABI::detail
