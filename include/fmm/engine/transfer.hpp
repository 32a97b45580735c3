// Strengths from the caller's order and units into the plan's, and outputs back.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <span>
#include <stdexcept>
#include <vector>

#include "fmm/core/points.hpp"

namespace fmm::inline FMM_ABI::detail {

/// One real of every point and right-hand side, in the caller's memory.
template <class T>
struct Component {
  T* data;
  std::ptrdiff_t point_stride;
  std::ptrdiff_t column_stride;
  int position;     ///< among a point's strengths or outputs
  int derivatives;  ///< 1 for a dipole or a gradient, 2 for a Hessian
  const char* name;

  T& operator()(std::size_t point, std::size_t column) const {
    return data[static_cast<std::ptrdiff_t>(point) * point_stride +
                static_cast<std::ptrdiff_t>(column) * column_stride];
  }
};

/// Multiplies by factor · 2^exponent in two steps, since that number may itself be out of range.
class Multiplier {
 public:
  Multiplier(double factor, double exponent) {
    const double whole = std::floor(exponent);
    const int half = static_cast<int>(std::clamp(whole / 2, -1070.0, 1020.0));
    first_ = std::ldexp(factor * std::exp2(exponent - whole), half);
    second_ = std::ldexp(1.0, static_cast<int>(std::clamp(whole - half, -1070.0, 1020.0)));
  }
  double operator()(double x) const { return x * first_ * second_; }

 private:
  double first_, second_;
};

/// The exponent of a right-hand side whose strengths are all zero.
inline constexpr int lowest_exponent = -5000;

/// For each right-hand side.
struct StrengthSizes {
  /// It is measured in units of 2^this, which puts its largest strength near 1.
  std::vector<int> exponents;
  /// The mean square of its strengths over the largest square: 1/N for a lone charge.
  std::vector<double> evenness;
};

/// The largest size among `points` strengths, and the sum of their squares over its square.
template <class Input>
std::array<double, 2> measure_component(const Component<const Input> component, std::size_t points,
                                        std::size_t column) {
  double largest = 0;
  double inverse = 0;
  double squares = 0;
  for (std::size_t i = 0; i < points; ++i) {
    const double size = std::abs(component(i, column));
    if (!(size <= largest)) {
      if (!std::isfinite(size)) {
        fail(component.name, ": the strength of source ", i, " in right-hand side ", column, " is ",
             component(i, column), ", but must be finite");
      }
      squares *= (largest / size) * (largest / size);
      largest = size;
      inverse = 1 / std::max(size, std::numeric_limits<double>::min());
    }
    squares += (size * inverse) * (size * inverse);
  }
  return {largest, squares};
}

/// Checks and measures every strength.
template <class Input>
StrengthSizes measure_strengths(std::span<const Component<const Input>> strengths,
                                std::size_t points, std::size_t columns, int length_exponent) {
  StrengthSizes sizes{std::vector<int>(columns, lowest_exponent), std::vector<double>(columns, 1)};
  for (std::size_t column = 0; column < columns; ++column) {
    for (const auto& component : strengths) {
      const auto [largest, squares] = measure_component(component, points, column);
      if (largest == 0) continue;
      sizes.exponents[column] = std::max(
          sizes.exponents[column], std::ilogb(largest) - component.derivatives * length_exponent);
      sizes.evenness[column] =
          std::min(sizes.evenness[column], squares / static_cast<double>(points));
    }
  }
  return sizes;
}

/// Some right-hand sides that are evaluated together, and their units.
struct ColumnGroup {
  std::size_t first;
  int count;
  int stored;  ///< at least `count`; the rest are zero
  const int* exponents;
  int length_exponent;
};

template <class Input, class Real, int Dim>
void gather_strengths(std::span<const Component<const Input>> strengths,
                      const PointSet<Real, Dim>& sources, const ColumnGroup& group, int threads,
                      Buffer<Real>& blocked) {
  constexpr std::size_t block = block_size<Real>;
  const std::size_t size = strengths.size();
  const std::size_t reals = size * group.stored;
  Real* out = blocked.reset(sources.original.size() * reals);
  const Index* original = sources.original.data();
  const Index count = sources.size;
  parallel_ranges(
      sources.original.size(), 4096, threads, [&](std::size_t begin, std::size_t end, int) {
        std::fill(out + begin * reals, out + end * reals, Real{0});
        for (int column = 0; column < group.count; ++column) {
          for (const auto component : strengths) {
            const Multiplier to_units(
                1, -group.exponents[column] - component.derivatives * group.length_exponent);
            Real* to = out + (column * size + component.position) * block;
            for (std::size_t i = begin; i < end; ++i) {
              if (original[i] >= count) continue;
              to[blocked_offset<Real>(i, reals)] =
                  static_cast<Real>(to_units(component(original[i], group.first + column)));
            }
          }
        }
      });
}

/// The largest size of each of `reals` outputs over all targets; not finite if any output is not.
template <class Real>
std::vector<double> largest_outputs(const Buffer<Real>& blocked, std::size_t reals, int threads) {
  using V = Simd<Real>;
  constexpr std::size_t block = block_size<Real>;
  constexpr std::size_t grain = 1024;
  const std::size_t blocks = blocked.size() / (reals * block);
  std::vector<double> largest(reals * std::max<std::size_t>(1, ceil_div(blocks, grain)), 0);
  parallel_ranges(blocks, grain, threads, [&](std::size_t begin, std::size_t end, int) {
    for (std::size_t c = 0; c < reals; ++c) {
      V most(0);
      V poison(0);
      for (std::size_t b = begin; b < end; ++b) {
        for (std::size_t j = 0; j < block; j += V::size) {
          const V x = load(&blocked[(b * reals + c) * block + j]);
          most = xsimd::max(most, xsimd::abs(x));
          poison += x * Real{0};
        }
      }
      largest[begin / grain * reals + c] = xsimd::any(xsimd::isnan(poison))
                                               ? std::numeric_limits<double>::infinity()
                                               : largest_lane(most);
    }
  });
  for (std::size_t i = reals; i < largest.size(); ++i) {
    largest[i % reals] = std::max(largest[i % reals], largest[i]);
  }
  largest.resize(reals);
  return largest;
}

/// How a kernel's sums come back to the caller's units.
struct OutputUnits {
  double factor;
  double length_power;
  bool may_vanish;  ///< the kernel decays so fast that an underflow is its true value

