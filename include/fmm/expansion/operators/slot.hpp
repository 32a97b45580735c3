// Where the expansions of one box lie, and a shift between two boxes.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>

#include "fmm/core/abi.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Coefficients are padded with zeros to whole vectors of any width.
inline constexpr int coefficient_padding = 16;

/// The expansions of one box: one for each channel of each right-hand side, `stride` reals apart.
template <int Dim>
struct Slot {
  void* data;
  int stride;
  int order;
  std::array<double, Dim> centre;
  double scale;
  double least_squared_width = 0;  ///< that of the box
  bool in_float = false;           ///< the type of the coefficients, which is else double
  bool takes_float = false;        ///< sums between these expansions and points may run in float

  /// `Stored` must be their type.
  template <class Stored>
  Stored* terms(int expansion = 0) const {
    return static_cast<Stored*>(data) + expansion * stride;
  }

  std::size_t bytes(int expansions) const {
    return static_cast<std::size_t>(stride) * expansions * (in_float ? 4 : 8);
  }
};

/// Adds `from`, up to `from_order`, to `to`, up to `to_order`.
template <int Dim>
struct Shift {
  const Slot<Dim>* from;
  const Slot<Dim>* to;
  int from_order;
  int to_order;
};

/// Copies `count` expansions in `Real` to a slot of the same order.
template <class Real, int Dim>
void copy_expansions(const Slot<Dim>& from, const Slot<Dim>& to, int count) {
  const std::size_t size = static_cast<std::size_t>(from.stride) * count;
  const Real* in = from.template terms<Real>();
  if (to.in_float == from.in_float) {
    std::copy_n(in, size, to.template terms<Real>());
    return;
  }
  float* out = to.template terms<float>();
  for (std::size_t i = 0; i < size; i += coefficient_padding) {
    for (int k = 0; k < coefficient_padding; ++k) out[i + k] = static_cast<float>(in[i + k]);
  }
}

}  // namespace fmm::inline FMM_ABI::detail
