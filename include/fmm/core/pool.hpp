// Memory that one evaluation lends to the next.
#pragma once

#include <cstddef>
#include <memory>
#include <mutex>
#include <utility>

#include "fmm/core/abi.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Fresh pages cost as much as a pass, so one idle workspace is kept. Evaluations that run at the
/// same time each get their own. A copy of a pool is empty.
template <class Item>
class Pool {
 public:
  Pool() = default;
  Pool(const Pool&) {}
  Pool& operator=(const Pool&) = delete;
  ~Pool() = default;

  std::unique_ptr<Item> take() const {
    const std::lock_guard lock(mutex_);
    return idle_ ? std::move(idle_) : std::make_unique<Item>();
  }

  void give_back(std::unique_ptr<Item> item) const {
    const std::lock_guard lock(mutex_);
    idle_.swap(item);
  }

  std::size_t bytes() const {
    const std::lock_guard lock(mutex_);
    return idle_ ? idle_->bytes() : 0;
  }

 private:
  mutable std::mutex mutex_;
  mutable std::unique_ptr<Item> idle_;
};

}  // namespace fmm::inline FMM_ABI::detail
