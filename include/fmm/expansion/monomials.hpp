// Tables and loops over the monomials up to some degree, numbered as in multi_index.hpp.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "fmm/core/multi_index.hpp"

namespace fmm::inline FMM_ABI::detail {

/// The highest order of a Cartesian Taylor expansion. Beyond 40 its sums cancel to no digits, and
/// in space a shift beyond 28 costs more than any direct sum that it could replace.
template <int Dim>
inline constexpr int max_taylor_order = Dim == 2 ? 40 : 28;

/// Derivatives and error estimates look a few degrees further.
template <int Dim>
inline constexpr int max_taylor_degree = max_taylor_order<Dim> + 3;

/// How many monomials in 1 to 3 variables have exactly this degree, which may be −1.
constexpr int homogeneous_count(int variables, int degree) {
  if (variables == 1) return degree < 0 ? 0 : 1;
  return variables == 2 ? degree + 1 : (degree + 1) * (degree + 2) / 2;
}

/// The number of the first monomial of this degree.
constexpr int degree_start(int variables, int degree) {
  return variables == 1 ? degree : multi_index_count(variables, degree - 1);
}

template <int Dim>
class Monomials {
 public:
  std::vector<std::array<std::uint8_t, Dim>> exponents;
  std::vector<std::uint8_t> leading;         ///< the first exponent that is not 0
  std::vector<double> factorials;            ///< the product of those of the exponents
  std::array<std::vector<int>, Dim> raised;  ///< the number of the monomial times one variable

  static const Monomials& table() {
    static const Monomials monomials;
    return monomials;
  }

 private:
  Monomials() {
    for (int i = 0; i < multi_index_count(Dim, max_taylor_degree<Dim>); ++i) {
      const auto powers = exponents_of<Dim>(i);
      exponents.emplace_back();
      leading.push_back(0);
      long double product = 1;
      for (int axis = Dim - 1; axis >= 0; --axis) {
        exponents[i][axis] = static_cast<std::uint8_t>(powers[axis]);
        if (powers[axis] > 0) leading[i] = exponents[i][axis];
        for (int factor = 2; factor <= powers[axis]; ++factor) product *= factor;
        auto higher = powers;
        ++higher[axis];
        raised[axis].push_back(multi_index<Dim>(higher));
      }
      factorials.push_back(static_cast<double>(product));
    }
  }
};

/// Calls visit(axis, i, once, twice) for each monomial i of a degree ≥ 1, with the axis of its
/// leading exponent, and the monomials that remain when that is lowered by one and by two. Where
/// the exponent is 1, `twice` is just some monomial of a lower degree.
template <int Dim, class Visit>
[[gnu::always_inline]] inline void for_monomials(int degree, Visit visit) {
  const int start = degree_start(Dim, degree);
  const int last_start = degree_start(Dim, degree - 1);
  int first = start;
#pragma GCC unroll 3
  for (int axis = 0; axis < Dim; ++axis) {
    const int count = homogeneous_count(Dim - axis, degree - 1);
    const int twice = last_start - homogeneous_count(Dim - axis, degree - 2);
    for (int j = 0; j < count; ++j) visit(axis, first + j, start - count + j, twice + j);
    first += count;
  }
}

}  // namespace fmm::inline FMM_ABI::detail
