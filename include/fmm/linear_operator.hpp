// An evaluator as the matrix of Eigen's iterative solvers.
#pragma once

#include "fmm/core/hide_macros.hpp"
//
#include "fmm/simd/isa.hpp"  // first, so that it sees the intrinsics before Eigen does
//
#include <Eigen/Core>
#include <Eigen/SparseCore>
#include <complex>
#include <functional>
#include <memory>
#include <type_traits>
#include <utility>

#include "fmm/core/errors.hpp"
#include "fmm/core/floating_point_mode.hpp"

namespace fmm::inline FMM_ABI {

template <class ScalarType = double>
class LinearOperator;

namespace detail {

template <class Engine>
class Sums;

template <class Engine>
Engine engine_of(const Sums<Engine>& sums);

/// No type, for what is no evaluator.
template <class Evaluator>
using EngineOf = decltype(detail::engine_of(std::declval<Evaluator>()));

template <class Engine>
using ValueOf = std::conditional_t<Engine::Traits::complex, std::complex<typename Engine::Input>,
                                   typename Engine::Input>;

}  // namespace detail
}  // namespace fmm::inline FMM_ABI

template <class Scalar>
struct Eigen::internal::traits<fmm::LinearOperator<Scalar>> : traits<SparseMatrix<Scalar>> {};

namespace fmm::inline FMM_ABI {

/// The matrix A = L G W + C, never formed, for Eigen's ConjugateGradient, BiCGSTAB and GMRES.
/// G is the sum of an evaluator, L and W are diagonal weights, and C is a sparse correction. Until
/// they are set, L and W are the identity and C is zero. Strengths and values of several components
/// lie in a vector point after point, as they do in the memory of a C × N matrix.
///
/// A solver refers to its operator, which must outlive it. ConjugateGradient needs
/// `Eigen::Lower | Eigen::Upper`. Eigen's default preconditioner divides by the diagonal of C,
/// where that is not zero. Products are safe from several threads at once. Wrong sizes and entries
/// that are not finite throw std::invalid_argument, and leave the operator as it was.
template <class ScalarType>
class LinearOperator : public Eigen::EigenBase<LinearOperator<ScalarType>> {
  using Vector = Eigen::VectorX<ScalarType>;
  using Matrix = Eigen::MatrixX<ScalarType>;
  using Sparse = Eigen::SparseMatrix<ScalarType, Eigen::RowMajor, Eigen::Index>;

 public:
  /// That of the evaluator's values: float, double or their std::complex. A real kernel
  /// may also have the complex one.
  using Scalar = ScalarType;

  /// G sums charges, or the forces or vortices of a vector kernel, with an `Evaluator` or `Direct`.
  /// The operator refers to an lvalue, which must outlive it and keep its number of points. It
  /// takes over an rvalue, which its copies then share.
  template <class Evaluator, class Engine = detail::EngineOf<Evaluator>>
  // NOLINTNEXTLINE(bugprone-forwarding-reference-overload): only an evaluator has an Engine.
  explicit LinearOperator(Evaluator&& evaluator)
      : sources_(evaluator.source_count()), targets_(evaluator.target_count()) {
    static_assert(Engine::on_one_process,
                  "fmm: Eigen's solvers know nothing of ranks, so they cannot use mpi::Evaluator");
    static_assert(std::is_same_v<Scalar, detail::ValueOf<Engine>> ||
                      std::is_same_v<Scalar, std::complex<typename Engine::Input>>,
                  "fmm: the scalar of a LinearOperator must be that of the evaluator's values, or "
                  "its complex type");
    resize(Engine::Traits::value_size * targets_, Engine::Traits::charge_size * sources_);
    sum_ = [held = hold(std::forward<Evaluator>(evaluator))](const Vector& x) -> Matrix {
      constexpr int size = Engine::Traits::charge_size;
      if constexpr (size == 1) {
        return (*held)(x);
      } else {
        using Strengths = Eigen::Matrix<Scalar, size, Eigen::Dynamic>;
        return (*held)(Eigen::Map<const Strengths>(x.data(), size, x.size() / size));
      }
    };
  }

  /// G is any linear function: a sum of dipoles, say, or a normal derivative. `sum` gets a vector
  /// of `cols` entries, and returns a vector or matrix of `rows` entries. The operator keeps a copy
  /// of `sum`; what that refers to must outlive the operator.
  LinearOperator(Eigen::Index rows, Eigen::Index cols, std::function<Matrix(const Vector&)> sum)
      : sum_(std::move(sum)), sources_(cols), targets_(rows) {
    if (!sum_) detail::fail("sum is empty, but must be a function");
    if (rows < 0 || cols < 0) {
      detail::fail("the operator is ", rows, " x ", cols, ", but no size may be negative");
    }
    resize(rows, cols);
  }

  /// W, such as quadrature weights: one for each source, or one for each column. They are copied.
  template <class Weights>
  LinearOperator& set_weights(const Eigen::DenseBase<Weights>& weights) {
    const detail::StandardMode mode;
    weights_ = spread(weights, sources_, cols(), "weights");
    return *this;
  }

  /// L: one for each target, or one for each row. L = W keeps a symmetric G symmetric.
  template <class Weights>
  LinearOperator& set_left_weights(const Eigen::DenseBase<Weights>& weights) {
    const detail::StandardMode mode;
    left_weights_ = spread(weights, targets_, rows(), "left weights");
    return *this;
  }

