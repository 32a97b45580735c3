// The matrices of near integrals that a plan keeps for its later sums.
#pragma once

#include <algorithm>
#include <cstddef>
#include <map>
#include <mutex>
#include <string>
#include <utility>
#include <vector>

#include "fmm/core/buffer.hpp"

namespace fmm::inline FMM_ABI::detail {

/// A key holds all that its matrix depends on, so no sum can tell whether it was kept. The store is
/// safe from several threads at once, and what it hands out lasts as long as it does.
template <class Matrix>
class NearStore {
 public:
  explicit NearStore(std::size_t most_bytes) : most_bytes_(most_bytes) {}

  /// Whether it keeps anything at all.
  bool is_open() const { return most_bytes_ > 0; }

  const Matrix* find(const std::string& key) const {
    const std::lock_guard lock(mutex_);
    const auto found = matrices_.find(key);
    return found == matrices_.end() ? nullptr : &found->second;
  }

  /// Memory for the entries of a matrix, or null if the store is full.
  std::byte* allocate(std::size_t bytes) {
    bytes = (bytes + 63) / 64 * 64;
    const std::lock_guard lock(mutex_);
    if (bytes > left_) {
      const std::size_t size = std::max(bytes, std::min(bytes_, largest_chunk));
      if (bytes_ + size > most_bytes_) return nullptr;
      chunks_.emplace_back(size);
      bytes_ += size;
      left_ = size;
    }
    return chunks_.back().data() + chunks_.back().size() - std::exchange(left_, left_ - bytes);
  }

  void keep(const std::string& key, const Matrix& matrix) {
    const std::lock_guard lock(mutex_);
    matrices_.emplace(key, matrix);
    key_bytes_ += key.size() + sizeof(Matrix);
  }

  std::size_t bytes() const {
    const std::lock_guard lock(mutex_);
    return bytes_ + key_bytes_;
  }

 private:
  static constexpr std::size_t largest_chunk = std::size_t{8} << 20;

  mutable std::mutex mutex_;
  std::map<std::string, Matrix> matrices_;
  std::vector<Buffer<std::byte>> chunks_;
  std::size_t most_bytes_;
  std::size_t bytes_ = 0;
  std::size_t left_ = 0;  // in the last chunk
  std::size_t key_bytes_ = 0;
};

}  // namespace fmm::inline FMM_ABI::detail
