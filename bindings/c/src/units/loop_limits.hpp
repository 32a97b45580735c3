// How many loops over pairs each request compiles. With all of them for every request, they would
// be two thirds of the library and of the time that it takes to build.
#pragma once

#include <fmm/kernels/operators/bound_request.hpp>
#include <type_traits>

namespace fmm {
struct Biharmonic;
struct Cauchy;
struct Laplace;
struct Matern;
}  // namespace fmm

template <class Kernel, int Dim>
struct fmm::detail::LoopLimits<fmm::KernelTraits<Kernel, Dim, double>> {
  static constexpr LoopLimit of(Request request, bool several_columns) {
    constexpr bool is_laplace = std::is_same_v<Kernel, Laplace>;
    constexpr bool is_scalar = KernelTraits<Kernel, Dim, double>::value_size == 1;
    // Few ask for the gradients of kernels that serve to interpolate.
    constexpr bool interpolates = std::is_same_v<Kernel, Biharmonic> ||
                                  std::is_same_v<Kernel, Cauchy> || std::is_same_v<Kernel, Matern>;
    const bool is_value = request.output == Output::value;
    const bool is_force = is_scalar && !interpolates && request.output == Output::gradient;
    if (request.dipoles) {
      if (request.torques || !(is_value || is_laplace)) return LoopLimit::one_way;
      return is_value && is_laplace ? LoopLimit::none : LoopLimit::exact;
    }
    if (is_value || is_force)
      return several_columns && !is_laplace ? LoopLimit::exact : LoopLimit::none;
    if (is_laplace) return LoopLimit::none;
    const bool is_rare = request.output == Output::hessian || request.output == Output::stress ||
                         (request.skips_value && !is_scalar);
    return is_rare ? LoopLimit::one_way : LoopLimit::exact;
  }
};
