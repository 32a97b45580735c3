// What is known of a kernel by distance, measured on first use.
#pragma once

#include <algorithm>
#include <atomic>
#include <bit>
#include <cstdint>
#include <deque>
#include <mutex>
#include <vector>

#include "fmm/expansion/taylor/taylor_probe.hpp"

namespace fmm::inline FMM_ABI::detail {

/// The kernel over a sixteenth of an octave of distances. One that is not radial has `floor` only.
template <int Dim>
struct Shell {
  double inner;  ///< the least distance
  TermSizes<Dim> terms;
  DerivativeSizes floor;  ///< the derivatives are at least about this large
  std::array<Samples, 32> samples;

  /// The samples that cover all within `radius` of `distance`, or none if that comes too near 0.
  const Samples* samples_about(double distance, double radius) const {
    const double place = (distance - inner + radius) / inner * static_cast<double>(samples.size());
    return place < static_cast<double>(samples.size()) ? &samples[static_cast<int>(place)]
                                                       : nullptr;
  }
};

/// Safe from several threads at once.
template <int Dim>
class TaylorTable {
 public:
  /// Both must outlive the table.
  TaylorTable(const TaylorKernel<Dim>& kernel, const TaylorProbe<Dim>& probe)
      : kernel_(kernel), probe_(probe), index_(std::size_t{1} << (63 - ignored_bits)) {}

  /// For a finite distance that is not negative.
  const Shell<Dim>& at(double distance) {
    const auto key = std::bit_cast<std::uint64_t>(distance) >> ignored_bits;
    const Shell<Dim>* shell = index_[key].load(std::memory_order_acquire);
    return shell != nullptr ? *shell : add(key);
  }

 private:
  static constexpr int ignored_bits = 48;  // all but four of the mantissa

  [[gnu::noinline]] const Shell<Dim>& add(std::uint64_t key) {
    const std::lock_guard lock(mutex_);
    if (index_[key] == nullptr) {
      index_[key] =
          &shells_.emplace_back(measure(std::bit_cast<double>(key << ignored_bits),
                                        std::bit_cast<double>((key + 1) << ignored_bits)));
    }
    return *index_[key];
  }

  Shell<Dim> measure(double inner, double outer) const {
    Shell<Dim> shell{inner, {}, {}, {}};
    if (kernel_.radial) {
      shell.terms = probe_.radial_terms(inner);
      const TermSizes<Dim> others = probe_.radial_terms(outer);
      for (int k = 0; k <= max_derivatives; ++k) {
        shell.floor[k] = std::min(shell.terms[k], others[k]) + log_factorials[k];
      }
      for (std::size_t n = 0; n < others.size(); ++n) {
        shell.terms[n] = std::max(shell.terms[n], others[n]);
      }
      shell.samples.fill({log_of_too_much, log_of_nothing});
      if (kernel_.fewest_derivatives == 0) probe_.radial_samples(inner, shell.samples);
    } else {
      shell.floor = probe_.general_floor(outer);
    }
    for (float& size : shell.floor) size = size < log_of_too_much / 2 ? size : log_of_nothing;
    return shell;
  }

  const TaylorKernel<Dim>& kernel_;
  const TaylorProbe<Dim>& probe_;
  std::vector<std::atomic<const Shell<Dim>*>> index_;
  std::deque<Shell<Dim>> shells_;
  std::mutex mutex_;
};

}  // namespace fmm::inline FMM_ABI::detail
