// The caller's list of pairs whose terms are left out or scaled, checked and sorted by target.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numeric>
#include <span>
#include <vector>

#include "fmm/core/points.hpp"

namespace fmm::inline FMM_ABI::detail {

/// With the caller's indices.
struct ListedPair {
  Index target;
  Index source;
  double scale;  ///< what is kept of its term
};

/// The numbers of points that a list refers to.
struct PointCounts {
  std::size_t targets;
  std::size_t sources;
  bool same_points;  ///< the targets are the sources, and a pair counts both ways

  friend bool operator==(const PointCounts&, const PointCounts&) = default;
};

class PairList {
 public:
  struct Partner {
    Index source;
    bool is_given;  ///< and not just the reverse of a pair that is
    bool leads;     ///< as in `NearestImage::of`
    double scale;
  };

  /// The indices must be in range. A pair may come several times, with one scale.
  FMM_COMPACT PairList(std::span<const ListedPair> pairs, PointCounts counts)
      : counts_(counts), starts_(counts.targets + 1) {
    const auto for_each_entry = [&](auto visit) {
      for (const auto& [target, source, scale] : pairs) {
        visit(target, Partner{source, true, target < source, scale});
        if (counts.same_points) visit(source, Partner{target, false, source < target, scale});
      }
    };
    for_each_entry([&](Index target, const Partner&) { ++starts_[target]; });
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    partners_.resize(starts_.back());
    for_each_entry([&](Index target, const Partner& one) { partners_[--starts_[target]] = one; });
    merge_repeats();
  }

  /// In the order of their indices.
  std::span<const Partner> partners(std::size_t target) const {
    return {partners_.data() + starts_[target], starts_[target + 1] - starts_[target]};
  }

  const PointCounts& counts() const { return counts_; }
  std::size_t bytes() const { return bytes_of(starts_) + bytes_of(partners_); }

  /// The pairs as they were given, without repeats.
  std::vector<ListedPair> given() const {
    std::vector<ListedPair> pairs;
    for (Index target = 0; target < counts_.targets; ++target) {
      for (const Partner& one : partners(target)) {
        if (one.is_given) pairs.push_back({target, one.source, one.scale});
      }
    }
    return pairs;
  }

  /// The list for some of the targets, as separate ones.
  PairList at_targets(std::span<const Index> targets) const {
    PairList some({}, {targets.size(), counts_.sources, false});
    for (std::size_t i = 0; i < targets.size(); ++i) {
      for (const Partner& one : partners(targets[i])) some.partners_.push_back(one);
      some.starts_[i + 1] = some.partners_.size();
    }
    return some;
  }

 private:
  FMM_COMPACT void merge_repeats() {
    std::size_t kept = 0;
    for (std::size_t target = 0; target < counts_.targets; ++target) {
      const std::span row(partners_.data() + starts_[target], partners(target).size());
      std::sort(row.begin(), row.end(),
                [](const Partner& a, const Partner& b) { return a.source < b.source; });
      starts_[target] = kept;
      for (const Partner one : row) {
        if (kept == starts_[target] || partners_[kept - 1].source != one.source) {
          partners_[kept++] = one;
          continue;
        }
        Partner& first = partners_[kept - 1];
        if (first.scale != one.scale) {
          fail("exclude: the pair (", target, ", ", one.source, ") has two scales, ",
               std::min(first.scale, one.scale), " and ", std::max(first.scale, one.scale));
        }
        first.is_given = first.is_given || one.is_given;
      }
    }
    starts_.back() = kept;
    partners_.resize(kept);
    partners_.shrink_to_fit();
  }

  PointCounts counts_;
  std::vector<std::size_t> starts_;  // by target
  std::vector<Partner> partners_;
};

}  // namespace fmm::inline FMM_ABI::detail
