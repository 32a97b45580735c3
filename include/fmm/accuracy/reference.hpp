// Direct sums at the sampled targets.
#pragma once

#include <algorithm>
#include <functional>
#include <span>
#include <utility>
#include <vector>

#include "fmm/accuracy/budget.hpp"
#include "fmm/accuracy/samples.hpp"
#include "fmm/near/near_sum.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Adds the sizes of the terms, in place of the terms. It is a `NearFunction`.
template <class Traits, Request R>
[[gnu::flatten]] void add_absolute_terms(const Traits& traits,
                                         const NearData<typename Traits::Real>& data,
                                         BlockRange targets, std::span<const BlockRange> runs) {
  using Real = typename Traits::Real;
  using V = Simd<Real>;
  constexpr int dim = Traits::dim;
  constexpr std::size_t block = block_size<Real>;
  constexpr int in = strength_size<Traits>(R);
  constexpr int skipped = skipped_outputs<Traits>(R);
  constexpr int out = output_size<Traits>(R) - skipped;
  constexpr auto weight =
      static_cast<Real>(Traits::template pair_weight<R.derivatives(), exact_steps<Real>>);
  for (std::size_t i = targets.begin * block; i < targets.end * block; ++i) {
    for (int column = 0; column < data.columns; ++column) {
      std::array<V, out> sums;
      sums.fill(V(0));
      for (std::size_t j = runs[0].begin * block; j < runs[0].end * block; j += V::size) {
        std::array<V, pair_axes<Traits>> d;
        if constexpr (has_widths<Traits>)
          d[dim] = load(data.source_widths + j) + data.target_widths[i];
        std::array<V, in> strengths;
        std::array<V, skipped + out> terms;
        unroll<dim>([&](auto axis) {
          d[axis] = data.targets[blocked_offset<Real>(i, dim) + axis * block] -
                    load_coordinate<dim>(data.sources, axis, j);
        });
        const Real* stored = data.strengths + blocked_offset<Real>(j, in * data.columns);
        unroll<in>([&](auto c) { strengths[c] = load(stored + (column * in + c) * block); });
        unroll<skipped + out>([&](auto c) { terms[c] = V(0); });
        Traits::template interact<R, Traits::parity, false>(
            traits.template pair_terms<R.derivatives(), exact_steps<Real>>(d), strengths.data(),
            terms.data());
        unroll<out>([&](auto c) { sums[c] += xsimd::abs(terms[skipped + c]); });
      }
      Real* outputs = data.outputs + blocked_offset<Real>(i, out * data.columns);
      for (int c = 0; c < out; ++c) {
        outputs[(column * out + c) * block] += std::abs(weight) * fold(sums[c], std::plus<>());
      }
    }
  }
}

/// The sums of this rank's sources at the first `count` samples, with `width` reals each. `data`
/// has the sources. Short runs of them are added in long double, so that the sums keep their
/// digits.
template <class Traits, class Real, int Dim>
SampleTable sums_at_samples(const Traits& traits, NearFunction<Traits> sum, NearData<Real> data,
                            Index source_blocks, const SampledTargets<Real, Dim>& samples,
                            std::size_t count, std::size_t width, int threads) {
  constexpr std::size_t block = block_size<Real>;
  constexpr Index run_blocks = 128;
  struct Totals {
    std::vector<long double> blocked;
    void merge(const Totals& other) {
      for (std::size_t k = 0; k < blocked.size(); ++k) blocked[k] += other.blocked[k];
    }
  };
  const std::vector<Real> targets(samples.coordinates.begin(), samples.coordinates.end());
  const BlockRange all{0, static_cast<Index>(ceil_div(count, block))};
  const Totals totals = merge_ranges(
      source_blocks, 16 * run_blocks, threads, [&](std::size_t begin, std::size_t end) {
        const FlushToZero flush;
        Totals part{std::vector<long double>(all.end * block * width)};
        std::vector<Real> outputs(part.blocked.size());
        NearData<Real> own = data;
        own.targets = targets.data();
        if constexpr (has_widths<Traits>) own.target_widths = samples.squared_widths.data();
        own.outputs = outputs.data();
        for (auto first = static_cast<Index>(begin); first < end; first += run_blocks) {
          const BlockRange run{first, std::min(first + run_blocks, static_cast<Index>(end))};
          sum(traits, own, all, {&run, 1});
          for (std::size_t k = 0; k < outputs.size(); ++k) {
            part.blocked[k] += std::exchange(outputs[k], Real{0});
          }
        }
        return part;
      });
  SampleTable table(count, width);
  for (std::size_t i = 0; i < count; ++i) {
    for (std::size_t c = 0; c < width; ++c) {
      table[i][c] = static_cast<double>(totals.blocked[blocked_offset<Real>(i, width) + c * block]);
    }
  }
  return table;
}

/// The `outputs` of this rank's samples, and zeros for the others.
template <class Real, int Dim>
SampleTable outputs_at_samples(const Real* outputs, const SampledTargets<Real, Dim>& samples,
                               std::size_t width) {
  SampleTable table(samples.size(), width);
  for (const auto& own : samples.own) {
    for (std::size_t c = 0; c < width; ++c) {
      table[own.sample][c] = outputs[blocked_offset<Real>(own.place, width) + c * block_size<Real>];
    }
  }
  return table;
}

}  // namespace fmm::inline FMM_ABI::detail
