// Large arrays on huge pages. The first touch of small pages costs as much as a pass of the
// algorithm, and several passes in a virtual machine.
//
// MADV_HUGEPAGE cannot be taken back, and on the heap it would pass to whatever the program
// allocates there next. So only mappings of our own get it.
#pragma once

#ifdef __linux__
#include <sys/mman.h>
#include <unistd.h>
#endif

#include <array>
#include <cstddef>
#include <cstdio>
#include <cstring>
#include <limits>
#include <memory>
#include <new>
#include <vector>

#include "fmm/core/abi.hpp"
#include "fmm/core/process_state.hpp"

namespace fmm::inline FMM_ABI::detail {

inline constexpr std::size_t cache_line = 64;
inline constexpr std::size_t huge_page = std::size_t{1} << 21;

/// An array takes whole huge pages once it fills half of one.
constexpr bool takes_huge_pages(std::size_t bytes) { return bytes >= huge_page / 2; }

constexpr std::size_t bytes_taken(std::size_t bytes) {
  return takes_huge_pages(bytes) ? (bytes + huge_page - 1) / huge_page * huge_page : bytes;
}

#ifdef __linux__

/// `bytes` is a whole number of huge pages.
inline void* allocate_huge_pages(std::size_t bytes) {
  std::size_t space = bytes + huge_page;
  void* block = mmap(nullptr, space, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (block == MAP_FAILED) throw std::bad_alloc();
  void* pages = block;
  std::align(huge_page, bytes, pages, space);
  if (pages != block) munmap(block, bytes + huge_page - space);
  munmap(static_cast<char*>(pages) + bytes, space - bytes);
  madvise(pages, bytes, MADV_HUGEPAGE);
  std::size_t filled = 0;
  for (auto& slot : process_state::spare_pages) {
    void* spare = filled < bytes ? slot.exchange(nullptr) : nullptr;
    if (spare == nullptr) continue;
    if (mremap(spare, huge_page, huge_page, MREMAP_MAYMOVE | MREMAP_FIXED,
               static_cast<char*>(pages) + filled) == MAP_FAILED) {
      munmap(spare, huge_page);
      munmap(pages, bytes);
      throw std::bad_alloc();
    }
    filled += huge_page;
  }
  return pages;
}

inline void free_huge_pages(void* pages, std::size_t bytes) {
  std::size_t kept = 0;
  for (auto& slot : process_state::spare_pages) {
    void* empty = nullptr;
    if (slot.compare_exchange_strong(empty, static_cast<char*>(pages) + kept)) kept += huge_page;
    if (kept == bytes) return;
  }
  munmap(static_cast<char*>(pages) + kept, bytes - kept);
}

/// MADV_COLLAPSE would override an administrator who has turned huge pages off.
inline bool system_allows_huge_pages() {
  std::FILE* file = std::fopen("/sys/kernel/mm/transparent_hugepage/enabled", "re");
  if (file == nullptr) return false;
  std::array<char, 64> choice{};
  const bool read = std::fgets(choice.data(), choice.size(), file) != nullptr;
  std::fclose(file);
  return read && std::strstr(choice.data(), "[never]") == nullptr;
}

/// Has the system back heap memory, whose contents may go, in one step and with no lasting advice:
/// by huge pages from Linux 6.1 on, and by small ones from 5.14. This is only a hint.
inline void prefault(void* start, std::size_t bytes) {
  constexpr int populate_write = 23;  // MADV_POPULATE_WRITE and MADV_COLLAPSE, which older
  constexpr int collapse = 25;        // headers lack
  if (bytes < huge_page / 8) return;
  static const auto small_page = static_cast<std::size_t>(sysconf(_SC_PAGESIZE));
  std::align(small_page, small_page, start, bytes);
  bytes = bytes / small_page * small_page;
  unsigned char resident = 0;
  mincore(static_cast<char*>(start) + bytes - small_page, 1, &resident);
  if ((resident & 1) != 0) return;

  static const bool allowed = system_allows_huge_pages();
  void* pages = start;
  if (std::size_t space = bytes;
      allowed && std::align(huge_page, huge_page, pages, space) != nullptr) {
    space = space / huge_page * huge_page;
    // Only a huge page that has been touched can collapse.
    for (std::size_t i = 0; i < space; i += huge_page) static_cast<char*>(pages)[i] = 0;
    madvise(pages, space, collapse);
  }
  madvise(start, bytes, populate_write);
}

#else

inline void* allocate_huge_pages(std::size_t bytes) {
  return ::operator new (bytes, std::align_val_t{huge_page});
}

inline void free_huge_pages(void* pages, std::size_t /*bytes*/) {
  ::operator delete (pages, std::align_val_t{huge_page});
}

inline void prefault(void* /*start*/, std::size_t /*bytes*/) {}

#endif

/// Every array starts on a cache line. These two would else be compiled into every owner of one.
[[gnu::noinline]] inline void* allocate_array(std::size_t count, std::size_t each) {
  if (count > std::numeric_limits<std::size_t>::max() / 4 / each) throw std::bad_alloc();
  const std::size_t bytes = count * each;
  return takes_huge_pages(bytes) ? allocate_huge_pages(bytes_taken(bytes))
                                 : ::operator new (bytes, std::align_val_t{cache_line});
}

[[gnu::noinline]] inline void free_array(void* data, std::size_t bytes) noexcept {
  if (takes_huge_pages(bytes)) return free_huge_pages(data, bytes_taken(bytes));
  ::operator delete (data, std::align_val_t{cache_line});
}

template <class T>
struct PageAllocator {
  using value_type = T;

  PageAllocator() = default;
  template <class Other>
  explicit PageAllocator(const PageAllocator<Other>& /*other*/) {}

  static T* allocate(std::size_t count) {
    return static_cast<T*>(allocate_array(count, sizeof(T)));
  }
  static void deallocate(T* data, std::size_t count) { free_array(data, count * sizeof(T)); }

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
