// Fills a `KernelTable` from a kernel's traits.
#pragma once

#include <array>
#include <cstddef>
#include <memory>
#include <optional>
#include <string_view>
#include <utility>
#include <vector>

#include "fmm/expansion/operators/family_expansions.hpp"
#include "fmm/kernels/operators/kernel_table.hpp"
#include "fmm/kernels/traits.hpp"
#include "fmm/near/float_near_sum.hpp"
#include "fmm/simd/fast_math.hpp"

namespace fmm::inline FMM_ABI::detail {

/// The name of a type, as the compiler spells it.
template <class Kernel>
std::string_view name_of_kernel() {
  const std::string_view text = __PRETTY_FUNCTION__;
  const std::size_t first = text.find("Kernel = ") + 9;
  return text.substr(first, text.find_first_of(";]", first) - first);
}

/// Unless it is `Fast`, it has no expansions, and none are compiled. An expert's formula need not
/// give plain values, so `values_at` gives none unless they are `Compared` between ranks, or show
/// how the kernel falls.
template <class Traits, bool Fast, bool Compared>
class BoundKernel final : public KernelTable<typename Traits::Real, Traits::dim> {
  using Real = typename Traits::Real;
  static constexpr int dim = Traits::dim;

 public:
  /// Lengths are in units of 2^length_exponent.
  template <class Kernel>
  BoundKernel(const Kernel& kernel, int length_exponent)
      : BoundKernel(Traits(kernel, length_exponent), kernel) {}

  Tuning tuning(double tolerance) const override { return traits_.tuning(tolerance); }
  void check_plan(const ExpansionSettings& settings) const override {
    traits_.check_plan(settings);
  }
  const void* traits() const override { return &traits_; }

  std::shared_ptr<const Expansions<Real, dim>> expansions(
      [[maybe_unused]] const ExpansionSettings& settings) const override {
    if constexpr (Fast)
      return expansions_of<typename Traits::Expansion>(traits_.expansion(settings));
    return nullptr;
  }

  double squared_clearance([[maybe_unused]] double tolerance) const override {
    if constexpr (Traits::width_role == WidthRole::core)
      return Traits::squared_clearance(tolerance);
    return 0;
  }

  FMM_COMPACT std::vector<double> values_at(
      [[maybe_unused]] const std::array<double, dim + 1>& offset) const override {
    if constexpr (Compared || Traits::Expansion::decays) return values_of(offset);
    return {};
  }

 private:
  std::vector<double> values_of(const std::array<double, dim + 1>& offset) const {
    using V = Simd<Real>;
    constexpr Request values{};
    std::array<V, pair_axes<Traits>> d;
    for (int axis = 0; axis < pair_axes<Traits>; ++axis)
      d[axis] = V(static_cast<Real>(offset[axis]));
    std::array<V, strength_size<Traits>(values)> strengths;
    std::array<V, output_size<Traits>(values)> outputs;
    strengths.fill(V(1));
    outputs.fill(V(0));
    Traits::template interact<values, Traits::parity, false>(
        traits_.template pair_terms<0, exact_steps<Real>>(d), strengths.data(), outputs.data());
    std::vector<double> all(outputs.size());
    for (std::size_t c = 0; c < all.size(); ++c) all[c] = outputs[c].get(0);
    return all;
  }

  template <class Kernel>
  BoundKernel(Traits&& traits, const Kernel& kernel)
      : KernelTable<Real, dim>(facts_of(traits, kernel)), traits_(std::move(traits)) {}

  template <class Kernel>
  static KernelFacts facts_of(const Traits& traits, [[maybe_unused]] const Kernel& kernel) {
    std::optional<Potential> potential;
    if constexpr (requires { Traits::potential(kernel); }) potential = Traits::potential(kernel);
    return {name_of_kernel<Kernel>(),
            Traits::parity,
            traits.singular(),
            Traits::may_vanish,
            Traits::uses_estimates && traits.suits_estimates(),
            traits.factor(),
            traits.length_power(),
            Traits::pair_cost,
            setup_pairs<typename Traits::Expansion> * Traits::pair_cost,
            Traits::channels,
            Traits::base_derivatives,
            potential,
            1,
            sums_in_float<Traits> && traits.suits_estimates()};
  }

  Traits traits_;
};

}  // namespace fmm::inline FMM_ABI::detail
