// Where a subject's sums run by default: all in this process.
#pragma once

#include "fmm/fmm.hpp"

namespace support {

struct OneProcess {
  template <class Kernel, int Dim, class Real>
  using Evaluator = fmm::Evaluator<Kernel, Dim, Real>;

  template <class Evaluator, class... Arguments>
  static Evaluator make(const Arguments&... arguments) {
    return Evaluator(arguments...);
  }

  /// The columns of a problem that this process hands over.
  template <class Matrix>
  static const Matrix& share(const Matrix& all) {
    return all;
  }

  /// The outputs of all targets, from those of the share.
  static Eigen::MatrixXcd gather(const Eigen::MatrixXcd& own) { return own; }
  static fmm::Stats total(const fmm::Stats& own) { return own; }
};

}  // namespace support
