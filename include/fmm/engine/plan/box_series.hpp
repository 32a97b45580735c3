// The scale and order of each box's expansion.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <span>
#include <vector>

#include "fmm/engine/accuracy/packed_term.hpp"
#include "fmm/tree/connectivity.hpp"

namespace fmm::inline FMM_ABI::detail {

/// What the couplings ask of one box's multipole or local expansion.
struct BoxSeries {
  /// Lengths are measured against this, so that no power overflows. It is the radius, but for a
  /// box that is all but a point: then it is well below the distance to any partner.
  double scale = std::numeric_limits<double>::infinity();
  Orders orders{};

  /// Takes in what is asked of a copy of the box, before `finish_series`.
  void serve(const BoxSeries& copy) {
    raise(orders, copy.orders);
    scale = std::min(scale, copy.scale);
  }
};

/// A box is all but a point below this share of the cloud's size.
inline constexpr double thin_share = 0x1p-20;

/// Records what `rows` ask of the boxes at both ends. Until `finish_series`, a scale is the
/// distance to the nearest partner, and only that of a thin box.
template <class Real, int Dim>
void note_couplings(const Connectivity& rows, TreeView<Real, Dim> targets,
                    TreeView<Real, Dim> sources, double diameter, bool has_terms,
                    std::span<BoxSeries> target_series, std::span<BoxSeries> source_series) {
  const double thin = thin_share * diameter;
  const auto is_thin = [thin](const Box<Dim>& box) {
    return box.blocks.end > 0 && box.radius < thin;
  };
  const bool any_thin = std::any_of(targets.boxes.begin(), targets.boxes.end(), is_thin) ||
                        std::any_of(sources.boxes.begin(), sources.boxes.end(), is_thin);
  for (const CouplingKind kind : far_kinds) {
    for (std::size_t t = 1; t < targets.boxes.size(); ++t) {
      Orders highest{};
      for (const Coupling& pair : rows[kind][t]) {
        const Orders orders =
            has_terms ? same_orders(PackedTerm::order_of(pair.orders)) : pair.orders;
        raise(highest, orders);
        if (kind != particle_to_local) raise(source_series[pair.source].orders, orders);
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

/// The orders of the boxes in one evaluation: those of the plan, all moved by one number.
struct BoxOrders {
  int derivatives;  ///< which of the `Orders` applies
  int extra;
  int least;
  int most;

  int of(const Orders& orders) const {
    const int planned = orders[derivatives];
    return planned == 0 ? 0 : std::clamp(planned + extra, least, most);
  }
};

}  // namespace fmm::inline FMM_ABI::detail
