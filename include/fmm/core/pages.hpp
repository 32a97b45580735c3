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
#include <span>
#include <utility>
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

/// `bytes` is a whole number of huge pages, here and below.
inline void free_huge_pages(void* pages, std::size_t bytes) {
  std::size_t kept = 0;
  for (auto& slot : process_state::spare_pages) {
    if (kept == bytes) return;
    void* empty = nullptr;
    if (slot.compare_exchange_strong(empty, static_cast<char*>(pages) + kept)) kept += huge_page;
  }
  if (kept < bytes) munmap(static_cast<char*>(pages) + kept, bytes - kept);
}

/// Takes the shortest run of adjacent spare pages that holds `bytes`, or else the longest.
inline std::span<char> take_spare_run(std::size_t bytes) {
  std::array<std::span<char>, std::tuple_size_v<decltype(process_state::spare_pages)>> runs;
  for (std::size_t i = 0; i < runs.size(); ++i) {
    auto* page = static_cast<char*>(process_state::spare_pages[i].exchange(nullptr));
    if (page == nullptr) continue;
    std::span<char> run(page, huge_page);
    for (std::span<char>& other : runs) {
      const bool precedes = other.data() + other.size() == run.data();
      if (!precedes && run.data() + run.size() != other.data()) continue;
      run = {precedes ? other.data() : run.data(), run.size() + other.size()};
      other = {};
    }
    runs[i] = run;
  }
  std::span<char> best;
  for (std::span<char> run : runs) {
    if (best.size() < bytes ? run.size() > best.size()
                            : run.size() >= bytes && run.size() < best.size()) {
      std::swap(run, best);
    }
    free_huge_pages(run.data(), run.size());
  }
  return best;
}

/// Maps fresh pages at `place` if it is vacant, or anywhere for null. Returns null on failure.
inline char* map_pages(char* place, std::size_t bytes) {
  void* pages = mmap(place, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (pages == MAP_FAILED) return nullptr;
  if (place != nullptr && pages != place) {
    munmap(pages, bytes);
    return nullptr;
  }
  madvise(pages, bytes, MADV_HUGEPAGE);
  return static_cast<char*>(pages);
}

/// Spare pages serve where they lie, and a short run of them grows at either end. They cannot be
/// moved: UCX before 1.15, which MPICH loads, hooks `mremap` and drops its fifth argument.
inline void* allocate_huge_pages(std::size_t bytes) {
  const std::span<char> spare = take_spare_run(bytes);
  if (spare.size() >= bytes) {
    free_huge_pages(spare.data() + bytes, spare.size() - bytes);
    return spare.data();
  }
  if (!spare.empty()) {
    const std::size_t missing = bytes - spare.size();
    if (map_pages(spare.data() + spare.size(), missing) != nullptr) return spare.data();
    if (map_pages(spare.data() - missing, missing) != nullptr) return spare.data() - missing;
    munmap(spare.data(), spare.size());  // so that short runs do not fill the slots for good
  }
  std::size_t space = bytes + huge_page;
  char* block = map_pages(nullptr, space);
  if (block == nullptr) throw std::bad_alloc();
  void* pages = block;
  std::align(huge_page, bytes, pages, space);
  if (pages != block) munmap(block, bytes + huge_page - space);
  munmap(static_cast<char*>(pages) + bytes, space - bytes);
  return pages;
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
