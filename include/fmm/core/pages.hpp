// Large arrays on huge pages. The first touch of small pages costs as much as a pass of the
// algorithm, and several passes in a virtual machine.
#pragma once

#ifdef __linux__
#include <sys/mman.h>
#endif

#include <cstddef>
#include <memory>
#include <new>
#include <vector>

#include "fmm/core/abi.hpp"

namespace fmm::inline FMM_ABI::detail {

inline constexpr std::size_t cache_line = 64;

#ifdef MADV_HUGEPAGE

inline constexpr std::size_t huge_page = std::size_t{1} << 21;

/// For the whole huge pages within some memory that has not been touched. This is only a hint.
inline void ask_for_huge_pages(void* start, std::size_t bytes) {
  if (std::align(huge_page, huge_page, start, bytes) != nullptr) {
    madvise(start, bytes / huge_page * huge_page, MADV_HUGEPAGE);
  }
}

#else

inline constexpr std::size_t huge_page = cache_line;

inline void ask_for_huge_pages(void* /*start*/, std::size_t /*bytes*/) {}

#endif

/// An array takes whole huge pages once it fills half of one.
constexpr std::size_t alignment_of_array(std::size_t bytes) {
  return 2 * bytes < huge_page ? cache_line : huge_page;
}

constexpr std::size_t bytes_taken(std::size_t bytes) {
  const std::size_t unit = alignment_of_array(bytes);
  return (bytes + unit - 1) / unit * unit;
}

/// It aligns an array within a plain block, whose address lies just before. The aligned `new` of
/// glibc cannot reuse a freed block for one of the same size, so its heap grows with every plan.
template <class T>
struct PageAllocator {
  using value_type = T;

  PageAllocator() = default;
  template <class Other>
  explicit PageAllocator(const PageAllocator<Other>& /*other*/) {}

  static T* allocate(std::size_t count) {
    const std::size_t bytes = bytes_taken(count * sizeof(T));
    const std::size_t alignment = alignment_of_array(count * sizeof(T));
    std::size_t space = bytes + alignment;
    void* block = ::operator new(sizeof(void*) + space);
    void* data = static_cast<void**>(block) + 1;
    std::align(alignment, bytes, data, space);
    ask_for_huge_pages(data, bytes);
    static_cast<void**>(data)[-1] = block;
    return static_cast<T*>(data);
  }

  static void deallocate(T* data, std::size_t /*count*/) {
    ::operator delete(static_cast<void**>(static_cast<void*>(data))[-1]);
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
