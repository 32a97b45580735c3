// The memory of one evaluation.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>

#include "fmm/passes/expansion_store.hpp"
#include "fmm/passes/phase_times.hpp"

namespace fmm::inline FMM_ABI::detail {

/// What an evaluation holds for one tree of sources.
template <class Real, int Dim>
struct SourceWork {
  Buffer<Real> strengths;
  Multipoles<Dim> multipoles;
  /// The order of each entry of the rows, by kind. Those of the two boxes cap it.
  std::array<Buffer<std::uint8_t>, coupling_kinds> pair_orders;

  std::size_t bytes() const {
    std::size_t total = strengths.bytes() + multipoles.bytes();
    for (const auto& kind : pair_orders) total += kind.bytes();
    return total;
  }
};

template <class Real, int Dim>
struct Workspace {
  SourceWork<Real, Dim> own;
  SourceWork<Real, Dim> foreign;
  ExpansionStore<Dim> locals;  ///< of the trunk
  Buffer<Real> outputs;
  Buffer<std::byte> mesh;  ///< for a method that has one
  PhaseTimes times;        ///< of the last evaluation

  void clear_outputs(int threads) {
    parallel_ranges(outputs.size(), 8 * stream_grain, threads,
                    [&](std::size_t begin, std::size_t end, int) {
                      std::fill(outputs.data() + begin, outputs.data() + end, Real{0});
                    });
  }

  std::size_t bytes() const {
    return own.bytes() + foreign.bytes() + locals.bytes() + outputs.bytes() + mesh.bytes();
  }
};

}  // namespace fmm::inline FMM_ABI::detail
