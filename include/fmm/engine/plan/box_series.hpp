// The scale and order of each box's expansion, and where its coefficients lie.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <span>
#include <vector>

#include "fmm/core/buffer.hpp"
#include "fmm/engine/far/channels.hpp"
#include "fmm/tree/connectivity.hpp"

namespace fmm::inline FMM_ABI::detail {

/// What the couplings ask of one box's multipole or local expansion.
struct BoxSeries {
  /// Lengths are measured against this, so that no power overflows. It is the radius, but for a
  /// box that is all but a point: then it is well below the distance to any partner.
  double scale = std::numeric_limits<double>::infinity();
  Orders orders{};
};

/// A box is all but a point below this share of the cloud's size.
inline constexpr double thin_share = 0x1p-20;

/// Records what `rows` ask of the boxes at both ends. Until `finish_series`, a scale is the
/// distance to the nearest partner, and only that of a thin box.
template <class Real, int Dim>
void note_couplings(const Connectivity& rows, TreeView<Real, Dim> targets,
                    TreeView<Real, Dim> sources, double diameter,
                    std::span<BoxSeries> target_series, std::span<BoxSeries> source_series) {
  const double thin = thin_share * diameter;
  const auto is_thin = [thin](const Box<Dim>& box) {
    return box.blocks.end > 0 && box.radius < thin;
  };
  const bool any_thin = std::any_of(targets.boxes.begin(), targets.boxes.end(), is_thin) ||
                        std::any_of(sources.boxes.begin(), sources.boxes.end(), is_thin);
  for (const CouplingKind kind : {weak, particle_to_local, multipole_to_particle}) {
    for (std::size_t t = 1; t < targets.boxes.size(); ++t) {
      Orders highest{};
      for (const Coupling& pair : rows[kind][t]) {
        raise(highest, pair.orders);
        if (kind != particle_to_local) raise(source_series[pair.source].orders, pair.orders);
        if (!any_thin) continue;
        const Box<Dim>& target = targets.boxes[t];
        const Box<Dim>& source = sources.boxes[pair.source];
        if (!is_thin(target) && !is_thin(source)) continue;
        const double distance =
            kind == weak ? std::sqrt(squared_distance(target, source))
            : kind == particle_to_local
                ? pointwise_pair(source, sources.coordinates, target, false, false).distance
                : pointwise_pair(target, targets.coordinates, source, true, false).distance;
        target_series[t].scale = std::min(target_series[t].scale, distance);
        source_series[pair.source].scale = std::min(source_series[pair.source].scale, distance);
      }
      if (kind != multipole_to_particle) raise(target_series[t].orders, highest);
    }
  }
}

/// Hands the orders of a pyramid down to the children, and settles the scales.
template <class Family, int Dim>
void finish_series(const Family& family, std::span<const Box<Dim>> boxes, double diameter,
                   std::span<BoxSeries> series) {
  series[0].scale = diameter > 0 ? diameter : 1;
  for (std::size_t i = 1; i < boxes.size(); ++i) {
    const BoxSeries& parent = series[i / 2];
    const double radius = boxes[i].radius;
    series[i].scale = radius >= thin_share * diameter && radius > 0
                          ? radius
                          : std::max(radius, std::min(parent.scale, series[i].scale / 1024));
    if (parent.orders[0] > 0) {
      raise(series[i].orders, family.child_orders(parent.orders, boxes[i / 2].radius, radius));
    }
  }
}

/// Coefficients are padded with zeros to whole vectors of any width.
inline constexpr int coefficient_padding = 16;

template <class Family>
int padded_size(const Family& family, int order) {
  return order == 0 ? 0 : round_up(family.size(order), coefficient_padding);
}

/// The expansions of one box: one for each channel of each right-hand side, `stride` apart.
template <class T, int Dim>
struct Slot {
  T* data;
  int stride;
  int order;
  std::array<double, Dim> centre;
  double scale;
};

/// Where the expansions of a set of boxes lie, during one evaluation.
template <class T, int Dim>
class ExpansionStore {
 public:
  /// Sizes the slots, but gives them no memory. index(i) is the number of the box in place
  /// i < `places`. Returns the reals of one expansion of each.
  template <class Family, class BoxIndex>
  std::size_t describe(const Family& family, std::span<const Box<Dim>> boxes,
                       std::span<const BoxSeries> series,
                       const Channels<typename Family::Real, Dim>& channels, std::size_t places,
                       BoxIndex index) {
    slots_.reset(places);
    std::size_t total = 0;
    for (std::size_t place = 0; place < places; ++place) {
      const std::size_t box = index(place);
      const int order = channels.order_of(series[box].orders, Family::max_order);
      const int stride = padded_size(family, order);
      slots_[place] = {nullptr, stride, order, boxes[box].centre, series[box].scale};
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
  void lay_out(const Family& family, std::span<const Box<Dim>> boxes,
               std::span<const BoxSeries> series,
               const Channels<typename Family::Real, Dim>& channels, std::size_t places,
               BoxIndex index) {
    const int count = channels.expansions();
    T* next = coefficients_.reset(describe(family, boxes, series, channels, places, index) * count);
    for (std::size_t place = 0; place < places; ++place) next = attach(place, next, count);
  }

  void clear() { coefficients_.reset_to_zero(coefficients_.size()); }
  const Slot<T, Dim>& operator[](std::size_t place) const { return slots_[place]; }
  std::size_t bytes() const { return slots_.bytes() + coefficients_.bytes(); }

 private:
  Buffer<Slot<T, Dim>> slots_;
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
