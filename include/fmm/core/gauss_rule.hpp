// Gauss's quadrature on the unit interval.
#pragma once

#include <cmath>
#include <numbers>
#include <utility>
#include <vector>

#include "fmm/core/abi.hpp"

namespace fmm::inline FMM_ABI::detail {

template <class T>
struct GaussNode {
  T place;
  T weight;
};

/// The rule of `count` nodes for the mean over [0, 1] under the weight x^power. It is exact to the
/// degree 2 · count − 1. The nodes are the zeros of Jacobi's P^(0, power), by Newton's method.
template <class T>
FMM_COMPACT std::vector<GaussNode<T>> gauss_rule(int count, int power = 0) {
  const long double b = power;
  std::vector<GaussNode<T>> nodes;
  for (int i = 0; i < count; ++i) {
    long double x = std::cos(std::numbers::pi * (i + 0.75) / (count + 0.5 * (power + 1)));
    long double slope = 0;
    for (int step = 0; step < 6; ++step) {
      long double last = 1;
      long double value = 1 + (b + 2) * (x - 1) / 2;
      for (int n = 2; n <= count; ++n) {
        const long double c = 2 * n + b;
        const long double next =
            (c - 1) * (c * (c - 2) * x - b * b) * value - 2 * (n - 1) * (n + b - 1) * c * last;
        last = std::exchange(value, next / (2 * n * (n + b) * (c - 2)));
      }
      const long double c = 2 * count + b;
      slope = count * (2 * (count + b) * last - (b + c * x) * value) / (c * (1 - x * x));
      x -= value / slope;
    }
    nodes.push_back(
        {static_cast<T>((1 + x) / 2), static_cast<T>((b + 1) / ((1 - x * x) * slope * slope))});
  }
  return nodes;
}

}  // namespace fmm::inline FMM_ABI::detail
