// Triangles and segments, which an evaluator takes in place of its source points.
//
// Each strength is then a density, constant on its element, and the result is the integral.
#pragma once

#include "fmm/core/hide_macros.hpp"
//
#include "fmm/simd/isa.hpp"  // first, so that it sees the intrinsics before Eigen does
//
#include <Eigen/Core>
#include <type_traits>
#include <utility>

#include "fmm/elements/element_input.hpp"
#include "fmm/elements/geometry.hpp"

namespace fmm::inline FMM_ABI {

/// Flat triangles in space, for `Laplace` and `Helmholtz`. They need not form a closed surface.
/// One without area counts as zero, and has the normal 0. Bad input throws std::invalid_argument.
class Triangles : public detail::Geometry<3, 3> {
 public:
  /// `vertices` is 3 × V, and `faces` is 3 × F indices into them, from 0. Both are copied.
  template <class Vertices, class Faces>
  Triangles(const Eigen::DenseBase<Vertices>& vertices, const Eigen::DenseBase<Faces>& faces) {
    static_assert(std::is_integral_v<typename Faces::Scalar>, "fmm: faces must be integers");
    const auto points = detail::checked_copy<3>(vertices, "vertices");
    if (faces.rows() != 3 || faces.cols() > detail::max_points) {
      detail::fail("faces is ", faces.rows(), " x ", faces.cols(),
                   ", but must be 3 x F, one triangle a column",
                   faces.cols() == 3 ? " (pass its transpose)" : "");
    }
    const auto& indices = faces.derived().eval();
    measure(faces.cols(), [&](Eigen::Index face, int corner) {
      const auto index = indices(corner, face);
      if (std::cmp_less(index, 0) || std::cmp_greater_equal(index, points.cols())) {
        detail::fail("faces: corner ", corner, " of face ", face, " has the index ", index,
                     ", but there are ", points.cols(), " vertices");
      }
      return &points(0, static_cast<Eigen::Index>(index));
    });
  }

  /// Unit normals, 3 × F. Seen from the side to which one points, its corners run anticlockwise.
  [[nodiscard]] const Vectors& normals() const { return directions(); }

  /// One for each face.
  [[nodiscard]] const Eigen::VectorXd& areas() const { return measures(); }
};

/// Straight segments: in the plane for `Laplace`, and in space for `BiotSavart` without a core.
/// One without length counts as zero, and has the tangent 0. Bad input throws
/// std::invalid_argument.
template <int Dim>
class Segments : public detail::Geometry<Dim, 2> {
  static_assert(Dim == 2 || Dim == 3,
                "fmm: fmm::Segments needs points whose type has 2 or 3 rows; for others write "
                "fmm::Segments<Dim>");
  using Vectors = typename detail::Geometry<Dim, 2>::Vectors;

 public:
  /// Segment i runs from column i of `starts` to column i of `ends`. Both are Dim × N, and copied.
  template <class Starts, class Ends>
  Segments(const Eigen::DenseBase<Starts>& starts, const Eigen::DenseBase<Ends>& ends) {
    const Vectors from = detail::checked_copy<Dim>(starts, "starts");
    const Vectors to = detail::checked_copy<Dim>(ends, "ends");
    if (from.cols() != to.cols()) {
      detail::fail("ends has ", to.cols(), " points, but starts has ", from.cols());
    }
    this->measure(from.cols(),
                  [&](Eigen::Index i, int end) { return &(end == 0 ? from : to)(0, i); });
    if constexpr (Dim == 2) {
      tangents_ = normals().colwise().reverse();
      tangents_.row(0) *= -1;
    }
  }

  /// Unit vectors from start to end, Dim × N. A current I has the density I times its tangent.
  [[nodiscard]] const Vectors& tangents() const {
    return Dim == 2 ? tangents_ : this->directions();
  }

  /// In the plane: unit normals to the right, which is outwards on an anticlockwise curve.
  [[nodiscard]] const Vectors& normals() const requires(Dim == 2) { return this->directions(); }

  /// One for each segment.
  [[nodiscard]] const Eigen::VectorXd& lengths() const { return this->measures(); }

 private:
  Vectors tangents_;  // in the plane
};

template <class Starts, class Ends>
Segments(const Eigen::DenseBase<Starts>&, const Eigen::DenseBase<Ends>&)
    -> Segments<Starts::RowsAtCompileTime == Eigen::Dynamic ? int{Ends::RowsAtCompileTime}
                                                            : int{Starts::RowsAtCompileTime}>;

}  // namespace fmm::inline FMM_ABI

#include "fmm/core/restore_macros.hpp"
