// The expansions of a kernel, for elements: they enter as the nodes of a quadrature rule.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <memory>
#include <span>
#include <utility>

#include "fmm/elements/element_set.hpp"
#include "fmm/elements/quadrature.hpp"
#include "fmm/expansion/operators/expansions.hpp"

namespace fmm::inline FMM_ABI::detail {

/// What decides the rules of the far field.
struct FarRules {
  double tolerance;         ///< the caller's
  double opened_tolerance;  ///< the plan's, which a repeat may tighten
  double wavenumber;
  bool polynomial;  ///< a multipole of order p then takes no rule above that degree

  /// The orders of a plain sum gain 0.6 each on its worst pairs. Further ones show cancellation.
  double precision(int highest_order) const {
    const double further = highest_order - (std::log(tolerance) / std::log(0.6) + 1);
    return std::max(std::min(opened_tolerance, tolerance * std::pow(0.35, further)), 1e-16);
  }
};

template <int Dim, int Corners>
class ElementOperators final : public FarOperators<double, Dim> {
  using V = Simd<double>;
  static constexpr std::size_t block = block_size<double>;

 public:
  ElementOperators(std::unique_ptr<FarOperators<double, Dim>> for_points,
                   const ElementSet<Dim, Corners>& set, const Channels<double, Dim>& channels,
                   const FarRules& rules, int highest_order)
      : for_points_(std::move(for_points)),
        set_(set),
        channels_(channels),
        polynomial_(rules.polynomial),
        choice_(rules.precision(highest_order), channels.derivatives, rules.wavenumber) {}

  void expand(Basis basis, PointArrays<double> /*centroids*/, const double* strengths,
              BlockRange blocks, const Slot<Dim>& slot, int order) override {
    // The nodes are taken from the centre, so that they keep their digits far from the origin.
    Slot<Dim> centred = slot;
    centred.centre = {};
    const std::size_t reals = channels_.strength_reals();
    coordinates_.reset(most_blocks * block * Dim);
    strengths_.reset(most_blocks * block * reals);
    Index filled = 0;
    const auto flush = [&] {
      for_points_->expand(basis, {coordinates_.data()}, strengths_.data(),
                          {0, std::exchange(filled, 0)}, centred, order);
    };
    for (Index b = blocks.begin; b < blocks.end; ++b) {
      const Frames frames = frames_of(set_.in({b, b + 1}), slot);
      if (frames.radius == 0) continue;
      for (const auto& node : rule_for(frames, basis, slot, order).nodes) {
        if (filled == most_blocks) flush();
        add_node(frames, node, strengths + b * block * reals, filled++);
      }
    }
    if (filled > 0) flush();
  }

  void evaluate(Basis basis, PointArrays<double> points, double* outputs, BlockRange blocks,
                const Slot<Dim>& slot, int order) override {
    for_points_->evaluate(basis, points, outputs, blocks, slot, order);
  }

  void shift(ShiftKind kind, std::span<const Shift<Dim>> shifts, bool in_float) override {
    for_points_->shift(kind, shifts, in_float);
  }

 private:
  static constexpr Index most_blocks = 64;

  // One block of elements, as seen from the centre of an expansion.
  struct Frames {
    std::array<double, Dim * block> centroids;
    std::array<std::array<double, Dim * block>, Corners - 1> sides;
    double radius;   // the largest
    double nearest;  // of the centroids
  };

  static Frames frames_of(std::span<const Element<Dim, Corners>> elements, const Slot<Dim>& slot) {
    Frames frames{{}, {}, 0, std::numeric_limits<double>::infinity()};
    const auto solid = std::find_if(elements.begin(), elements.end(),
                                    [](const auto& element) { return element.measure > 0; });
    for (std::size_t i = 0; i < block && solid != elements.end(); ++i) {
      // An empty element has no strength, and may lie anywhere.
      const auto& element = elements[i].measure > 0 ? elements[i] : *solid;
      const auto to_centre = element.template from_centroid<double>(slot.centre);
      for (int axis = 0; axis < Dim; ++axis) {
        frames.centroids[axis * block + i] = -to_centre[axis];
        for (int j = 1; j < Corners; ++j)
          frames.sides[j - 1][axis * block + i] =
              element.corners[j][axis] - element.corners[0][axis];
      }
      frames.radius = std::max(frames.radius, element.radius);
      frames.nearest = std::min(frames.nearest, inner(to_centre, to_centre));
    }
    frames.nearest = std::sqrt(frames.nearest);
    return frames;
  }

