// What the interface must know of each kernel before it calls any of its code.
#pragma once

#include <array>
#include <cstdint>

#include "fmm/fmm.h"

namespace fmm_c {

/// Kernels of one kind take the same sources and give the same outputs.
enum class Kind : std::uint8_t { scalar, fluid, solid, vortex, current };

enum class Parameter : std::uint8_t { none, real, complex, widths, real_and_length, formula };

struct KernelFacts {
  const char* name;
  Kind kind;
  Parameter parameter;
  bool complex = false;
  int only_dim = 0;  ///< 0 if it has both dimensions

  constexpr bool has_stress() const { return kind == Kind::fluid || kind == Kind::solid; }
  constexpr int value_size(int dim) const { return kind == Kind::scalar ? 1 : dim; }
  constexpr int charge_size(int dim) const {
    return kind == Kind::vortex ? rotation_size(dim) : value_size(dim);
  }
  /// Components of a circulation or a torque.
  static constexpr int rotation_size(int dim) { return dim == 2 ? 1 : 3; }
};

/// In the order of `fmm_kernel_type`.
inline constexpr auto all_kernels = std::to_array<KernelFacts>({
    {"Laplace", Kind::scalar, Parameter::none},
    {"Biharmonic", Kind::scalar, Parameter::none},
    {"Cauchy", Kind::scalar, Parameter::none, true, 2},
    {"Yukawa", Kind::scalar, Parameter::real},
    {"Helmholtz", Kind::scalar, Parameter::complex, true},
    {"Maxwell", Kind::current, Parameter::complex, true, 3},
    {"Stokes", Kind::fluid, Parameter::none},
    {"Elasticity", Kind::solid, Parameter::real},
    {"BiotSavart", Kind::vortex, Parameter::real},
    {"PowerLaw", Kind::scalar, Parameter::real},
    {"Softened", Kind::scalar, Parameter::real},
    {"Gaussian", Kind::scalar, Parameter::real},
    {"VariableWidth<Softened>", Kind::scalar, Parameter::widths},
    {"VariableWidth<BiotSavart>", Kind::vortex, Parameter::widths},
    {"Matern", Kind::scalar, Parameter::real_and_length},
    {"Radial", Kind::scalar, Parameter::formula},
    {"Spline", Kind::scalar, Parameter::real, false, 3},
    {"VariableWidth<Spline>", Kind::scalar, Parameter::widths, false, 3},
});

constexpr const KernelFacts& facts_of(int type) { return all_kernels[type - FMM_LAPLACE]; }

}  // namespace fmm_c
