// The caller's elements, checked and measured: what `Triangles` and `Segments` share.
#pragma once

#include <Eigen/Core>
#include <cmath>
#include <cstddef>
#include <memory>
#include <vector>

#include "fmm/core/eigen_input.hpp"
#include "fmm/elements/element.hpp"

namespace fmm::inline FMM_ABI::detail {

/// A copy of some points, whose shape and coordinates are checked.
template <int Dim, class Points>
Eigen::Matrix<double, Dim, Eigen::Dynamic> checked_copy(const Eigen::DenseBase<Points>& points,
                                                        const char* name) {
  const StandardMode mode;
  const EigenPoints<double, Dim> input(points, name);
  const MatrixView<const double> view = input.view();
  check_points<Dim>(view, name, 1);
  Eigen::Matrix<double, Dim, Eigen::Dynamic> copy(Dim, view.cols);
  for (Eigen::Index i = 0; i < copy.size(); ++i) copy(i) = view(i % Dim, i / Dim);
  return copy;
}

template <int Dim, int Corners>
class Geometry {
 public:
  using Vectors = Eigen::Matrix<double, Dim, Eigen::Dynamic>;
  using Elements = LargeVector<Element<Dim, Corners>>;

  static constexpr int dim = Dim;

  /// How many elements there are, empty ones included.
  [[nodiscard]] Eigen::Index size() const { return centroids_.cols(); }

  /// Dim × N. They are the targets of an evaluator that is given none.
  [[nodiscard]] const Vectors& centroids() const { return centroids_; }

  /// For the library. Copies of the geometry share them.
  friend const std::shared_ptr<const Elements>& elements_of(const Geometry& geometry) {
    return geometry.elements_;
  }

 protected:
  /// corner(i, j) is the address of corner j of element i.
  template <class Corner>
  void measure(Eigen::Index count, Corner corner) {
    const StandardMode mode;
    const auto elements = std::make_shared<Elements>();
    elements->reserve(static_cast<std::size_t>(count));
    centroids_.resize(Dim, count);
    directions_.resize(Dim, count);
    measures_.resize(count);
    for (Eigen::Index i = 0; i < count; ++i) {
      CornersOf<Dim, Corners> given;
      for (int j = 0; j < Corners; ++j) std::copy_n(corner(i, j), Dim, given[j].data());
      const auto& element = elements->emplace_back(given);
      if (element.width > 0 && element.width < 1e-150) {
        fail(element_name<Corners>, " ", i, " is ", element.width,
             " across, but must be empty or at least 1e-150");
      }
      for (int axis = 0; axis < Dim; ++axis) {
        centroids_(axis, i) = given[0][axis] + element.to_centroid[axis];
        directions_(axis, i) = element.normal[axis];
      }
      measures_[i] = element.measure;
    }
    elements_ = elements;
  }

  const Vectors& directions() const { return directions_; }
  const auto& measures() const { return measures_; }

 private:
  std::shared_ptr<const Elements> elements_;
  Vectors centroids_;
  Vectors directions_;  // as `ElementShape::normal`
  Eigen::VectorXd measures_;
};

}  // namespace fmm::inline FMM_ABI::detail