  /// C, a sparse matrix or `vector.asDiagonal()`. It is copied, and the weights do not act on it.
  template <class Correction>
  LinearOperator& set_correction(const Eigen::EigenBase<Correction>& correction) {
    if (correction.rows() != rows() || correction.cols() != cols()) {
      detail::fail("correction is ", correction.rows(), " x ", correction.cols(), ", but must be ",
                   rows(), " x ", cols());
    }
    const detail::StandardMode mode;
    Eigen::SparseMatrix<typename Correction::Scalar, Eigen::RowMajor, Eigen::Index> given;
    given = correction.derived();
    for (Eigen::Index row = 0; row < rows(); ++row) {
      for (typename decltype(given)::InnerIterator entry(given, row); entry; ++entry) {
        if (!Eigen::numext::isfinite(entry.value())) {
          detail::fail("correction(", row, ", ", entry.col(), ") is not finite");
        }
      }
    }
    correction_ = given.template cast<Scalar>();
    return *this;
  }

  /// The number of values.
  [[nodiscard]] Eigen::Index rows() const { return correction_.rows(); }

  /// The number of unknowns.
  [[nodiscard]] Eigen::Index cols() const { return correction_.cols(); }

  /// A x, computed at once, with one sum for each column of x.
  template <class Derived>
  [[nodiscard]] auto operator*(const Eigen::MatrixBase<Derived>& x) const {
    if (x.rows() != cols()) {
      detail::fail("x is ", x.rows(), " x ", x.cols(), ", but must have ", cols(),
                   " rows, one for each column of the operator");
    }
    const detail::StandardMode mode;
    Eigen::Matrix<Scalar, Eigen::Dynamic, Derived::ColsAtCompileTime> y(rows(), x.cols());
    for (Eigen::Index k = 0; k < x.cols(); ++k) y.col(k) = times(x.col(k));
    return y;
  }

  // The rest is what Eigen's solvers ask of a matrix, under their names.
  // NOLINTBEGIN(readability-identifier-naming)
  using RealScalar = typename Eigen::NumTraits<Scalar>::Real;
  using StorageIndex = int;
  enum {
    ColsAtCompileTime = Eigen::Dynamic,
    MaxColsAtCompileTime = Eigen::Dynamic,
    IsRowMajor = 1
  };

  [[nodiscard]] Eigen::Index outerSize() const { return rows(); }

  /// A row of C, from which Eigen::DiagonalPreconditioner takes the diagonal.
  struct InnerIterator : Sparse::InnerIterator {
    InnerIterator(const LinearOperator& a, Eigen::Index row)
        : Sparse::InnerIterator(a.correction_, row) {
      if (a.rows() != a.cols()) {
        detail::fail("the operator is ", a.rows(), " x ", a.cols(),
                     ", but must be square to solve");
      }
    }
  };
  // NOLINTEND(readability-identifier-naming)

 private:
  void resize(Eigen::Index rows, Eigen::Index cols) {
    weights_.setOnes(cols);
    left_weights_.setOnes(rows);
    correction_.resize(rows, cols);
  }

  template <class Evaluator>
  static auto hold(Evaluator&& evaluator) {
    if constexpr (std::is_lvalue_reference_v<Evaluator>) {
      return &std::as_const(evaluator);
    } else {
      return std::make_shared<const Evaluator>(std::forward<Evaluator>(evaluator));
    }
  }

  /// Weights for `entries` entries, from those or from one for each of `points` points.
  template <class Weights>
  static Vector spread(const Eigen::DenseBase<Weights>& weights, Eigen::Index points,
                       Eigen::Index entries, const char* name) {
    const Eigen::Index size = weights.size();
    if ((weights.rows() != 1 && weights.cols() != 1) || (size != points && size != entries)) {
      detail::fail(name, " are ", weights.rows(), " x ", weights.cols(),
                   ", but must be a vector of length ", points,
                   points == entries ? "" : ", or have one entry for each component");
    }
    const Matrix given = weights.derived().matrix().template cast<Scalar>();
    Vector all(entries);
    for (Eigen::Index i = 0; i < entries; ++i) {
      const Eigen::Index index = i / (entries / size);
      all[i] = given(index);
      if (!Eigen::numext::isfinite(all[i])) detail::fail(name, "[", index, "] is not finite");
    }
    return all;
  }

  Vector times(const Vector& x) const {
    const Matrix values = sum_(weights_.cwiseProduct(x));
    if (values.size() != rows()) {
      detail::fail("the sum gave ", values.size(), " values, but the operator has ", rows(),
                   " rows");
    }
    Vector y = left_weights_.cwiseProduct(Eigen::Map<const Vector>(values.data(), rows()));
    // Eigen's own product would start OpenMP threads, whatever `Options::threads` says.
    for (Eigen::Index row = 0; row < rows(); ++row) {
      for (typename Sparse::InnerIterator entry(correction_, row); entry; ++entry) {
        y[row] += entry.value() * x[entry.col()];
      }
    }
    return y;
  }

  std::function<Matrix(const Vector&)> sum_;
  Eigen::Index sources_;
  Eigen::Index targets_;
  Vector weights_;
  Vector left_weights_;
  Sparse correction_;
};

template <class Evaluator>
LinearOperator(Evaluator&&) -> LinearOperator<detail::ValueOf<detail::EngineOf<Evaluator>>>;

}  // namespace fmm::inline FMM_ABI

#include "fmm/core/restore_macros.hpp"
