// The sources of an evaluator: points, or else elements, all of whose code is in fmm/elements.hpp.
#pragma once

#include <Eigen/Core>
#include <memory>
#include <optional>
#include <type_traits>

#include "fmm/core/eigen_input.hpp"
#include "fmm/core/point_input.hpp"

namespace fmm::inline FMM_ABI::detail {

template <class T>
concept SetOfElements = requires(const T& given) {
  elements_of(given);
};

template <class Derived>
void take_matrix(const Eigen::DenseBase<Derived>&);

/// The sources of a plan, for another sum over them. `elements` may be null.
struct PlannedSources {
  MatrixView<const double> points;
  std::shared_ptr<const SourceElements> elements;

  PointInput<double> with(MatrixView<const double> targets) const {
    return {.sources = points, .targets = targets, .elements = elements};
  }
};

template <class T>
concept PointsOrElements = SetOfElements<T> || std::is_same_v<T, PlannedSources> ||
    requires(const T& given) {
  take_matrix(given);
};

template <class Real, int Dim>
class ElementInput;

/// What `with` returns lasts as long as this does.
template <class Real, int Dim>
class SourcePoints {
 public:
  template <class Derived>
  explicit SourcePoints(const Eigen::DenseBase<Derived>& sources) : points_(sources, "sources") {}

  PointInput<Real> with(std::optional<MatrixView<const Real>> targets = std::nullopt) const {
    return {points_.view(), targets};
  }

 private:
  EigenPoints<Real, Dim> points_;
};

template <class Real, int Dim, class Kernel, class Sources>
auto source_input([[maybe_unused]] const Kernel& kernel, const Sources& sources) {
  if constexpr (SetOfElements<Sources>) {
    return ElementInput<Real, Dim>(kernel, sources);
  } else if constexpr (std::is_same_v<Sources, PlannedSources>) {
    return sources;
  } else {
    return SourcePoints<Real, Dim>(sources);
  }
}

}  // namespace fmm::inline FMM_ABI::detail
