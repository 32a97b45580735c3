// Where the coefficients of each box's expansions lie.
#pragma once

#include <array>
#include <span>

#include "fmm/core/buffer.hpp"
#include "fmm/plan/box_series.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Coefficients are padded with zeros to whole vectors of any width.
inline constexpr int coefficient_padding = 16;

template <class Family>
int padded_size(const Family& family, int order) {
  return order == 0 ? 0 : round_up(family.size(order), coefficient_padding);
}

/// A pyramid, with the series of its boxes.
template <class Real, int Dim>
struct Side {
  TreeView<Real, Dim> tree;
  std::span<const BoxSeries> series;
  BoxOrders orders;
};

/// The expansions of one box: one for each channel of each right-hand side, `stride` apart.
template <class T, int Dim>
struct Slot {
  T* data;
  int stride;
  int order;
  std::array<double, Dim> centre;
  double scale;
  double floor = 0;  ///< that of the box
};

/// Where the expansions of a set of boxes lie, during one evaluation.
template <class T, int Dim>
class ExpansionStore {
 public:
  /// Sizes the slots, but gives them no memory. index(i) is the number of the box in place
  /// i < `places`. Returns the reals of one expansion of each.
  template <class Family, class BoxIndex>
  std::size_t describe(const Family& family, const Side<typename Family::Real, Dim>& side,
                       std::size_t places, BoxIndex index) {
    slots_.reset(places);
    boxes_.reset(places);
    std::size_t total = 0;
    for (std::size_t place = 0; place < places; ++place) {
      const std::size_t box = index(place);
      const int order = side.orders.of(side.series[box]);
      const int stride = padded_size(family, order);
      slots_[place] = {nullptr,
                       stride,
                       order,
                       side.tree.boxes[box].centre,
                       side.series[box].scale,
                       side.tree.boxes[box].floor};
      boxes_[place] = static_cast<Index>(box);
      total += stride;
    }
    return total;
  }

  /// Has the `count` expansions of a place lie at `data`, and returns their end.
  T* attach(std::size_t place, T* data, int count) {
    slots_[place].data = data;
    return data + static_cast<std::size_t>(slots_[place].stride) * count;
  }

  /// `describe`, with memory of the store's own. The coefficients are left unspecified.
  template <class Family, class BoxIndex>
  void lay_out(const Family& family, const Side<typename Family::Real, Dim>& side, int count,
               std::size_t places, BoxIndex index) {
    T* next = coefficients_.reset(describe(family, side, places, index) * count);
    for (std::size_t place = 0; place < places; ++place) next = attach(place, next, count);
  }

  void clear() { coefficients_.reset_to_zero(coefficients_.size()); }
  const Slot<T, Dim>& operator[](std::size_t place) const { return slots_[place]; }
  std::size_t places() const { return slots_.size(); }
  Index box(std::size_t place) const { return boxes_[place]; }
  std::size_t bytes() const { return slots_.bytes() + boxes_.bytes() + coefficients_.bytes(); }

 private:
  Buffer<Slot<T, Dim>> slots_;
  Buffer<Index> boxes_;
  Buffer<T> coefficients_;
};

/// Copies `count` expansions between slots of the same order.
template <class From, class To, int Dim>
void copy_expansions(const Slot<From, Dim>& from, const Slot<To, Dim>& to, int count) {
  const std::size_t size = static_cast<std::size_t>(from.stride) * count;
  const From* in = from.data;
  To* out = to.data;
  for (std::size_t i = 0; i < size; i += coefficient_padding) {
    for (int k = 0; k < coefficient_padding; ++k) out[i + k] = static_cast<To>(in[i + k]);
  }
}

}  // namespace fmm::inline FMM_ABI::detail
