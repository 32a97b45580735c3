// The shapes of strengths and outputs in the caller's matrices, and the checks on them.
//
// A quantity of one component is N × k for k right-hand sides. One of C components is (C·k) × N.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <complex>
#include <optional>
#include <type_traits>
#include <vector>

#include "fmm/core/eigen_input.hpp"
#include "fmm/core/pages.hpp"
#include "fmm/core/request.hpp"
#include "fmm/core/strengths.hpp"
#include "fmm/engine/operands.hpp"

namespace fmm::inline FMM_ABI::detail {

/// The matrix type of a quantity of `Size` components, for one right-hand side or for any number.
template <class Scalar, int Size, bool Single>
using Quantity =
    std::conditional_t<Size == 1,
                       Eigen::Matrix<Scalar, Eigen::Dynamic, Single ? 1 : Eigen::Dynamic>,
                       Eigen::Matrix<Scalar, Single ? Size : Eigen::Dynamic, Eigen::Dynamic>>;

template <class Matrix>
Matrix make_quantity(int size, std::size_t points, std::size_t columns) {
  const auto n = static_cast<Eigen::Index>(points);
  const auto k = static_cast<Eigen::Index>(columns);
  Matrix quantity = size == 1 ? Matrix(n, k) : Matrix(size * k, n);
  prefault(quantity.data(), quantity.size() * sizeof(typename Matrix::Scalar));
  return quantity;
}

/// One of the caller's matrices, with one point a column.
template <class Scalar>
struct Argument {
  MatrixView<Scalar> view;
  int size;
  const char* name;

  /// `is_row` tells that the type is a row vector, which then serves as a column would.
  Argument(MatrixView<Scalar> matrix, bool is_row, int size, const char* name)
      : view(matrix), size(size), name(name), transposed_(size == 1 && !is_row) {
    if (transposed_)
      view = {matrix.data, matrix.cols, matrix.rows, matrix.col_stride, matrix.row_stride};
  }

  /// Returns the number of right-hand sides, which must be `columns` if that is given.
  std::size_t check(std::size_t points, const char* kind,
                    std::optional<std::size_t> columns) const {
    const auto found = static_cast<std::size_t>(view.rows / size);
    if (static_cast<std::size_t>(view.cols) == points && view.rows % size == 0 &&
        found == columns.value_or(found)) {
      return found;
    }
    const auto rows = size * columns.value_or(1);
    fail(name, " is ", transposed_ ? view.cols : view.rows, " x ",
         transposed_ ? view.rows : view.cols, ", but must be ", transposed_ ? points : rows, " x ",
         transposed_ ? rows : points, " for ", points, " ", kind, " and ", columns.value_or(1),
         " right-hand side(s)");
  }

  /// Lists its reals. position(c) says where component c goes, counted in whole numbers. With
  /// `Splits`, the parts of complex numbers are right-hand sides of their own.
  template <bool Splits, class Part, class Position>
  void list(std::vector<Component<Part>>& components, int derivatives, Position position) const {
    constexpr int reals = Eigen::NumTraits<std::remove_const_t<Scalar>>::IsComplex ? 2 : 1;
    constexpr int parts = Splits ? 1 : reals;
    const bool empty = view.rows == 0 || view.cols == 0;
    for (int c = 0; c < size; ++c) {
      for (int part = 0; part < parts; ++part) {
        components.push_back({empty ? nullptr : reinterpret_cast<Part*>(&view(c, 0)) + part,
                              reals * view.col_stride, reals * size * view.row_stride,
                              parts * position(c) + part, derivatives, name, Splits ? 1 : 0});
      }
    }
  }

 private:
  bool transposed_;
};

template <class Matrix>
inline constexpr bool is_row_vector =
    Matrix::RowsAtCompileTime == 1 && Matrix::ColsAtCompileTime != 1;

/// What the type of a charge or dipole argument tells.
template <class Matrix, int Size>
struct StrengthType {
  static constexpr bool present = true;
  static constexpr bool complex = Eigen::NumTraits<typename Matrix::Scalar>::IsComplex;
  static constexpr bool single =
      Size == 1 ? Matrix::IsVectorAtCompileTime != 0 : Matrix::RowsAtCompileTime == Size;
};

template <int Size>
struct StrengthType<Absent, Size> {
  static constexpr bool present = false;
  static constexpr bool complex = false;
  static constexpr bool single = false;
};

/// The checked strengths of one call, and the outputs that are added to them.
template <class Traits, class Input, class Given>
class Call {
  using All = std::remove_cvref_t<decltype(as_strengths(std::declval<const Given&>()))>;
  using Charges = std::remove_cvref_t<decltype(All::charges)>;
  using Dipoles = std::remove_cvref_t<decltype(All::dipoles)>;
  using ChargeType = StrengthType<Charges, Traits::charge_size>;
  static constexpr int dipole_size = dipole_components<Traits>(All::rotlets);
  using DipoleType = StrengthType<Dipoles, dipole_size>;
  static constexpr bool complex_strengths = ChargeType::complex || DipoleType::complex;
  using Strength = std::conditional_t<complex_strengths, std::complex<Input>, Input>;
  static constexpr int dim = Traits::dim;

