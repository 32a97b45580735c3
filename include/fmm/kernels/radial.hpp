// Not in fmm.hpp, since few programs in C++ need it and its parser takes time to compile.
#pragma once

#include "fmm/core/hide_macros.hpp"
//
#include <array>
#include <memory>
#include <string>

#include "fmm/autodiff/formula_parser.hpp"
#include "fmm/kernels/traits/formula.hpp"

namespace fmm {

/// A function of r² whose formula is known only at run time, in 2D and 3D.
struct Radial {
  /// An expression in `r2`, perhaps after definitions: "s = sqrt(3 * r2); (1 + s) * exp(-s)". It
  /// has + - * / ^, sqrt, pow, exp, log, sin, cos, erf, abs and pi.
  std::string formula;
  bool singular = true;  ///< pairs at distance zero are skipped
};

}  // namespace fmm

namespace fmm::inline FMM_ABI {
namespace detail {

/// Copies share the program.
struct ParsedRadial {
  std::shared_ptr<const Program> program;
  bool singular;

  template <class T>
  T radial(const T& r2) const {
    return (*program)(r2);
  }
};

}  // namespace detail

template <int Dim, class Real>
struct KernelTraits<Radial, Dim, Real> : detail::FormulaTraits<detail::ParsedRadial, Dim> {
  KernelTraits(const Radial& kernel, int length_exponent)
      : detail::FormulaTraits<detail::ParsedRadial, Dim>(
            {std::make_shared<const detail::Program>(detail::FormulaParser::parse(kernel.formula)),
             kernel.singular},
            length_exponent) {}

  static constexpr bool takes_rows = true;

  template <int K, class Offset, std::size_t Rows, class Terms>
  void terms_of_rows(const std::array<Offset, Rows>& d, std::array<Terms, Rows>& terms) const {
    std::array<detail::Jet<1, K>, Rows> jets;
    detail::unroll<Rows>([&](auto i) { jets[i] = this->template radial_variable<K>(d[i]); });
    this->kernel().program->run_on_jets(jets);
    detail::unroll<Rows>([&](auto i) { terms[i] = this->template radial_terms<K>(jets[i], d[i]); });
  }
};

}  // namespace fmm::inline FMM_ABI

#include "fmm/core/restore_macros.hpp"