  const QuadratureRule<Corners>& rule_for(const Frames& frames, Basis basis, const Slot<Dim>& slot,
                                          int order) const {
    // Most targets of a multipole lie at least twice its radius from its elements.
    const bool is_multipole = is_regular(basis);
    const double distance = is_multipole ? 2 * std::max(slot.scale, frames.radius)
                                         : std::max(frames.nearest - slot.scale, 2 * frames.radius);
    return choice_.rule_at(distance * distance, frames.radius,
                           is_multipole && polynomial_ ? order : std::numeric_limits<int>::max());
  }

  void add_node(const Frames& frames, const typename QuadratureRule<Corners>::Node& node,
                const double* strengths, std::size_t place) {
    for (std::size_t i = 0; i < Dim * block; i += V::size) {
      V y = load(&frames.centroids[i]);
      for (int j = 0; j + 1 < Corners; ++j)
        y = add_product(y, load(&frames.sides[j][i]), V(node.steps[j]));
      y.store_unaligned(&coordinates_[place * block * Dim + i]);
    }
    double* to = &strengths_[place * block * channels_.strength_reals()];
    for (std::size_t i = 0; i < block * channels_.columns * channels_.strength_size; i += V::size)
      (load(strengths + i) * node.weight).store_unaligned(to + i);
  }

  std::unique_ptr<FarOperators<double, Dim>> for_points_;
  const ElementSet<Dim, Corners>& set_;
  const Channels<double, Dim>& channels_;
  bool polynomial_;
  RuleChoice<Corners> choice_;
  Buffer<double> coordinates_, strengths_;
};

/// All but the operators is that of the points. `set` must outlive it.
template <int Dim, int Corners>
class ElementExpansions final : public Expansions<double, Dim> {
 public:
  ElementExpansions(std::shared_ptr<const Expansions<double, Dim>> for_points,
                    const ElementSet<Dim, Corners>& set, double tolerance, double opened_tolerance,
                    double wavenumber)
      : Expansions<double, Dim>(for_points->facts, for_points->by_order),
        for_points_(std::move(for_points)),
        set_(set),
        rules_{tolerance, opened_tolerance, wavenumber, this->facts.polynomial} {}

  TermEstimate estimate(const PairGeometry<Dim>& pair, Demand demand) const override {
    return for_points_->estimate(pair, demand);
  }
  Verdict judge(const PairGeometry<Dim>& pair) const override { return for_points_->judge(pair); }
  Orders child_orders(const Orders& parent, double parent_radius, double radius) const override {
    return for_points_->child_orders(parent, parent_radius, radius);
  }
  bool fits_float() const override { return for_points_->fits_float(); }
  void add_squared_moments(const Slot<Dim>& slot, int expansion, double weight,
                           std::span<double> by_degree) const override {
    for_points_->add_squared_moments(slot, expansion, weight, by_degree);
  }

  std::unique_ptr<FarOperators<double, Dim>> operators(const Channels<double, Dim>& channels,
                                                       int highest_order) const override {
    return std::make_unique<ElementOperators<Dim, Corners>>(
        for_points_->operators(channels, highest_order), set_, channels, rules_, highest_order);
  }

 private:
  std::shared_ptr<const Expansions<double, Dim>> for_points_;
  const ElementSet<Dim, Corners>& set_;
  FarRules rules_;
};

}  // namespace fmm::inline FMM_ABI::detail
