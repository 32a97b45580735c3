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
#include "fmm/engine/strength_sizes.hpp"

namespace fmm::inline FMM_ABI::detail {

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

/// Some right-hand sides that are evaluated together, and their units.
struct ColumnGroup {
  std::size_t first;
  int count;
  const int* exponents;
  int length_exponent;
};

/// Transposes each block of `reals` numbers a point: from point after point to the blocked layout,
/// or back. While they change order, a point's numbers lie together and cost one miss of the cache.
template <bool ToBlocked, class Real>
void transpose_blocks(Buffer<Real>& numbers, std::size_t reals, int threads) {
  constexpr std::size_t block = block_size<Real>;
  if (reals == 1) return;
  parallel_ranges(numbers.size() / reals, stream_grain, threads,
                  [&](std::size_t begin, std::size_t end, int) {
                    std::vector<Real> copy(block * reals);
                    for (Real* at = &numbers[begin * reals]; at != numbers.data() + end * reals;
                         at += copy.size()) {
                      std::copy_n(at, copy.size(), copy.data());
                      for (std::size_t c = 0; c < reals; ++c) {
                        for (std::size_t i = 0; i < block; ++i) {
                          at[ToBlocked ? c * block + i : i * reals + c] =
                              copy[ToBlocked ? i * reals + c : c * block + i];
                        }
                      }
                    }
                  });
}

/// Calls move(begin, end, column, component) for runs of the caller's points so short that their
/// lines of `numbers`, which has `reals` for each place, are fetched during the run before, and
/// serve all components.
template <class T, class Real, int Dim, class Move>
void for_each_run(const PointSet<Real, Dim>& points, const Real* numbers, std::size_t reals,
                  std::span<const Component<T>> components, int columns, int threads, Move move) {
  constexpr std::size_t run = 64;
  const Index* places = points.places.data();
  const auto fetch = [=](std::size_t begin, std::size_t end) {
    for (std::size_t real = 0; real < reals; real += block_size<Real>) {
      for (std::size_t i = begin; i < end; ++i)
        __builtin_prefetch(numbers + places[i] * reals + real);
    }
  };
  parallel_ranges(points.size, stream_grain / 8, threads,
                  [&](std::size_t begin, std::size_t end, int) {
                    for (std::size_t first = begin; first < end; first += run) {
                      const std::size_t last = std::min(end, first + run);
                      fetch(last, std::min(end, last + run));
                      for (int column = 0; column < columns; ++column) {
                        for (const auto& component : components)
                          move(first, last, column, component);
                      }
                    }
                  });
}

/// For each right-hand side of a group: of(column, derivatives).
template <class Of>
std::vector<std::array<Multiplier, 3>> multipliers(const ColumnGroup& group, Of of) {
  std::vector<std::array<Multiplier, 3>> all;
  all.reserve(group.count);
  for (int column = 0; column < group.count; ++column)
    all.push_back({of(column, 0), of(column, 1), of(column, 2)});
  return all;
}

template <class Input, class Real, int Dim>
void gather_strengths(std::span<const Component<const Input>> strengths,
                      const PointSet<Real, Dim>& points, const ColumnGroup& group, int threads,
                      Buffer<Real>& blocked) {
  const std::size_t reals = strengths.size() * group.count;
  const Index* places = points.places.data();
  Real* out = blocked.reset(points.places.size() * reals);
  const auto to_units = multipliers(group, [&](int column, int derivatives) {
    return Multiplier(1, -group.exponents[column] - derivatives * group.length_exponent);
  });
  for_each_run(points, out, reals, strengths, group.count, threads,
               [&](std::size_t begin, std::size_t end, int column, const auto component) {
                 const Multiplier multiply = to_units[column][component.derivatives];
                 Real* to = out + column * strengths.size() + component.position;
                 for (std::size_t i = begin; i < end; ++i) {
                   to[places[i] * reals] =
                       static_cast<Real>(multiply(component(i, group.first + column)));
                 }
               });
  for (std::size_t filler = points.size; filler < points.places.size(); ++filler) {
    std::fill_n(out + places[filler] * reals, reals, Real{0});
  }
  transpose_blocks<true>(blocked, reals, threads);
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

/// Appends the `virials` of a group to those in the caller's units. Each is a value times a charge.
FMM_COMPACT inline void append_virials(std::span<const std::array<double, 6>> virials,
                                       const ColumnGroup& group, const OutputUnits& units,
                                       std::vector<UpperTriangle>& all) {
  for (std::size_t column = 0; column < virials.size(); ++column) {
    const int exponent =
        2 * group.exponents[column] + static_cast<int>(units.length_power) * group.length_exponent;
    UpperTriangle& virial = all.emplace_back();
    for (int c = 0; c < 6; ++c)
      virial[c] = std::ldexp(static_cast<long double>(units.factor * virials[column][c]), exponent);
  }
}

/// Refuses outputs that `Output` cannot hold to its full precision.
template <class Output>
void check_output_range(std::span<const Component<Output>> outputs, std::span<const double> largest,
                        const ColumnGroup& group, const OutputUnits& units) {
  // The parts of a complex number may be two columns, and one of them may be negligible.
  const int parts = outputs.empty() ? 1 : 1 << outputs[0].splits;
  for (int column = 0; column < group.count; column += parts) {
    std::array<double, 3> unscaled{}, sizes{};  // by derivatives
    for (const auto& component : outputs) {
      for (int part = column; part < column + parts; ++part) {
        const int k = component.derivatives;
        const double most = largest[part * (largest.size() / group.count) + component.position];
        unscaled[k] = std::max(unscaled[k], most);
        sizes[k] = std::isfinite(most)
                       ? std::max(sizes[k], std::abs(units.of(group, part, k)(most)))
                       : most;
      }
    }
    for (const auto& component : outputs) {
      const double most = unscaled[component.derivatives];
      const double size = sizes[component.derivatives];
      const char* const type = sizeof(Output) == 4 ? "float" : "double";
      if (!(size <= std::numeric_limits<Output>::max())) {
        fail<std::range_error>(component.name, " of right-hand side ",
                               (group.first + column) >> component.splits,
                               " is not finite: it overflows ", type, ", or the kernel gave NaN");
      }
      if (most > 0 && size < std::numeric_limits<Output>::min() && !units.may_vanish) {
        fail<std::range_error>(component.name, " of right-hand side ",
                               (group.first + column) >> component.splits, " underflows ", type,
                               "; use larger strengths or other units");
      }
    }
  }
}

/// `blocked` has `size` reals a point and right-hand side, and is spoiled.
template <class Output, class Real, int Dim>
void scatter_outputs(Buffer<Real>& blocked, std::size_t size, const PointSet<Real, Dim>& points,
                     const ColumnGroup& group, const OutputUnits& units, int threads,
                     std::span<const Component<Output>> outputs) {
  const std::size_t reals = size * group.count;
  const Index* places = points.places.data();
  transpose_blocks<false>(blocked, reals, threads);
  const auto from_units = multipliers(
      group, [&](int column, int derivatives) { return units.of(group, column, derivatives); });
  for_each_run(points, blocked.data(), reals, outputs, group.count, threads,
               [&](std::size_t begin, std::size_t end, int column, const auto component) {
                 const Multiplier multiply = from_units[column][component.derivatives];
                 const Real* from = blocked.data() + column * size + component.position;
                 for (std::size_t i = begin; i < end; ++i) {
                   component(i, group.first + column) =
                       static_cast<Output>(multiply(from[places[i] * reals]));
                 }
               });
}

}  // namespace fmm::inline FMM_ABI::detail
