// What the sum should be at the sampled targets, in free space or on a lattice.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <span>
#include <vector>

#include "fmm/accuracy/image_reference.hpp"
#include "fmm/accuracy/near_arithmetic.hpp"
#include "fmm/accuracy/reference.hpp"
#include "fmm/periodic/remainder.hpp"

namespace fmm::inline FMM_ABI::detail {

/// The `Remainder` of the workspace's strengths, if the plan has one.
template <class Site, class Traits, class Real, int Dim>
FMM_COMPACT std::optional<Remainder<Dim>> remainder_of(const Site& site,
                                                       const CompiledRequest<Traits>& request,
                                                       Workspace<Real, Dim>& workspace) {
  std::optional<Remainder<Dim>> remainder;
  if constexpr (can_repeat<Traits>) {
    const Plan<Traits>& plan = site.plan();
    if (!plan.periodic || !plan.periodic->has_remainder()) return remainder;
    const Stopwatch watch(workspace.times.remainder);
    const auto& channels = request.channels;
    remainder.emplace(*plan.periodic, request.asked,
                      typename Remainder<Dim>::Shape{channels.strength_size, channels.output_size,
                                                     channels.block_columns},
                      plan.sources.points, workspace.strengths.data(), plan.targets().points,
                      plan.threads, [site](std::span<double> values) { site.add_up(values); });
  }
  return remainder;
}

/// The sums of `sum` at the first `count` samples, over the sources of all ranks and their near
/// images. Each term of an image keeps so many `bits`.
template <class Site, class Traits, class Real, int Dim>
FMM_COMPACT SampleTable reference_sums(const Site& site, const CompiledRequest<Traits>& request,
                                       NearFunction<Traits> sum, std::size_t count,
                                       [[maybe_unused]] double bits,
                                       Workspace<Real, Dim>& workspace) {
  const Stopwatch watch(workspace.times.accuracy);
  const Plan<Traits>& plan = site.plan();
  const auto& channels = request.channels;
  const auto sums_of = [&](const Real* coordinates, const Real* strengths, Index blocks,
                           const SampledTargets<Real, Dim>& samples, std::size_t first,
                           int threads) {
    return sums_at_samples(*plan.traits, sum,
                           {nullptr,
                            coordinates,
                            strengths,
                            nullptr,
                            channels.block_columns,
                            {},
                            nullptr,
                            plan.sources.points.squared_widths.data()},
                           blocks, samples, first, channels.output_reals(), threads);
  };
  SampleTable table;
  if (!plan.periodic) {
    table = sums_of(plan.sources.points.coordinates.data(), workspace.strengths.data(),
                    plan.sources.points.blocks(), plan.samples, count, plan.threads);
  } else if constexpr (can_repeat<Traits>) {
    const ImageReference<Dim> images(*plan.periodic, plan.sources, workspace.strengths.data(),
                                     channels.strength_reals(), bits + channels.derivatives,
                                     plan.threads);
    table = images.sums(
        [&](const SourceBlocks& some, const SampledTargets<Real, Dim>& samples, std::size_t first) {
          return sums_of(some.coordinates, some.strengths, some.blocks, samples, first, 1);
        },
        plan.samples, count, channels.output_reals(), plan.threads);
  }
  site.add_up(table.values);
  return table;
}

}  // namespace fmm::inline FMM_ABI::detail
