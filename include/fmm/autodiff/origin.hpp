// The derivatives of a formula at d = 0, where its parts may have none: r³, or a Matérn kernel.
//
// A derivative of degree k counts as existing if G(d) is a polynomial up to o(|d|^k).
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <limits>
#include <map>

#include "fmm/autodiff/asymptotic_series.hpp"
#include "fmm/core/function_ref.hpp"
#include "fmm/core/multi_index.hpp"
#include "fmm/core/pair.hpp"

namespace fmm::inline FMM_ABI::detail {

/// The Taylor coefficients of G(t · e) in t, each NaN if it does not exist.
using RayTerms = std::array<double, max_derivatives + 1>;

inline RayTerms ray_terms(const AsymptoticSeries& ray) {
  RayTerms terms;
  for (int k = 0; k <= max_derivatives; ++k) terms[k] = ray.taylor_coefficient(k);
  return terms;
}

/// Those of a radial kernel, from its series in r. An odd power of r is no polynomial in d.
inline RayTerms radial_terms_at_origin(const AsymptoticSeries& in_r) {
  RayTerms terms = ray_terms(in_r);
  for (int k = 1; k <= max_derivatives; ++k) {
    if (std::isnan(terms[k - 1]) || (k % 2 == 1 && terms[k] != 0)) {
      terms[k] = std::numeric_limits<double>::quiet_NaN();
    }
  }
  return terms;
}

/// The partial derivatives of any kernel at d = 0, from its series along rays. Polarisation gives
/// the only candidates, and further rays show whether they fit.
template <int Dim>
class OriginDerivatives {
 public:
  using Formula = FunctionRef<AsymptoticSeries(const std::array<AsymptoticSeries, Dim>&)>;
  using All = std::array<double, multi_index_count(Dim, max_derivatives)>;

  /// Numbered as in multi_index.hpp, and NaN from the first degree that does not exist.
  FMM_COMPACT static All of(Formula formula) {
    OriginDerivatives origin(formula);
    for (const double sign : {-1.0, 1.0}) {
      for (const auto& [x, y, z] : {std::array{0.61, 0.29, -0.83}, {-0.37, 0.97, 0.53}}) {
        Ray ray;
        std::copy_n(std::array{sign * x, sign * y, sign * z}.begin(), Dim, ray.begin());
        origin.along(ray);
      }
    }
    All all;
    all[0] = origin.rays_.begin()->second[0];
    for (int i = 1; i < std::ssize(all); ++i) all[i] = origin.polarised(exponents_of<Dim>(i));
    for (int k = 0; k <= max_derivatives; ++k) {
      if (origin.fits(all, k)) continue;
      std::fill(all.begin() + degree_start(Dim, k), all.end(),
                std::numeric_limits<double>::quiet_NaN());
      break;
    }
    return all;
  }

 private:
  using Ray = std::array<double, Dim>;

  explicit OriginDerivatives(Formula formula) : formula_(formula) {}

  RayTerms along(const Ray& ray) {
    if (ray == Ray{}) return {};
    const auto [entry, is_new] = rays_.try_emplace(ray);
    if (is_new) {
      std::array<AsymptoticSeries, Dim> d;
      for (int axis = 0; axis < Dim; ++axis) d[axis] = {ray[axis], 1};
      entry->second = ray_terms(formula_(d));
    }
    return entry->second;
  }

  // ∂_a ∂_b ... G = 2^−k Σ ± p(± e_a ± e_b ...), for the part p of degree k.
  double polarised(const std::array<int, Dim>& exponents) {
    int k = 0;
    for (const int exponent : exponents) k += exponent;
    double sum = 0;
    for (unsigned signs = 0; signs < 1U << k; ++signs) {
      Ray ray{};
      for (int axis = 0, bit = 0; axis < Dim; ++axis) {
        for (int j = 0; j < exponents[axis]; ++j) ray[axis] += (signs >> bit++ & 1) != 0 ? -1 : 1;
      }
      sum += (std::popcount(signs) % 2 == 0 ? 1 : -1) * along(ray)[k];
    }
    return std::ldexp(sum, -k);
  }

  // Whether the derivatives of degree k give that term of every ray.
  bool fits(const All& all, int k) const {
    double largest = 0;
    for (const auto& [ray, terms] : rays_) largest = std::max(largest, std::abs(terms[k]));
    for (const auto& [ray, terms] : rays_) {
      double sum = 0;
      for (int i = degree_start(Dim, k); i < degree_start(Dim, k + 1); ++i) {
        double term = all[i];
        for (int axis = 0; axis < Dim; ++axis) {
          for (int j = exponents_of<Dim>(i)[axis]; j > 0; --j) term *= ray[axis] / j;
        }
        sum += term;
      }
      if (!(std::abs(sum - terms[k]) <= 1e-12 * largest)) return false;
    }
    return true;
  }

  Formula formula_;
  std::map<Ray, RayTerms> rays_;
};

}  // namespace fmm::inline FMM_ABI::detail
