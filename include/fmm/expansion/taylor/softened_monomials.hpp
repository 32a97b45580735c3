// Tables of the monomials x^α δ^k in an offset x and a squared width δ, of degree |α| + 2k.
//
// Within a degree those with k = 0 come first, as in multi_index.hpp. The others are δ times all of
// the degree before last, in their order.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <vector>

#include "fmm/autodiff/monomials.hpp"

namespace fmm::inline FMM_ABI::detail {

template <int Dim>
class SoftenedMonomials {
 public:
  using Exponents = std::array<int, Dim + 1>;

  std::vector<Exponents> exponents;
  std::vector<MonomialStep> steps;  ///< along δ first
  /// The squared norm of a degree is the sum of its squared terms times these. It is about 1 for a
  /// point with |x|² + δ = 1.
  std::vector<double> norm_weights;
  std::array<std::vector<int>, Dim> raised;

  static const SoftenedMonomials& table() {
    static const SoftenedMonomials monomials;
    return monomials;
  }

  /// How many monomials of one degree have k = 0.
  static constexpr int plain(int degree) {
    return degree_start(Dim, degree + 1) - degree_start(Dim, degree);
  }

  /// The number of the first monomial of a degree.
  static constexpr int start(int degree) { return starts[degree]; }

 private:
  static constexpr int degrees = max_taylor_degree<Dim> + 2;
  static constexpr std::array<int, degrees + 1> starts = [] {
    std::array<int, degrees + 1> all{};
    for (int n = 0; n < degrees; ++n)
      all[n + 1] = degree_start(Dim, n + 1) + (n > 0 ? all[n - 1] : 0);
    return all;
  }();

  static std::uint16_t number_of(const Exponents& powers) {
    if (*std::min_element(powers.begin(), powers.end()) < 0) return 0;
    std::array<int, Dim> in_space;
    std::copy_n(powers.begin(), Dim, in_space.begin());
    const int index = multi_index<Dim>(in_space);
    const int n = multi_index_degree(Dim, index);
    const int first = start(n + 2 * powers[Dim] + 1) - (start(n + 1) - start(n));
    return static_cast<std::uint16_t>(first + index - degree_start(Dim, n));
  }

  SoftenedMonomials() {
    const Monomials<Dim>& in_space = Monomials<Dim>::table();
    for (int n = 0; n <= max_taylor_degree<Dim>; ++n) {
      double weight = in_space.factorials[degree_start(Dim, n)];  // n! k!² / (2k)!
      for (int k = 0; 2 * k <= n; ++k, weight *= k / (4.0 * k - 2)) {
        for (int i = degree_start(Dim, n - 2 * k); i < degree_start(Dim, n - 2 * k + 1); ++i) {
          Exponents powers{};
          std::copy_n(in_space.exponents[i].begin(), Dim, powers.begin());
          powers[Dim] = k;
          add(powers, k > 0 ? Dim : in_space.steps[i].axis);
          norm_weights.push_back(weight * in_space.factorials[i]);
        }
      }
    }
  }

  void add(const Exponents& powers, int last_axis) {
    const auto moved = [&](int axis, int by) {
      Exponents other = powers;
      other[axis] += by;
      return number_of(other);
    };
    exponents.push_back(powers);
    steps.push_back({moved(last_axis, -1), moved(last_axis, -2),
                     static_cast<std::uint16_t>(last_axis),
                     static_cast<std::uint16_t>(powers[last_axis])});
    for (int axis = 0; axis < Dim; ++axis) raised[axis].push_back(moved(axis, 1));
  }
};

}  // namespace fmm::inline FMM_ABI::detail