  Multiplier of(const ColumnGroup& group, int column, int derivatives) const {
    return {factor, group.exponents[column] + (length_power - derivatives) * group.length_exponent};
  }
};

/// Refuses outputs that `Output` cannot hold to its full precision.
template <class Output>
void check_output_range(std::span<const Component<Output>> outputs, std::span<const double> largest,
                        const ColumnGroup& group, const OutputUnits& units) {
  for (int column = 0; column < group.count; ++column) {
    std::array<double, 3> by_derivatives{};
    for (const auto& component : outputs) {
      double& most = by_derivatives[component.derivatives];
      most = std::max(most, largest[column * (largest.size() / group.stored) + component.position]);
    }
    for (const auto& component : outputs) {
      const double most = by_derivatives[component.derivatives];
      const double size = std::abs(units.of(group, column, component.derivatives)(most));
      const char* const type = sizeof(Output) == 4 ? "float" : "double";
      if (!(size <= std::numeric_limits<Output>::max())) {
        fail<std::range_error>(component.name, " of right-hand side ", group.first + column,
                               " is not finite: it overflows ", type, ", or the kernel gave NaN");
      }
      if (most > 0 && size < std::numeric_limits<Output>::min() && !units.may_vanish) {
        fail<std::range_error>(component.name, " of right-hand side ", group.first + column,
                               " underflows ", type, "; use larger strengths or other units");
      }
    }
  }
}

template <class Output, class Real, int Dim>
void scatter_outputs(const Buffer<Real>& blocked, std::size_t size,
                     const PointSet<Real, Dim>& targets, const ColumnGroup& group,
                     const OutputUnits& units, int threads,
                     std::span<const Component<Output>> outputs) {
  const Index* original = targets.original.data();
  const Index count = targets.size;
  // Short ranges, so that the line of the caller's that one component fetched serves the next.
  constexpr std::size_t run = 256;
  parallel_ranges(
      targets.original.size(), stream_grain, threads, [&](std::size_t begin, std::size_t end, int) {
        for (int column = 0; column < group.count; ++column) {
          const std::array from_units{units.of(group, column, 0), units.of(group, column, 1),
                                      units.of(group, column, 2)};
          for (std::size_t first = begin; first < end; first += run) {
            for (const auto component : outputs) {
              const Multiplier multiply = from_units[component.derivatives];
              const Real* from = &blocked[(column * size + component.position) * block_size<Real>];
              for (std::size_t i = first; i < std::min(end, first + run); ++i) {
                if (original[i] >= count) continue;
                component(original[i], group.first + column) = static_cast<Output>(
                    multiply(from[blocked_offset<Real>(i, size * group.stored)]));
              }
            }
          }
        }
      });
}

}  // namespace fmm::inline FMM_ABI::detail
