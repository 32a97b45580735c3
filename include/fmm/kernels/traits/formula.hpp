// Makes a kernel of any struct with a formula, `radial(r2)` or `operator()(d)`.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <concepts>
#include <utility>

#include "fmm/autodiff/jet.hpp"
#include "fmm/autodiff/operation_count.hpp"
#include "fmm/autodiff/origin.hpp"
#include "fmm/core/errors.hpp"
#include "fmm/expansion/taylor/cartesian_taylor.hpp"
#include "fmm/kernels/traits.hpp"
#include "fmm/kernels/traits/radial.hpp"

namespace fmm::inline FMM_ABI {
namespace detail {

// clang-format off
template <class Kernel>
concept RadialFormula = requires(const Kernel& kernel, Series squared) {
  { kernel.radial(squared) } -> std::convertible_to<Series>;
};

template <class Kernel, int Dim>
concept GeneralFormula = requires(const Kernel& kernel, const std::array<Series, Dim>& d) {
  { kernel(d) } -> std::convertible_to<Series>;
};

template <class Kernel, int Dim>
concept AnyFormula = RadialFormula<Kernel> || GeneralFormula<Kernel, Dim>;
// clang-format on

template <class Kernel>
bool is_singular(const Kernel& kernel) {
  if constexpr (requires { kernel.singular(); }) {
    return kernel.singular();
  } else if constexpr (requires { kernel.singular; }) {
    return kernel.singular;
  } else {
    return true;
  }
}

/// Refuses a parameter that is not a finite number of at least `least`.
inline void check_parameter(const char* name, double value, double least) {
  if (value >= least && value <= 1e150) return;
  fail(name, " is ", value, ", but must be from ", least, " to 1e150");
}

/// Works in double, also for points in float. The formula sees the caller's units.
template <class Kernel, int Dim>
class FormulaTraits : public ScalarTraits<CartesianTaylor<Dim>> {
  using V = Simd<double>;
  static constexpr bool radial = RadialFormula<Kernel>;

 public:
  FormulaTraits(const Kernel& kernel, int length_exponent)
      : kernel_(kernel),
        unit_(std::ldexp(1.0, (radial ? 2 : 1) * length_exponent)),
        singular_(is_singular(kernel)) {
    if (length_exponent < -500) {
      fail("the points span about 2^", length_exponent + 16,
           ", but must span 1e-145 or more for a kernel's formula to square their distances");
    }
    if (!singular_) find_origin();
  }

  static constexpr bool is_formula = true;
  static constexpr int parity = radial ? 1 : 0;
  static constexpr bool rescales = true;
  static constexpr double pair_cost = 32;
  static constexpr bool may_vanish = false;
  bool singular() const { return singular_; }

  static constexpr Tuning tuning(double tolerance) {
    return CartesianTaylor<Dim>::tuning(tolerance);
  }

  CartesianTaylor<Dim> expansion(const ExpansionSettings& settings) const {
    return {taylor_kernel(), settings};
  }

  template <int K, int Steps>
  Derivatives<V, Dim, K> pair_terms(const std::array<V, Dim>& d) const {
    if constexpr (radial) {
      return radial_terms<K>(kernel_.radial(radial_variable<K>(d)), d);
    } else {
      const auto apart = dot(d, d) > V(0);
      std::array<Jet<Dim, K>, Dim> x;
      unroll<Dim>([&](auto a) { x[a] = Jet<Dim, K>::variable(d[a] * unit_, V(unit_), a); });
      const Jet<Dim, K> jet = kernel_(x);
      Derivatives<V, Dim, K> all;
      unroll<Jet<Dim, K>::size>([&](auto i) {
        constexpr auto powers = exponents_of<Dim>(decltype(i)::value);
        constexpr double weight =
            factorial(powers[0]) * factorial(powers[1]) * factorial(Dim == 3 ? powers.back() : 0);
        all[i] = xsimd::select(apart, jet[i] * weight, V(at_origin_[i]));
      });
      return all;
    }
  }