  static constexpr bool is_flow_dipole = All::stresslets || All::rotlets;
  // A real kernel sums the real and the imaginary parts as two right-hand sides.
  static constexpr bool splits = complex_strengths && !Traits::complex;

  static_assert(!DipoleType::present || is_flow_dipole ||
                    (Traits::dipole_size == dim && Traits::charge_size == 1),
                "fmm: this kernel takes no dipoles");
  static_assert(!is_flow_dipole || Traits::provides(Output::stress),
                "fmm: only Stokes and Elasticity take stresslets and rotlets");

 public:
  using Scalar = std::conditional_t<Traits::complex || splits, std::complex<Input>, Input>;
  /// The types show that there is one right-hand side.
  static constexpr bool single = ChargeType::single || DipoleType::single;

  static constexpr Request request(Output output, bool skips_value = false) {
    return {
        ChargeType::present, DipoleType::present, complex_strengths && !splits, output, skips_value,
        All::rotlets,        single && splits};
  }

  static constexpr int size_of(Output output) {
    if (output == Output::pressure) return 1;
    if (output == Output::value || output == Output::curl) return Traits::value_size;
    return Traits::value_size * dim * (output == Output::hessian ? dim : 1);
  }

  template <Output O>
  using Result = Quantity<Scalar, size_of(O), single>;

  Call(const Given& given, std::size_t sources, std::size_t targets) : targets_(targets) {
    const auto& all = as_strengths(given);
    if (all.fault) std::rethrow_exception(all.fault);
    std::optional<std::size_t> columns;
    if (single) columns = 1;
    const auto add = [&]<class Matrix>(auto& input, const Matrix& matrix, int size, int derivatives,
                                       const char* name) {
      const Argument argument(input.emplace(matrix).view(), is_row_vector<Matrix>, size, name);
      columns = argument.check(sources, "sources", columns);
      const int first = derivatives == 1 && ChargeType::present ? Traits::charge_size : 0;
      argument.template list<splits>(operands_.strengths, derivatives,
                                     [first](int c) { return first + c; });
    };
    if constexpr (ChargeType::present)
      add(charges_, all.charges, Traits::charge_size, 0, "strengths");
    if constexpr (All::stresslets) {
      add(dipoles_, all.dipoles.template for_evaluator<Input>(dim), dipole_size, 1, "stresslets");
    } else if constexpr (DipoleType::present) {
      add(dipoles_, all.dipoles, dipole_size, 1, All::rotlets ? "rotlets" : "dipoles");
    }
    columns_ = columns.value_or(0);
    operands_.columns = splits ? 2 * columns_ : columns_;
  }

  /// Has output O written to `matrix`.
  template <Output O, class Matrix>
  void write_to(Matrix& matrix) {
    static_assert(Traits::provides(O), "fmm: this kernel does not have that output");
    static_assert(
        std::is_same_v<decltype(matrix.data()), Scalar*>,
        "fmm: an output must be writable memory of the evaluator's type: a matrix, a block "
        "or a Map, and complex if the kernel or the strengths are");
    constexpr std::array names{"value", "gradient", "hessian", "pressure", "stress", "curl"};
    const Argument argument(view_of_memory(matrix), is_row_vector<Matrix>, size_of(O),
                            names[static_cast<int>(O)]);
    argument.check(targets_, "targets", columns_);
    argument.template list<splits>(operands_.outputs, request(O).output_derivatives(), [](int c) {
      constexpr int size = Traits::value_size;
      if (O == Output::value) return c;
      if (O == Output::stress) return size + symmetric_entry<dim>(c % dim, c / dim);
      if (O != Output::hessian) return size + c;
      return size * differentiated<dim>(1 + c / size % dim, c / size / dim) + c % size;
    });
  }

  /// Has output O written to a new matrix, kept in `result`.
  template <Output O>
  void write_to_new(Result<O>& result) {
    result = make_quantity<Result<O>>(size_of(O), targets_, columns_);
    write_to<O>(result);
  }

  const Operands<Input>& operands() const { return operands_; }
  void ask_for_virials(std::vector<UpperTriangle>* virials) { operands_.virials = virials; }
  void set_tolerance_share(double share) { operands_.tolerance_share = share; }

 private:
  std::size_t targets_;
  std::size_t columns_ = 0;
  std::optional<EigenInput<Strength>> charges_;
  std::optional<EigenInput<Strength>> dipoles_;
  Operands<Input> operands_;
};

}  // namespace fmm::inline FMM_ABI::detail
