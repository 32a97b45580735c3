// Aligned storage that is not cleared and keeps its memory when it shrinks.
#pragma once

#ifdef __linux__
#include <sys/mman.h>
#endif

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
#include <new>
#include <utility>
#include <vector>

#include "fmm/core/abi.hpp"

namespace fmm::inline FMM_ABI::detail {

/// An array of trivially copyable values on a cache-line boundary.
template <class T>
class Buffer {
 public:
  Buffer() = default;
  explicit Buffer(std::size_t size) { reset(size); }
  Buffer(const Buffer& other) : Buffer(other.size_) { std::copy_n(other.data(), size_, data()); }
  Buffer(Buffer&& other) noexcept { swap(other); }
  Buffer& operator=(Buffer other) noexcept {
    swap(other);
    return *this;
  }
  ~Buffer() = default;

  /// Makes room for `size` values. The contents are then unspecified.
  T* reset(std::size_t size) {
    if (size > capacity_) {
      const std::size_t capacity = size + (capacity_ > 0 ? size / 16 : 0);  // it may grow again
      *this = Buffer();
      data_.reset(static_cast<T*>(::operator new(capacity * sizeof(T), alignment)));
      capacity_ = capacity;
      ask_for_huge_pages();
    }
    size_ = size;
    return data();
  }

  T* reset_to_zero(std::size_t size) {
    reset(size);
    if (size > 0) std::memset(static_cast<void*>(data()), 0, size * sizeof(T));
    return data();
  }

  T* data() { return data_.get(); }
  const T* data() const { return data_.get(); }
  T& operator[](std::size_t i) { return data()[i]; }
  const T& operator[](std::size_t i) const { return data()[i]; }
  std::size_t size() const { return size_; }
  std::size_t bytes() const { return capacity_ * sizeof(T); }

 private:
  static constexpr std::align_val_t alignment{64};
  struct Release {
    void operator()(T* data) const { ::operator delete(data, alignment); }
  };

  void swap(Buffer& other) noexcept {
    std::swap(data_, other.data_);
    std::swap(size_, other.size_);
    std::swap(capacity_, other.capacity_);
  }

  // First touch of small pages costs as much as a pass of the algorithm. This is only a hint.
  void ask_for_huge_pages() {
#ifdef MADV_HUGEPAGE
    constexpr std::size_t huge_page = std::size_t{1} << 21;
    void* start = data();
    std::size_t space = bytes();
    if (std::align(huge_page, huge_page, start, space) != nullptr) {
      madvise(start, space / huge_page * huge_page, MADV_HUGEPAGE);
    }
#endif
  }

  std::unique_ptr<T, Release> data_;
  std::size_t size_ = 0;
  std::size_t capacity_ = 0;
};

template <class T>
std::size_t bytes_of(const std::vector<T>& values) {
  return values.capacity() * sizeof(T);
}

}  // namespace fmm::inline FMM_ABI::detail
