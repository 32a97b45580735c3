// The caller's sources and targets, with their widths, and the checks on them.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <memory>
#include <optional>

#include "fmm/core/collective.hpp"
#include "fmm/core/points.hpp"
#include "fmm/core/widths.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Sources that are more than points. kernel_table.hpp has the rest of this interface.
struct SourceElements {
  virtual ~SourceElements() = default;

  Extent<3> extent;
};

/// Without `targets`, they are the sources.
template <class Input>
struct PointInput {
  MatrixView<const Input> sources;
  std::optional<MatrixView<const Input>> targets;
  WidthInput source_widths{};  ///< these are set by `with_widths`
  WidthInput target_widths{};
  std::shared_ptr<const SourceElements> elements{};  ///< if set, `sources` are their centroids
  double tree_surcharge = 1;  ///< the factor on the cost of the tree, where a lattice has a choice

  std::ptrdiff_t target_count() const { return targets.value_or(sources).cols; }
};

/// Refuses a width that is neither 0 nor from `least` to 1e150, and returns the largest.
template <class Input>
double check_widths(const PointInput<Input>& input, double least) {
  double widest = 0;
  const auto check = [&](const double* widths, std::ptrdiff_t count, const char* name) {
    for (std::ptrdiff_t i = 0; i < count && widths != nullptr; ++i) {
      if (widths[i] != 0 && !(widths[i] >= least && widths[i] <= 1e150)) {
        fail("the width of ", name, i, " is ", widths[i], ", but must be 0, or here from ", least,
             " to 1e150");
      }
      widest = std::max(widest, widths[i]);
    }
  };
  check(input.source_widths.widths, input.sources.cols, "source ");
  if (input.targets) check(input.target_widths.widths, input.targets->cols, "target ");
  return widest;
}

/// That of the points of all processes.
template <int Dim>
FMM_COMPACT Extent<Dim> extent_of_all(const Collective& ranks, Extent<Dim> extent) {
  std::array<double, 2 * Dim + 1> highest{-extent.smallest};
  for (int axis = 0; axis < Dim; ++axis) {
    highest[1 + axis] = -extent.low[axis];
    highest[1 + Dim + axis] = extent.high[axis];
  }
  ranks.take_largest(highest);
  extent.smallest = -highest[0];
  for (int axis = 0; axis < Dim; ++axis) {
    extent.low[axis] = -highest[1 + axis];
    extent.high[axis] = highest[1 + Dim + axis];
  }
  return extent;
}

/// Checks the points and their widths. Returns an extent that holds those of all processes, and is
/// as large as the widest.
template <int Dim, class Input>
Extent<Dim> check_input(const PointInput<Input>& input, const Collective& ranks, int threads) {
  Extent<Dim> extent = check_points<Dim>(input.sources, "sources", threads);
  if (input.targets) extent.merge(check_points<Dim>(*input.targets, "targets", threads));
  for (int axis = 0; axis < Dim && input.elements; ++axis) {
    extent.low[axis] = std::min(extent.low[axis], input.elements->extent.low[axis]);
    extent.high[axis] = std::max(extent.high[axis], input.elements->extent.high[axis]);
  }
  if (const double widest = check_widths(input, 1e-150); widest > 0) {
    // The sum may lose the width, if all points lie at one place far from the origin.
    extent.high[0] =
        std::max(extent.high[0] + widest, std::nextafter(extent.high[0], Extent<Dim>::infinity));
  }
  return extent_of_all(ranks, extent);
}

}  // namespace fmm::inline FMM_ABI::detail
