// The scale and order of each box's expansion.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <span>
#include <vector>

#include "fmm/expansion/operators/expansions.hpp"
#include "fmm/plan/constants.hpp"
#include "fmm/plan/packed_term.hpp"
#include "fmm/tree/connectivity.hpp"

namespace fmm::inline FMM_ABI::detail {

inline constexpr int response_range = 8;

/// What the couplings ask of one box's multipole or local expansion.
struct BoxSeries {
  /// Lengths are measured against this, so that no power overflows. It is the radius, but for a
  /// box that is all but a point: then it is well below the distance to any partner.
  double scale = std::numeric_limits<double>::infinity();
  Orders orders{};
  /// The rest serves pairs that hold terms. This is the `PackedTerm::slope_of` the closest.
  std::uint8_t slowest = 255;
  /// The order that its ancestors' pairs ask for. Of each order by which an evaluation lowers
  /// theirs, up to `response_range`, it loses `response` / 255.
  std::uint8_t inherited = 0;
  std::uint8_t response = 255;

  void serve(const Orders& pair, std::uint8_t slope) {
    raise(orders, pair);
    slowest = std::min(slowest, slope);
  }

  /// Takes in what is asked of a copy of the box, before the orders are handed down.
  void serve(const BoxSeries& copy) {
    serve(copy.orders, copy.slowest);
    scale = std::min(scale, copy.scale);
  }

  friend bool operator==(const BoxSeries&, const BoxSeries&) = default;
};

/// A box is all but a point below this share of the cloud's size.
inline constexpr double thin_share = 0x1p-20;

/// Records what `rows` ask of the boxes at both ends. Until `settle_scales`, a scale is the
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
      BoxSeries of_row;
      for (const Coupling& pair : rows[kind][t]) {
        const Orders orders =
            has_terms ? same_orders(PackedTerm::order_of(pair.orders)) : pair.orders;
        of_row.serve(orders, PackedTerm::slope_of(pair.orders));
        if (kind != particle_to_local) {
          source_series[pair.source].serve(orders, PackedTerm::slope_of(pair.orders));
        }
        if (!any_thin) continue;
        const Box<Dim>& target = targets.boxes[t];
        const Box<Dim>& source = sources.boxes[pair.source];
        if (!is_thin(target) && !is_thin(source)) continue;
        const double distance =
            kind == weak ? std::sqrt(squared_separation(target, source))
            : kind == particle_to_local
                ? pointwise_pair(source, sources.coordinates, target, false, false).distance
                : pointwise_pair(target, targets.coordinates, source, true, false).distance;
        target_series[t].scale = std::min(target_series[t].scale, distance);
        source_series[pair.source].scale = std::min(source_series[pair.source].scale, distance);
      }
      if (kind != multipole_to_particle) target_series[t].serve(of_row);
    }
  }
}

/// Settles the scales of a pyramid.
template <int Dim>
void settle_scales(std::span<const Box<Dim>> boxes, double diameter, std::span<BoxSeries> series) {
  series[0].scale = diameter > 0 ? diameter : 1;
  for (std::size_t i = 1; i < boxes.size(); ++i) {
    const double radius = boxes[i].radius;
    series[i].scale = radius >= thin_share * diameter && radius > 0
                          ? radius
                          : std::max(radius, std::min(series[i / 2].scale, series[i].scale / 1024));
  }
}

/// Gives each box the orders that its family asks for, to serve its parent.
template <class Real, int Dim>
void hand_orders_down(const Expansions<Real, Dim>& family, std::span<const Box<Dim>> boxes,
                      std::span<BoxSeries> series) {
  for (std::size_t i = 2; i < boxes.size(); ++i) {
    const Orders& parent = series[i / 2].orders;
    if (parent[0] == 0) continue;
    raise(series[i].orders, family.child_orders(parent, boxes[i / 2].radius, boxes[i].radius));
  }
}

/// The same for polynomials and pairs that hold terms. Seen from the partners of a large box, the
/// series of a small one within it falls faster, and so needs fewer orders for the same bits.
template <int Dim>
void inherit_bits(std::span<const Box<Dim>> boxes, std::size_t i, std::span<BoxSeries> series) {
  float inherited = 0;
  float lowered = 0;  // if all ancestors have `response_range` orders fewer
  for (std::size_t above = i / 2; above > 0; above /= 2) {
    const auto order = static_cast<float>(series[above].orders[0]);
    if (order <= lowered) continue;
    const float slope = PackedTerm::bits_per_order(series[above].slowest);
    const double to_partners =
        boxes[above].radius * std::exp2(slope) -
        std::sqrt(squared_distance(boxes[i], boxes[above]) +
                  (boxes[i].least_squared_width - boxes[above].least_squared_width));
    const float steeper = std::max(rough_log2(to_partners) - rough_log2(boxes[i].radius), slope);
    const float bits = (order + 1) * slope + plan_constants.inherited_bits;
    const float needed = std::min(bits / steeper - 1, order);
    inherited = std::max({inherited, needed, 1.0F});
    lowered = std::max(lowered, needed - response_range * slope / steeper);
  }
  series[i].inherited = static_cast<std::uint8_t>(std::ceil(inherited));
  series[i].response =
      static_cast<std::uint8_t>(255 * std::min((inherited - lowered) / response_range, 1.0F));
}

template <int Dim>
void hand_bits_down(std::span<const Box<Dim>> boxes, int threads, std::span<BoxSeries> series) {
  parallel_ranges(boxes.size(), 1024, threads, [=](std::size_t begin, std::size_t end, int) {
    for (std::size_t i = std::max<std::size_t>(begin, 2); i < end; ++i)
      inherit_bits(boxes, i, series);
  });
  // Until now, an ancestor had the order of its own pairs.
  for (BoxSeries& box : series) raise(box.orders, same_orders(box.inherited));
}

/// The orders of the boxes in one evaluation: those of the plan, all moved by one number.
struct BoxOrders {
  int derivatives;  ///< which of the `Orders` applies
  int added;        ///< to each of them; it may be negative
  int least;
  int most;
  int highest = 0;  ///< of the plan's

  int of(const Orders& orders) const {
    const int planned = orders[derivatives];
    return planned == 0 ? 0 : std::clamp(planned + added, least, most);
  }

  int of(const BoxSeries& box) const {
    const int own = of(box.orders);
    if (box.inherited == 0) return own;
    // Each derivative costs a series one order, however fast it falls.
    const int change = std::max(added - derivatives, -response_range);
    return std::clamp(box.inherited + derivatives + change * box.response / 255, own,
                      of(same_orders(highest)));
  }
};

}  // namespace fmm::inline FMM_ABI::detail
