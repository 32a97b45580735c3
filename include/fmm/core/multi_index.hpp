// Numbering of partial derivatives: by degree, and within a degree as in xx, xy, xz, yy, yz, zz.
#pragma once

#include <array>

#include "fmm/core/abi.hpp"

namespace fmm::inline FMM_ABI::detail {

/// How many multi-indices have at most this degree.
constexpr int multi_index_count(int dim, int degree) {
  return dim == 2 ? (degree + 1) * (degree + 2) / 2
                  : (degree + 1) * (degree + 2) * (degree + 3) / 6;
}

constexpr int multi_index_degree(int dim, int index) {
  int degree = 0;
  while (multi_index_count(dim, degree) <= index) ++degree;
  return degree;
}

template <int Dim>
constexpr int multi_index(const std::array<int, Dim>& exponents) {
  const int tail = exponents[1] + (Dim == 3 ? exponents.back() : 0);
  const int within = Dim == 2 ? tail : tail * (tail + 1) / 2 + exponents.back();
  return multi_index_count(Dim, exponents[0] + tail - 1) + within;
}

template <int Dim>
constexpr std::array<int, Dim> exponents_of(int index) {
  const int degree = multi_index_degree(Dim, index);
  const int within = index - multi_index_count(Dim, degree - 1);
  if constexpr (Dim == 2) {
    return {degree - within, within};
  } else {
    const int tail = multi_index_degree(2, within);
    const int z = within - tail * (tail + 1) / 2;
    return {degree - tail, tail - z, z};
  }
}

/// The number of derivative `index` after one more derivative along `axis`.
template <int Dim>
constexpr int differentiated(int index, int axis) {
  auto exponents = exponents_of<Dim>(index);
  ++exponents[axis];
  return multi_index<Dim>(exponents);
}

}  // namespace fmm::inline FMM_ABI::detail
