// Large arrays on huge pages. The first touch of small pages costs as much as a pass of the
// algorithm, and several passes in a virtual machine.
#pragma once

#ifdef __linux__
#include <sys/mman.h>
#endif

#include <cstddef>
#include <limits>
#include <memory>
#include <new>
#include <vector>

#include "fmm/core/abi.hpp"

namespace fmm::inline FMM_ABI::detail {

inline constexpr std::size_t cache_line = 64;
inline constexpr std::size_t huge_page = std::size_t{1} << 21;

/// For the whole huge pages within some memory that has not been touched. This is only a hint.
inline void ask_for_huge_pages([[maybe_unused]] void* start, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
  if (std::align(huge_page, huge_page, start, bytes) != nullptr) {
    madvise(start, bytes / huge_page * huge_page, MADV_HUGEPAGE);
  }
#endif
}

/// An array takes whole huge pages once it fills half of one.
constexpr bool takes_huge_pages(std::size_t bytes) { return bytes >= huge_page / 2; }

constexpr std::size_t bytes_taken(std::size_t bytes) {
  return takes_huge_pages(bytes) ? (bytes + huge_page - 1) / huge_page * huge_page : bytes;
}

/// The pages lie within a plain block, whose address is kept just before them. The aligned `new` of
/// glibc cannot reuse a freed block for one of the same size, so its heap would grow plan by plan.
inline void* allocate_huge_pages(std::size_t bytes) {
  std::size_t space = bytes + huge_page;
  void* block = ::operator new(sizeof(void*) + space);
  void* pages = static_cast<void**>(block) + 1;
  std::align(huge_page, bytes, pages, space);
  ask_for_huge_pages(pages, bytes);
  static_cast<void**>(pages)[-1] = block;
  return pages;
}

inline void free_huge_pages(void* pages) { ::operator delete(static_cast<void**>(pages)[-1]); }

/// Every array starts on a cache line.
template <class T>
struct PageAllocator {
  using value_type = T;

  PageAllocator() = default;
  template <class Other>
  explicit PageAllocator(const PageAllocator<Other>& /*other*/) {}

  static T* allocate(std::size_t count) {
    if (count > std::numeric_limits<std::size_t>::max() / 4 / sizeof(T)) throw std::bad_alloc();
    const std::size_t bytes = count * sizeof(T);
    return static_cast<T*>(takes_huge_pages(bytes)
                               ? allocate_huge_pages(bytes_taken(bytes))
                               : ::operator new (bytes, std::align_val_t{cache_line}));
  }

  static void deallocate(T* data, std::size_t count) {
    if (takes_huge_pages(count * sizeof(T))) return free_huge_pages(data);
    ::operator delete (data, std::align_val_t{cache_line});
  }

  friend bool operator==(PageAllocator, PageAllocator) { return true; }
};

/// A vector whose size grows with the number of points.
template <class T>
using LargeVector = std::vector<T, PageAllocator<T>>;

template <class T>
std::size_t bytes_of(const LargeVector<T>& values) {
  return bytes_taken(values.capacity() * sizeof(T));
}

template <class T>
std::size_t bytes_of(const std::vector<T>& values) {
  return values.capacity() * sizeof(T);
}

}  // namespace fmm::inline FMM_ABI::detail
