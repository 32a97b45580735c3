// Where the coefficients of each box's expansions lie.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <span>

#include "fmm/core/buffer.hpp"
#include "fmm/expansion/operators/expansions.hpp"
#include "fmm/plan/box_series.hpp"

namespace fmm::inline FMM_ABI::detail {

/// A tree, with the series of its boxes and their orders in one sum.
template <class Real, int Dim>
struct Side {
  TreeView<Real, Dim> tree;
  std::span<const BoxSeries> series;
  BoxOrders orders;
  const Expansions<Real, Dim>* family;
};

/// The box in `place` of the subtree under `root`, whose places are numbered like a pyramid's
/// boxes.
inline Index box_in_subtree(std::size_t root, std::size_t place) {
  if (place == 0) return 0;
  const std::size_t first = std::bit_floor(place);
  return static_cast<Index>(root * first + (place - first));
}

/// The slots of a set of boxes, during one evaluation.
template <int Dim>
class ExpansionStore {
 public:
  /// Makes it the set of the first so many `places` of the subtree under `root`.
  void hold_subtree(std::size_t root, std::size_t places) {
    boxes_.reset(places);
    for (std::size_t place = 0; place < places; ++place)
      boxes_[place] = box_in_subtree(root, place);
  }

  void hold(std::span<const Index> boxes) {
    std::copy(boxes.begin(), boxes.end(), boxes_.reset(boxes.size()));
  }

  /// Sizes the slots, but gives them no memory. Returns the bytes of one expansion of each.
  template <class Real>
  std::size_t describe(const Side<Real, Dim>& side, bool in_float = sizeof(Real) == 4) {
    slots_.reset(boxes_.size());
    std::size_t total = 0;
    for (std::size_t place = 0; place < places(); ++place) {
      const Box<Dim>& box = side.tree.boxes[boxes_[place]];
      const BoxSeries& series = side.series[boxes_[place]];
      const int order = side.orders.of(series);
      slots_[place] = {nullptr,      side.family->by_order[order].stride,
                       order,        box.centre,
                       series.scale, box.least_squared_width,
                       in_float};
      total += slots_[place].bytes(1);
    }
    return total;
  }

  /// Has the `count` expansions of a place lie at `data`, and returns their end.
  std::byte* attach(std::size_t place, void* data, int count) {
    slots_[place].data = data;
    return static_cast<std::byte*>(data) + slots_[place].bytes(count);
  }

  /// `describe`, with memory for `count` expansions a box. The coefficients are left unspecified.
  template <class Real>
  void lay_out(const Side<Real, Dim>& side, int count, bool in_float = sizeof(Real) == 4) {
    std::byte* next = coefficients_.reset(describe(side, in_float) * count);
    for (std::size_t place = 0; place < places(); ++place) next = attach(place, next, count);
  }

  /// The same with coefficients of zero.
  template <class Real>
  void lay_out_zeros(const Side<Real, Dim>& side, int count) {
    lay_out(side, count);
    coefficients_.reset_to_zero(coefficients_.size());
  }

  const Slot<Dim>& operator[](std::size_t place) const { return slots_[place]; }
  std::size_t places() const { return boxes_.size(); }
  Index box(std::size_t place) const { return boxes_[place]; }
  std::size_t bytes() const { return slots_.bytes() + boxes_.bytes() + coefficients_.bytes(); }

 private:
  Buffer<Slot<Dim>> slots_;
  Buffer<Index> boxes_;
  Buffer<std::byte> coefficients_;
};

/// The multipoles of a tree of sources, by box.
template <int Dim>
struct Multipoles {
  ExpansionStore<Dim> all;    ///< in float, if the branches shift in it
  ExpansionStore<Dim> trunk;  ///< in full precision, for those of its slots that have memory

  const Slot<Dim>& most_precise(std::size_t box) const {
    return box < trunk.places() && trunk[box].data != nullptr ? trunk[box] : all[box];
  }
  std::size_t bytes() const { return all.bytes() + trunk.bytes(); }
};

}  // namespace fmm::inline FMM_ABI::detail
