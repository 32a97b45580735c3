// The reference of a split sum: Ewald's sum at the samples, with a split of its own.
//
// Its cutoff is about half the cell, so it needs few modes, and it sums those exactly. It has no
// mesh, and its error is the same in every direction. So what cancels in a crystal cancels in it.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <vector>

#include "fmm/accuracy/direct_reference.hpp"
#include "fmm/mesh/ewald/split_sum.hpp"

namespace fmm::inline FMM_ABI::detail {

/// What a plan holds for a split sum. Its points are in the order of the lists.
struct SplitLists {
  ewald::Job job;  ///< without a request
  ewald::CellList sources;
  ewald::CellList separate_targets;
};

inline ewald::Points points_of(const PointSet<double, 3>& points) {
  return {points.coordinates.data(), points.size};
}

/// What the sum and its reference share in one evaluation.
struct SplitCall {
  ewald::Job job;
  ewald::ListedPoints sources;
  ewald::Operands operands;
  std::vector<ewald::StrengthTotals> totals;

  FMM_COMPACT SplitCall(Evaluation<double, 3>& evaluation, const SplitLists& lists)
      : job(lists.job), sources{points_of(evaluation.plan->sources.points), &lists.sources} {
    job.request = evaluation.request.asked;
    job.columns = evaluation.request.channels.block_columns;
    operands = {job.request,
                job.columns,
                evaluation.workspace.own.strengths.data(),
                evaluation.workspace.outputs.data(),
                nullptr,
                evaluation.plan->threads};
    operands.cancels_terms = evaluation.known_terms != nullptr;
    totals = strength_totals(sources.points, operands);
  }
};

class SplitReference final : public DirectReference<double, 3> {
 public:
  SplitReference(Evaluation<double, 3>& evaluation, const SplitLists& lists)
      : DirectReference(evaluation), call_(evaluation, lists) {}

  const SplitCall& call() const { return call_; }

 private:
  // Random strengths get four times `term_error`. So does a wave of charge just outside the band,
  // whose field errs by ψ(1), about 13 e^−c.
  FMM_COMPACT SampleTable sums(double term_error) override {
    const Stopwatch watch(evaluation().workspace.times.accuracy);
    const std::size_t count = evaluation().sample_count();
    const ewald::Points samples{evaluation().plan->samples.coordinates.data(), count};
    ewald::Job job = call_.job;
    job.targets = static_cast<double>(count);
    job.targets_are_listed = job.allows_float = false;
    job.least_bandwidth = std::log(3.3 / term_error);
    ewald::ByOrder limits = job.usual_sizes(4 * term_error);
    if (job.kernel.is_gaussian()) {  // its error has a bound, whatever the strengths
      job.least_bandwidth += 1 + 1.2 * job.request.derivatives();
      limits.fill(std::numeric_limits<double>::infinity());
    }
    const ewald::Setting setting = ewald::SettingSearch(job, limits, false).best();

    const std::size_t width = evaluation().request.channels.output_reals();
    Buffer<double> outputs;
    Buffer<std::byte> no_mesh;
    ewald::Operands operands = call_.operands;
    operands.outputs = outputs.reset_to_zero(samples.padded() * width);
    add_split_sum(job.kernel, setting, call_.sources, {samples, nullptr}, call_.totals, operands,
                  no_mesh);
    SampleTable table(count, width);
    for (std::size_t i = 0; i < count; ++i) {
      for (std::size_t c = 0; c < width; ++c) {
        table[i][c] = outputs[blocked_offset<double>(i, width) + c * block_size<double>];
      }
    }
    return table;
  }

  // A counts the cell and the 26 images that touch it.
  FMM_COMPACT SampleTable own_sums(Terms terms, double /*term_error*/) const override {
    const auto& sources = evaluation().plan->sources.points;
    const std::size_t count = evaluation().sample_count();
    SampleTable sums(count, evaluation().request.channels.output_reals());
    for (int image = 0; image < 27; ++image) {
      const std::array steps{image % 3 - 1, image / 3 % 3 - 1, image / 9 - 1};
      const Point3 shift =
          ewald::combined(call_.job.cell.vectors, {1.0 * steps[0], 1.0 * steps[1], 1.0 * steps[2]});
      SampledTargets<double, 3> moved = evaluation().plan->samples;
      for (std::size_t i = 0; i < moved.coordinates.size(); ++i) {
        moved.coordinates[i] += shift[i / block_size<double> % 3];
      }
      sums.add(sums_at(terms, sources.arrays(), call_.operands.strengths, sources.blocks(), moved,
                       count, evaluation().plan->threads));
    }
    return sums;
  }

  SplitCall call_;
};

}  // namespace fmm::inline FMM_ABI::detail
