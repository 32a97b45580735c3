// The division of a pyramid among threads.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>

#include "fmm/core/abi.hpp"

namespace fmm::inline FMM_ABI::detail {

/// A pyramid is a trunk, and a branch under each box of the trunk's last level. One thread takes a
/// branch from end to end, in memory that stays in its cache.
inline int trunk_depth(int depth) {
  return std::max(depth - 7, std::min(depth - 3, 4)) * (depth > 3);
}

/// The box in `place` of the subtree under `root`, whose places are numbered like a pyramid's
/// boxes.
inline std::size_t box_in_subtree(std::size_t root, std::size_t place) {
  if (place == 0) return 0;
  const std::size_t first = std::bit_floor(place);
  return root * first + (place - first);
}

}  // namespace fmm::inline FMM_ABI::detail
