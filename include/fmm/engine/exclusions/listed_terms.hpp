// The pairs of a list among the points of a plan, and their terms in one evaluation.
#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "fmm/accuracy/far_field.hpp"
#include "fmm/engine/exclusions/pair_list.hpp"
#include "fmm/periodic/nearest_image.hpp"

namespace fmm::inline FMM_ABI::detail {

/// With the places of its points in the plan.
struct PlacedPair {
  Index target;
  Index source;
  Point3 offset;    ///< target − source, to the nearest image
  double factor;    ///< on its term
  bool is_wrapped;  ///< that image is not the source itself
};

/// All that it is given must outlive it.
template <int Dim>
class PlacedList {
 public:
  PlacedList(const PairList& list, const Plan<double, Dim>& plan, const Lattice& lattice)
      : list_(list), sources_(plan.sources.points), targets_(plan.targets().points) {
    if (!lattice.empty()) images_.emplace(lattice, Dim, plan.settings.length_exponent);
  }

  const PointSet<double, Dim>& sources() const { return sources_; }
  const PointSet<double, Dim>& targets() const { return targets_; }
  /// It is empty in free space.
  const std::optional<NearestImage>& images() const { return images_; }

  /// Those of the target in a place. A filler has the partners of the point that it copies: the
  /// caller's last, or else the plan's.
  std::span<const PairList::Partner> partners(std::size_t place) const {
    if (targets_.original[place] < targets_.size) return list_.partners(targets_.original[place]);
    const Index last = targets_.size - 1;
    const bool copies_last = targets_.at(place) == targets_.at(targets_.places[last]);
    return list_.partners(copies_last ? last : std::min(targets_.original[last], last));
  }

  /// The pair of two places, without regard to images.
  PlacedPair plain_pair(Index target, Index source, double factor) const {
    PlacedPair pair{target, source, {}, factor, false};
    const std::array<double, Dim> x = targets_.at(target);
    const std::array<double, Dim> y = sources_.at(source);
    for (int axis = 0; axis < Dim; ++axis) pair.offset[axis] = x[axis] - y[axis];
    return pair;
  }

  /// Its factor takes away what is not kept.
  PlacedPair pair(Index target, const PairList::Partner& partner) const {
    PlacedPair pair = plain_pair(target, sources_.places[partner.source], partner.scale - 1);
    if (!images_ || images_->is_surely_nearest(pair.offset)) return pair;
    const Point3 nearest = images_->of(pair.offset, partner.leads);
    pair.is_wrapped = nearest != pair.offset;
    pair.offset = nearest;
    return pair;
  }

 private:
  const PairList& list_;
  const PointSet<double, Dim>& sources_;
  const PointSet<double, Dim>& targets_;
  std::optional<NearestImage> images_;
};

/// Collects pairs until their terms fill some vectors, and adds those to the sums of their targets.
template <int Dim>
class TermBatch {
 public:
  static constexpr std::size_t capacity = 128;

  /// Sees each batch: real c of the term of pair k is terms[c · capacity + k].
  using Observer = FunctionRef<void(std::span<const PlacedPair> pairs, const double* terms)>;

  /// `strengths` and `sums` are in blocks. All arguments must outlive the batch.
  TermBatch(const PlacedList<Dim>& list, const RequestTable<double, Dim>& request,
            const double* strengths, double* sums, const Observer* observer = nullptr)
      : list_(list),
        request_(request),
        strengths_(strengths),
        sums_(sums),
        observer_(observer),
        ins_(request.channels.strength_reals()),
        outs_(request.channels.output_reals()),
        numbers_((Dim + 1 + ins_ + outs_) * capacity) {}

  void add(const PlacedPair& pair) {
    pairs_[size_++] = pair;
    if (size_ == capacity) finish();
  }

  /// Adds the terms that are still waiting.
  void finish() {
    constexpr std::size_t block = block_size<double>;
    double* const offsets = numbers_.data();
    double* const strengths = offsets + (Dim + 1) * capacity;
    double* const terms = strengths + ins_ * capacity;
    const Buffer<double>& widths = list_.sources().squared_widths;
    for (std::size_t k = 0; k < size_; ++k) {
      const PlacedPair& pair = pairs_[k];
      for (int axis = 0; axis < Dim; ++axis) offsets[axis * capacity + k] = pair.offset[axis];
      if (widths.size() > 0) {
        offsets[Dim * capacity + k] =
            widths[pair.source] + list_.targets().squared_widths[pair.target];
      }
      const double* own = strengths_ + blocked_offset<double>(pair.source, ins_);
      for (std::size_t c = 0; c < ins_; ++c)
        strengths[c * capacity + k] = pair.factor * own[c * block];
    }
    request_.single_terms(request_.channels.traits, {offsets, strengths, terms, size_, capacity,
                                                     request_.channels.block_columns});
    for (std::size_t k = 0; k < size_; ++k) {
      double* own = sums_ + blocked_offset<double>(pairs_[k].target, outs_);
      for (std::size_t c = 0; c < outs_; ++c) own[c * block] += terms[c * capacity + k];
    }
    if (observer_ != nullptr) (*observer_)({pairs_.data(), size_}, terms);
    size_ = 0;
  }

 private:
  const PlacedList<Dim>& list_;
  const RequestTable<double, Dim>& request_;
  const double* strengths_;
  double* sums_;
  const Observer* observer_;
  std::size_t ins_, outs_;
  std::vector<double> numbers_;  // offsets, strengths and terms, a row for each real
  std::array<PlacedPair, capacity> pairs_;
  std::size_t size_ = 0;
};

}  // namespace fmm::inline FMM_ABI::detail
