// Fills the table of expansions.hpp from a family. It is compiled once for each family.
#pragma once

#include <memory>
#include <optional>
#include <span>
#include <type_traits>
#include <utility>
#include <vector>

#include "fmm/expansion/operators/expansions.hpp"
#include "fmm/expansion/operators/point_operators.hpp"
#include "fmm/expansion/operators/shift_batch.hpp"

namespace fmm::inline FMM_ABI::detail {

template <class Family>
inline constexpr bool shifts_in_float = sizeof(typename Family::Real) == 8 && Family::float_shifts;

/// Calls work(zero of the slot's type).
template <class Family, class Work>
void with_type_of(const Slot<Family::dim>& slot, Work work) {
  if constexpr (shifts_in_float<Family>) {
    if (slot.in_float) return work(float{});
  }
  work(typename Family::Real{});
}

template <class Family>
class FamilyOperators final : public FarOperators<typename Family::Real, Family::dim> {
  using Real = typename Family::Real;
  static constexpr int dim = Family::dim;

 public:
  FMM_COMPACT FamilyOperators(const Family& family, const Channels<Real, dim>& channels, int order)
      : family_(family),
        channels_(channels),
        order_(order),
        points_(family, channels, order),
        shifts_(family, channels, order) {}

  void expand(Basis basis, PointArrays<Real> points, const Real* strengths, BlockRange blocks,
              const Slot<dim>& slot, int order) override {
    points_.expand(basis, points, strengths, blocks, slot, order);
  }

  void evaluate(Basis basis, PointArrays<Real> points, Real* outputs, BlockRange blocks,
                const Slot<dim>& slot, int order) override {
    with_type_of<Family>(slot, [&]<class Stored>(Stored) {
      points_.template evaluate<Stored>(basis, points, outputs, blocks, slot, order);
    });
  }

  void shift(ShiftKind kind, std::span<const Shift<dim>> shifts,
             [[maybe_unused]] bool in_float) override {
    if (shifts.empty()) return;
    if constexpr (shifts_in_float<Family>) {
      if (in_float) {
        if (!float_shifts_) float_shifts_.emplace(family_, channels_, order_);
        return with_type_of<Family>(*shifts[0].from, [&]<class Stored>(Stored) {
          float_shifts_->template run<Stored>(kind, shifts);
        });
      }
    }
    with_type_of<Family>(*shifts[0].from,
                         [&]<class Stored>(Stored) { shifts_.template run<Stored>(kind, shifts); });
  }

 private:
  const Family& family_;
  const Channels<Real, dim>& channels_;
  int order_;
  PointOperators<Family> points_;
  ShiftBatch<Family, Real> shifts_;
  std::optional<ShiftBatch<Family, std::conditional_t<shifts_in_float<Family>, float, Real>>>
      float_shifts_;
};

template <class Family>
class FamilyExpansions final : public Expansions<typename Family::Real, Family::dim> {
  using Real = typename Family::Real;
  static constexpr int dim = Family::dim;
  using Base = Expansions<Real, dim>;

 public:
  FMM_COMPACT explicit FamilyExpansions(Family family)
      : Base(facts_of(family), tabulate(family)), family_(std::move(family)) {}

  TermEstimate estimate([[maybe_unused]] const PairGeometry<dim>& pair,
                        [[maybe_unused]] Demand demand) const override {
    if constexpr (EstimatesTerms<Family>) return family_.estimate(pair, demand);
    return {};
  }

  bool estimates_shapes() const override {
    if constexpr (EstimatesShapes<Family>) return family_.estimates_shapes();
    return false;
  }

  TermLanes estimate_shapes([[maybe_unused]] const PairLanes& pairs,
                            [[maybe_unused]] const Simd<float>& bits) const override {
    if constexpr (EstimatesShapes<Family>) return family_.estimate_shape(pairs, bits);
    return {};
  }

  Verdict judge([[maybe_unused]] const PairGeometry<dim>& pair) const override {
    if constexpr (JudgesPairs<Family>) return family_.judge(pair);
    return {};
  }

  Orders child_orders(const Orders& parent, double parent_radius, double radius) const override {
    return family_.child_orders(parent, parent_radius, radius);
  }

  bool fits_float() const override {
    if constexpr (requires { family_.fits_float(); }) return family_.fits_float();
    return true;
  }

  void add_squared_moments([[maybe_unused]] const Slot<dim>& slot, [[maybe_unused]] int expansion,
                           [[maybe_unused]] double weight,
                           [[maybe_unused]] std::span<double> by_degree) const override {
    if constexpr (EstimatesTerms<Family>) {
      with_type_of<Family>(slot, [&]<class Stored>(Stored) {
        const Stored* terms = slot.template terms<Stored>(expansion);
        for (int n = 0; n < std::ssize(by_degree); ++n) {
          by_degree[n] += weight * family_.squared_moment(terms, n, slot.scale);
        }
      });
    }
  }

  std::unique_ptr<FarOperators<Real, dim>> operators(const Channels<Real, dim>& channels,
                                                     int highest_order) const override {
    return std::make_unique<FamilyOperators<Family>>(family_, channels, highest_order);
  }

 private:
  static FamilyFacts facts_of(const Family& family) {
    double short_reach = 0;
    if constexpr (requires { family.short_reach(); }) short_reach = family.short_reach();
    return {Family::polynomial,
            Family::decays,
            EstimatesTerms<Family>,
            Family::max_order,
            max_useful_order(family),
            shifts_in_float<Family> ? max_float_order(family) : 0,
            short_reach};
  }

  static std::vector<typename Base::OfOrder> tabulate(const Family& family) {
    std::vector<typename Base::OfOrder> by_order(Family::max_order + 1);
    for (int order = 1; order <= Family::max_order; ++order) {
      by_order[order] = {round_up<int>(family.size(order), coefficient_padding),
                         static_cast<double>(family.shift_cost(order)),
                         static_cast<double>(family.point_cost(order))};
    }
    return by_order;
  }

  Family family_;
};

/// It is not inline, so that `extern template` spares a file all code of the family.
template <class Family>
std::shared_ptr<const Expansions<typename Family::Real, Family::dim>> expansions_of(Family family) {
  return std::make_shared<FamilyExpansions<Family>>(std::move(family));
}

}  // namespace fmm::inline FMM_ABI::detail
