// The norms that the tolerance is relative to. All are root mean squares over targets.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <utility>
#include <vector>

#include "fmm/core/collective.hpp"
#include "fmm/core/request.hpp"
#include "fmm/core/short_sort.hpp"
#include "fmm/simd/rough_log.hpp"

namespace fmm::inline FMM_ABI::detail {

/// The Euclidean norm of entry(c) over the reals of one output. Its square may be out of range.
template <class Entry>
double size_of_output(OutputRows rows, Entry entry) {
  double largest = 0, squares = 0;
  for (int c = rows.first; c < rows.first + rows.count; ++c) {
    if (!std::isfinite(entry(c))) return std::numeric_limits<double>::infinity();
    largest = std::max<double>(largest, std::abs(entry(c)));
  }
  for (int c = rows.first; c < rows.first + rows.count && largest > 0; ++c) {
    squares += (entry(c) / largest) * (entry(c) / largest);
  }
  return largest * std::sqrt(squares);
}

/// The sizes of results, each with the number of targets that it stands for.
class Sizes {
 public:
  /// Unless they `are_samples`, the targets that a size stands for all have about that size.
  explicit Sizes(bool are_samples = true) : are_samples_(are_samples) {}

  void add(double size, double targets) {
    if (targets > 0) entries_.emplace_back(size, targets);
  }

  /// The norm without a `share` of the targets, those of the largest results.
  FMM_COMPACT double norm_without(double share) {
    if (!std::exchange(is_sorted_, true)) short_sort(entries_);
    double kept = 0;
    for (const auto& entry : entries_) kept += (1 - share) * entry.second;
    double room = kept, squares = 0, largest = 0;  // the squares are over that of the largest
    for (auto [size, targets] : entries_) {
      if (room <= 0) break;
      // A sample that is kept in part may stand for a few huge results.
      if (are_samples_ && targets > room && room < kept && share > 0)
        size = std::min(size, 2 * largest);
      if (std::isinf(size)) return size;
      if (size > 0)
        squares = squares * (largest / size) * (largest / size) + std::min(targets, room);
      largest = size;
      room -= targets;
    }
    return kept > 0 ? largest * std::sqrt(squares / kept) : 0;
  }

 private:
  std::vector<std::pair<double, double>> entries_;
  bool are_samples_;
  bool is_sorted_ = false;
};

/// Counts sizes in bins of half an octave, which processes can add up.
class SizeBins {
 public:
  /// No size that counts is far above `unit`.
  explicit SizeBins(double unit) : unit_(std::max(unit, std::numeric_limits<double>::min())) {}

  void add(double size, double targets) {
    constexpr int bins_above_unit = 32;
    const double square = (size / unit_) * (size / unit_);
    const int bin =
        std::clamp(static_cast<int>(rough_log2(square) + (bins - bins_above_unit)), 0, bins - 1);
    table_[bin] += targets;
    table_[bins + bin] += targets * square;
  }

  FMM_COMPACT Sizes of_all(const Collective& ranks) {
    ranks.add_up(table_);
    Sizes sizes(false);
    for (int bin = 0; bin < bins; ++bin) {
      if (table_[bin] > 0)
        sizes.add(unit_ * std::sqrt(table_[bins + bin] / table_[bin]), table_[bin]);
    }
    return sizes;
  }

 private:
  static constexpr int bins = 512;
  double unit_;
  std::array<double, 2 * bins> table_{};  // the targets in each bin, then the sums of their squares
};

/// Those of one output.
struct Norms {
  double whole = 0;
  double bulk = 0;    ///< without the largest 1% of the results
  double lowest = 0;  ///< the less of that, and of four times the norm without the largest half

  /// The sample leaves out this `share` for the largest 1%, and half as much more for the largest
  /// half. No norm counts as less than `least` times the whole.
  static Norms of(Sizes sizes, double whole, double share, double least) {
    const double bulk = std::min(sizes.norm_without(share), whole);
    const double lowest = std::min(bulk, 4 * sizes.norm_without(0.5 + share / 2));
    return {whole, std::max(bulk, least * whole), std::max(lowest, least * whole)};
  }

  void raise_to(const Norms& other, double factor) {
    whole = std::max(whole, factor * other.whole);
    bulk = std::max(bulk, factor * other.bulk);
    lowest = std::max(lowest, factor * other.lowest);
  }
};

}  // namespace fmm::inline FMM_ABI::detail
