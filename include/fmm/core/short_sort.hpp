// Sorting for lists so short that the time to compile std::sort counts more than its speed.
#pragma once

#include <algorithm>
#include <functional>

#include "fmm/core/abi.hpp"

namespace fmm::inline FMM_ABI::detail {

/// It is not stable.
template <class List, class Less = std::less<>>
FMM_COMPACT void short_sort(List& list, Less less = {}) {
  std::make_heap(list.data(), list.data() + list.size(), less);
  std::sort_heap(list.data(), list.data() + list.size(), less);
}

}  // namespace fmm::inline FMM_ABI::detail
