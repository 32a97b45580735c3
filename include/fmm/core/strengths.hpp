// Strengths that are more than charges.
#pragma once

#include <Eigen/Core>
#include <exception>

#include "fmm/core/abi.hpp"

namespace fmm::inline FMM_ABI {
namespace detail {

struct Absent {};

/// What `dipoles` and its relatives return. Like an Eigen expression, it refers to its arguments.
template <class Charges, class Dipoles, bool Stresslets = false>
struct Strengths {
  Charges charges;
  Dipoles dipoles;
  /// Thrown by the evaluation, where on MPI all ranks hear of it.
  std::exception_ptr fault = nullptr;

  static constexpr bool stresslets = Stresslets;
};

template <class Derived>
Strengths<const Derived&, Absent> as_strengths(const Eigen::DenseBase<Derived>& charges) {
  return {charges.derived(), {}};
}

template <class Charges, class Dipoles, bool Stresslets>
const auto& as_strengths(const Strengths<Charges, Dipoles, Stresslets>& strengths) {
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
