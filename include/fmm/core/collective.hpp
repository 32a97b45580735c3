// Numbers that the processes of one sum combine.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "fmm/core/abi.hpp"

namespace fmm::inline FMM_ABI::detail {

/// These defaults serve a single process. With MPI, every rank must make the same calls.
class Collective {
 public:
  Collective() = default;
  Collective(const Collective&) = delete;
  Collective& operator=(const Collective&) = delete;
  virtual ~Collective() = default;

  /// These make each value the sum, or the largest, over all processes.
  virtual void add_up(std::span<double> /*values*/) const {}
  virtual void take_largest(std::span<double> /*values*/) const {}
  /// The sum of `value` over the processes before this one.
  virtual std::int64_t sum_before(std::int64_t /*value*/) const { return 0; }
  /// The lists of all processes, end to end.
  virtual std::vector<std::int64_t> join(std::vector<std::int64_t> own) const { return own; }
};

}  // namespace fmm::inline FMM_ABI::detail
