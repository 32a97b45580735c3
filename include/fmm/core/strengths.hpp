// Strengths that are more than charges.
#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <exception>

#include "fmm/core/abi.hpp"

namespace fmm::inline FMM_ABI {
namespace detail {

struct Absent {};

enum class DipoleKind : std::uint8_t { vector, stresslet, rotlet };

/// What `dipoles` and its relatives return. Like an Eigen expression, it refers to its arguments.
template <class Charges, class Dipoles, DipoleKind Kind = DipoleKind::vector>
struct Strengths {
  Charges charges;
  Dipoles dipoles;
  /// Thrown by the evaluation, where on MPI all ranks hear of it.
  std::exception_ptr fault = nullptr;

  static constexpr bool stresslets = Kind == DipoleKind::stresslet;
  static constexpr bool rotlets = Kind == DipoleKind::rotlet;
};

template <class Derived>
Strengths<const Derived&, Absent> as_strengths(const Eigen::DenseBase<Derived>& charges) {
  return {charges.derived(), {}};
}

template <class Charges, class Dipoles, DipoleKind Kind>
const auto& as_strengths(const Strengths<Charges, Dipoles, Kind>& strengths) {
  return strengths;
}

}  // namespace detail

/// Dipoles of moments v, Dim × N: u(x) = Σ_j v_j · ∇_y G(x − y_j). Pass the result wherever
/// charges go. It refers to `v`, which must outlive it.
template <class Moments>
auto dipoles(const Eigen::DenseBase<Moments>& v) {
  return detail::Strengths<detail::Absent, typename Moments::Nested>{{}, v.derived()};
}

/// A charge and a dipole at each source, summed in one pass.
template <class Charges, class Moments>
auto charges_and_dipoles(const Eigen::DenseBase<Charges>& q, const Eigen::DenseBase<Moments>& v) {
  return detail::Strengths<typename Charges::Nested, typename Moments::Nested>{q.derived(),
                                                                               v.derived()};
}

}  // namespace fmm::inline FMM_ABI