 protected:
  const Kernel& kernel() const { return kernel_; }

  /// r² as a jet in the variable r²/2, whose k-th derivative is (d/(r dr))^k.
  template <int K>
  Jet<1, K> radial_variable(const std::array<V, Dim>& d) const {
    return Jet<1, K>::variable(dot(d, d) * unit_, V(2 * unit_));
  }

  /// `pair_terms`, from the formula of that jet.
  template <int K>
  Derivatives<V, Dim, K> radial_terms(const Jet<1, K>& jet, const std::array<V, Dim>& d) const {
    const auto apart = dot(d, d) > V(0);
    std::array<V, max_derivatives + 1> f{};
    unroll<K + 1>([&](auto k) {
      // At d = 0 only f_0 and f_1 count, the latter from the Hessian on. The others pass on NaN.
      constexpr int term = k == 1 ? std::min(K, 2) : k == 2 ? 1 : k;
      f[k] = xsimd::select(apart, jet[k] * factorial(k), V(at_origin_[term]));
    });
    return radial_derivatives<K, V>({f[0], f[1], f[1], f[2], f[2], f[3]}, d);
  }

  TaylorKernel<Dim> taylor_kernel() const {
    TaylorKernel<Dim> erased;
    erased.relative_pair_cost = counted_pair_cost() / pair_cost;
    if constexpr (radial) {
      erased.radial = [kernel = kernel_, unit = unit_](V squared, V step, int order, V* terms) {
        SeriesSpace& space = SeriesSpace::begin(1, order);
        const Series f = kernel.radial(Series::variable(space, squared * unit, step * unit));
        f.copy_to(terms, order + 1);
      };
    } else {
      erased.general = [kernel = kernel_, unit = unit_](std::array<Series, Dim> d) -> Series {
        for (Series& component : d) component *= unit;
        return kernel(d);
      };
    }
    return erased;
  }

 private:
  static constexpr double factorial(int k) { return k < 2 ? 1 : k * factorial(k - 1); }

  // A formula that gives a value at 0 keeps it, and any other takes its limit.
  FMM_COMPACT void find_origin() {
    Series value;
    if constexpr (radial) {
      at_origin_ = radial_terms_at_origin(kernel_.radial(AsymptoticSeries(1, 2)));
      at_origin_[2] *= 2 * unit_;
      value = kernel_.radial(Series(0.0));
    } else {
      at_origin_ = OriginDerivatives<Dim>::of(
          [&](const std::array<AsymptoticSeries, Dim>& d) -> AsymptoticSeries {
            return kernel_(d);
          });
      for (int i = 1; i < std::ssize(at_origin_); ++i) {
        for (int k = multi_index_degree(Dim, i); k > 0; --k) at_origin_[i] *= unit_;
      }
      value = kernel_(std::array<Series, Dim>{});
    }
    if (std::isfinite(value.value().get(0))) at_origin_[0] = value.value().get(0);
  }

  double counted_pair_cost() const {
    double total = 4 * Dim;  // the offset, its square and the sums
    if constexpr (radial) {
      static_cast<void>(kernel_.radial(OperationCount::variable(total)));
    } else {
      std::array<OperationCount, Dim> d;
      d.fill(OperationCount::variable(total));
      static_cast<void>(kernel_(d));
    }
    return total;
  }

  Kernel kernel_;
  double unit_;  // of a length, or for a radial kernel of its square
  bool singular_;
  // The derivatives at d = 0 in the plan's units, or for a radial kernel those along an axis. They
  // are NaN where they do not exist, and 0 for a singular kernel.
  std::array<double, degree_start(radial ? 1 : Dim, max_derivatives + 1)> at_origin_{};
};

}  // namespace detail

template <class Kernel, int Dim, class Real>
requires detail::AnyFormula<Kernel, Dim>
struct KernelTraits<Kernel, Dim, Real> : detail::FormulaTraits<Kernel, Dim> {
  using detail::FormulaTraits<Kernel, Dim>::FormulaTraits;
};

}  // namespace fmm::inline FMM_ABI
