#pragma once

#include "fmm/core/hide_macros.hpp"
//
#include <Eigen/Core>
#include <cstdint>
#include <type_traits>

#include "fmm/kernels/biot_savart.hpp"
#include "fmm/kernels/softened.hpp"
#include "fmm/kernels/spline.hpp"
#include "fmm/kernels/traits/variable_width.hpp"

namespace fmm {

/// The width of a pair, from those of its two points.
enum class WidthRule : std::uint8_t {
  source,    ///< that of the source
  symmetric  ///< the root of the mean of both squares, so that forces come in opposite pairs
};

/// `Spline`, `Softened` or `BiotSavart`, with an h, ε or σ for each point. A pair of width 0 is
/// skipped where its points coincide.
template <class Kernel>
struct VariableWidth {
  static_assert(std::is_same_v<Kernel, Spline> || std::is_same_v<Kernel, Softened> ||
                    std::is_same_v<Kernel, BiotSavart>,
                "fmm: only Spline, Softened and BiotSavart take a width for each point");

  Eigen::VectorXd widths;  ///< one for each source, at least 0
  WidthRule rule = WidthRule::source;
  /// One for each separate target under the symmetric rule, and otherwise none.
  Eigen::VectorXd target_widths{};

  /// Whether targets have widths.
  [[nodiscard]] bool is_symmetric() const { return rule == WidthRule::symmetric; }
};

template <class Real>
struct KernelTraits<VariableWidth<Spline>, 3, Real> : detail::VariableSplineTraits {
  KernelTraits(const VariableWidth<Spline>& /*kernel*/, int /*length_exponent*/) {}

  static detail::Potential potential(const VariableWidth<Spline>&) {
    return detail::Potential::spline(0);
  }
};

template <int Dim, class Real>
struct KernelTraits<VariableWidth<Softened>, Dim, Real> : detail::VariableSoftenedTraits<Dim> {
  KernelTraits(const VariableWidth<Softened>& kernel, int /*length_exponent*/)
      : detail::VariableSoftenedTraits<Dim>(kernel.is_symmetric()) {}
};

template <int Dim, class Real>
struct KernelTraits<VariableWidth<BiotSavart>, Dim, Real> : detail::VariableVortexTraits<Dim> {
  KernelTraits(const VariableWidth<BiotSavart>& /*kernel*/, int length_exponent)
      : detail::VariableVortexTraits<Dim>(length_exponent) {}
};

}  // namespace fmm

#include "fmm/core/restore_macros.hpp"
