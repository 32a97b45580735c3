// Binds the kernels that have a width for each point.
#pragma once

#include <array>

#include "fmm/expansion/taylor/softened_series.hpp"
#include "fmm/kernels/traits/softened.hpp"
#include "fmm/kernels/traits/vortex.hpp"

namespace fmm::inline FMM_ABI::detail {

template <int Dim>
struct VariableSoftenedTraits : SoftenedNearField<SoftenedSeries<Dim>> {
  explicit VariableSoftenedTraits(bool targets_have_widths)
      : targets_have_widths_(targets_have_widths) {}

  static constexpr WidthRole width_role = WidthRole::softening;
  static constexpr bool rescales = true;
  static constexpr double length_power() { return -1; }
  static constexpr bool uses_estimates = true;
  static constexpr Tuning tuning(double tolerance) {
    return CartesianTaylor<Dim>::tuning(tolerance);
  }

  SoftenedSeries<Dim> expansion(const ExpansionSettings& settings) const {
    return {targets_have_widths_, settings};
  }

  template <int K, int Steps, class V>
  Derivatives<V, Dim, K> pair_terms(const std::array<V, Dim + 1>& d) const {
    return this->template softened_terms<K, Steps>(leading<Dim>(d),
                                                   squared_separation_for(*this, d));
  }

 private:
  bool targets_have_widths_;
};

/// The far field is that of point vortices, and begins where the cores have died out.
template <int Dim>
struct VariableVortexTraits : CoredVortexTraits<Dim> {
  using CoredVortexTraits<Dim>::CoredVortexTraits;

  static constexpr WidthRole width_role = WidthRole::core;
  static double squared_clearance(double tolerance) { return squared_core_clearance(tolerance); }

  static StreamSeries<Dim> expansion(const ExpansionSettings& settings) { return {0, settings}; }

  template <int K, int Steps, class V>
  Derivatives<V, Dim, K + 1> pair_terms(const std::array<V, Dim + 1>& d) const {
    return this->template cored_terms<K, Steps, are_apart<V, double>>(leading<Dim>(d), d[Dim]);
  }
};

}  // namespace fmm::inline FMM_ABI::detail
