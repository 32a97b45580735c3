// An evaluator of any kernel, dimension and instruction set.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <fmm/core/report.hpp>
#include <fmm/core/stats.hpp>
#include <memory>

#include "fmm/fmm.h"

namespace fmm_c {

/// The strides count numbers of the kernel's type, which is real or complex.
template <class Double>
struct Strided {
  Double* data = nullptr;
  std::ptrdiff_t point_stride = 0;
  std::ptrdiff_t component_stride = 0;
};

/// What the sources have beside their charges.
enum class Extra : std::uint8_t { none, dipoles, stresslets, rotlets };

/// The evaluation methods of `fmm::Evaluator`.
enum class Method : std::uint8_t {
  value,
  gradient,
  with_gradient,
  with_hessian,
  with_virial,
  with_pressure,
  with_curl,
  stress,
  traction
};

/// The arguments of one call of an evaluator. Each mix of types there compiles a near field of its
/// own, so not all are offered: only the values of dipoles come without charges, and only those of
/// charges alone have several right-hand sides.
struct Sum {
  Method method = Method::value;
  Extra extra = Extra::none;
  std::ptrdiff_t right_hand_sides = 1;
  Strided<const double> charges;  ///< with strides of 0 they are all zero
  Strided<const double> extras;
  std::array<Strided<double>, 3> outputs;  ///< in the order of the method's results
  const double* source_normals = nullptr;
  const double* target_normals = nullptr;
};

/// The arguments of `fmm_exclude`.
struct ExcludedPairs {
  std::size_t count;
  const std::int32_t* pairs;
  const double* scale;
};

class Plan {
 public:
  virtual ~Plan() = default;
  virtual void update(const fmm_points& points) = 0;
  virtual void exclude(const ExcludedPairs& list) = 0;
  virtual fmm::Report run(const Sum& sum) const = 0;
  virtual fmm::Stats stats() const = 0;
  virtual std::size_t source_count() const = 0;
  virtual std::size_t target_count() const = 0;
};

/// The options must outlive the plan.
using MakePlan = std::unique_ptr<Plan>(const fmm_kernel&, const fmm_points&, const fmm_options&);

}  // namespace fmm_c
