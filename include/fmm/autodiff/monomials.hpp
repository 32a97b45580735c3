// Tables of the monomials up to some degree, numbered as in multi_index.hpp.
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

/// The number of the first monomial of this degree.
constexpr int degree_start(int variables, int degree) {
  return variables == 1 ? degree : multi_index_count(variables, degree - 1);
}

/// How a monomial arises from lower ones, along the first axis whose exponent is not 0.
struct MonomialStep {
  std::uint16_t once;   ///< the monomial with that exponent lowered by one
  std::uint16_t twice;  ///< and by two, or the constant where the exponent is 1
  std::uint16_t axis;
  std::uint16_t exponent;
};

template <int Dim>
class Monomials {
 public:
  std::vector<std::array<int, Dim>> exponents;
  std::vector<MonomialStep> steps;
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
      const auto moved = [&](int axis, int by) {
        auto other = powers;
        other[axis] += by;
        return static_cast<std::uint16_t>(other[axis] < 0 ? 0 : multi_index<Dim>(other));
      };
      MonomialStep step{};
      long double product = 1;
      for (int axis = Dim - 1; axis >= 0; --axis) {
        raised[axis].push_back(moved(axis, 1));
        for (int factor = 2; factor <= powers[axis]; ++factor) product *= factor;
        if (powers[axis] == 0) continue;
        step = {moved(axis, -1), moved(axis, -2), static_cast<std::uint16_t>(axis),
                static_cast<std::uint16_t>(powers[axis])};
      }
      exponents.push_back(powers);
      steps.push_back(step);
      factorials.push_back(static_cast<double>(product));
    }
  }
};

}  // namespace fmm::inline FMM_ABI::detail
