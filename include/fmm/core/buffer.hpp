// Aligned storage that is not cleared and keeps its memory when it shrinks.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstring>
#include <utility>

#include "fmm/core/pages.hpp"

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
  ~Buffer() { PageAllocator<T>::deallocate(data_, capacity_); }

  /// Makes room for `size` values. The contents are then unspecified.
  T* reset(std::size_t size) {
    if (size > capacity_) grow(size);
    size_ = size;
    return data();
  }

  T* reset_to_zero(std::size_t size) {
    reset(size);
    if (size > 0) std::memset(static_cast<void*>(data()), 0, size * sizeof(T));
    return data();
  }

  T* data() { return data_; }
  const T* data() const { return data_; }
  T& operator[](std::size_t i) { return data()[i]; }
  const T& operator[](std::size_t i) const { return data()[i]; }
  std::size_t size() const { return size_; }
  std::size_t bytes() const { return bytes_taken(capacity_ * sizeof(T)); }

 private:
  [[gnu::noinline]] void grow(std::size_t size) {
    const std::size_t capacity = size + (capacity_ > 0 ? size / 16 : 0);  // it may grow again
    *this = Buffer();
    data_ = PageAllocator<T>::allocate(capacity);
    capacity_ = capacity;
  }

  void swap(Buffer& other) noexcept {
    std::swap(data_, other.data_);
    std::swap(size_, other.size_);
    std::swap(capacity_, other.capacity_);
  }

  T* data_ = nullptr;
  std::size_t size_ = 0;
  std::size_t capacity_ = 0;
};

}  // namespace fmm::inline FMM_ABI::detail
