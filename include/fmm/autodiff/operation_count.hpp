// A number type that only adds up what a formula costs, for the planner to weigh direct sums.
#pragma once

#include <optional>

#include "fmm/autodiff/formula_number.hpp"

namespace fmm::inline FMM_ABI::detail {

/// The unit is one vector instruction. Operations on constants alone are free.
class OperationCount : public FormulaNumber<OperationCount> {
 public:
  OperationCount(double /*constant*/ = 0) {}
  /// A variable, whose operations add to `total`.
  static OperationCount variable(double& total) {
    OperationCount counted;
    counted.total_ = &total;
    return counted;
  }

  static std::optional<double> as_constant() { return std::nullopt; }
  OperationCount shifted(double /*by*/) const { return spend(1); }
  OperationCount scaled(double /*by*/) const { return spend(1); }
  OperationCount plus(const OperationCount& b) const { return either(b).spend(1); }
  OperationCount times(const OperationCount& b) const { return either(b).spend(1); }
  OperationCount over(const OperationCount& b) const { return either(b).spend(6); }
  OperationCount root() const { return spend(10); }
  OperationCount power(double exponent) const {
    return spend(exponent == -1 || exponent == -0.5 ? 14
                 : is_small_integer(4 * exponent)   ? 40
                                                    : 120);
  }
  OperationCount exponential() const { return spend(35); }
  OperationCount logarithm() const { return spend(45); }
  OperationCount wave(bool /*cosine*/) const { return spend(70); }
  OperationCount error_function() const { return spend(120); }
  OperationCount absolute() const { return spend(1); }

 private:
  const OperationCount& either(const OperationCount& b) const {
    return total_ != nullptr ? *this : b;
  }

  OperationCount spend(double instructions) const {
    if (total_ != nullptr) *total_ += instructions;
    return *this;
  }

  double* total_ = nullptr;
};

}  // namespace fmm::inline FMM_ABI::detail
