// Reads any Eigen expression in place, or from a copy if it has no memory of its own.
#pragma once

#include <Eigen/Core>
#include <complex>
#include <type_traits>
#include <utility>

#include "fmm/core/floating_point_mode.hpp"
#include "fmm/core/points.hpp"

namespace fmm::inline FMM_ABI::detail {

template <class Derived>
inline constexpr bool has_memory = (Derived::Flags & Eigen::DirectAccessBit) != 0;

template <class Derived>
auto view_of_memory(Derived& matrix) {
  return MatrixView<std::remove_pointer_t<decltype(matrix.data())>>{
      matrix.data(), matrix.rows(), matrix.cols(), matrix.rowStride(), matrix.colStride()};
}

template <class Scalar, class GivenScalar>
constexpr void require_digits() {
  using Given = typename Eigen::NumTraits<GivenScalar>::Real;
  static_assert(
      std::is_integral_v<Given> || sizeof(Given) <= sizeof(typename Eigen::NumTraits<Scalar>::Real),
      "fmm: this input has more digits than the evaluator's type; use .cast<float>() "
      "or .cast<double>() if they may go");
}

/// An expression as a matrix of `Scalar`, for as long as both live.
template <class Scalar>
class EigenInput {
 public:
  template <class Derived>
  explicit EigenInput(const Eigen::DenseBase<Derived>& expression) {
    require_digits<Scalar, typename Derived::Scalar>();
    if constexpr (has_memory<Derived> && std::is_same_v<typename Derived::Scalar, Scalar>) {
      view_ = view_of_memory(expression.derived());
    } else {
      const StandardMode mode;
      copy_ = expression.derived().matrix().template cast<Scalar>();
      view_ = view_of_memory(std::as_const(copy_));
    }
  }
  EigenInput(const EigenInput&) = delete;
  EigenInput& operator=(const EigenInput&) = delete;
  ~EigenInput() = default;

  MatrixView<const Scalar> view() const { return view_; }

 private:
  Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic> copy_;
  MatrixView<const Scalar> view_;
};

/// Points, one a column. Their shape is checked before anything is copied.
template <class Real, int Dim>
class EigenPoints : public EigenInput<Real> {
 public:
  template <class Derived>
  EigenPoints(const Eigen::DenseBase<Derived>& points, const char* name)
      : EigenInput<Real>((check_point_shape<Dim>(points.rows(), points.cols(), name), points)) {}
};

}  // namespace fmm::inline FMM_ABI::detail
