// What a plan reports about itself.
#pragma once

#include "fmm/core/hide_macros.hpp"
//
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "fmm/core/method.hpp"

namespace fmm {

/// The shape and size of a plan. Pairs are ordered: (a, b) and (b, a) count as two.
struct Stats {
  /// Levels of the deeper pyramid, the root included. 1 means that the sum is direct.
  int levels = 0;
  /// The θ of the criterion.
  double theta = 0;
  /// The highest degree p that the plan expects for values from random charges. Each evaluation
  /// settles its own, which `Report::order` gives.
  int order = 0;
  /// The most points in any leaf.
  std::size_t leaf_size = 0;
  /// The a priori bound θ^(p+1) / (1 − θ)² at that order, or 0 without a far field.
  double error_bound = 0;
  /// Pairs of boxes coupled by a multipole-to-local shift.
  std::uint64_t far_pairs = 0;
  /// Pairs of a wide source leaf and a target box.
  std::uint64_t particle_to_local_pairs = 0;
  /// Pairs of a source box and a wide target leaf.
  std::uint64_t multipole_to_particle_pairs = 0;
  /// Pairs of points summed directly, with each leaf counted in whole blocks.
  std::uint64_t near_pairs = 0;
  /// Memory held now: the plan, and the workspace kept from earlier evaluations.
  std::size_t bytes = 0;
  /// The instruction set compiled for, such as "avx512", "avx2", "sse2" or "neon".
  std::string_view instruction_set;
  /// The most threads that an evaluation uses.
  int threads = 0;
  /// The method that the plan has chosen.
  Method method = Method::direct;
};

}  // namespace fmm

#include "fmm/core/restore_macros.hpp"
