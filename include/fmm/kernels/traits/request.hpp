// What one evaluation is given and asked for.
#pragma once

#include <cstdint>

#include "fmm/core/multi_index.hpp"

namespace fmm::inline FMM_ABI::detail {

/// The last output asked for. Values always come too, and a gradient comes with a Hessian.
enum class Output : std::uint8_t { value, gradient, hessian, pressure };

/// A point's strengths are its charge and then its dipole, as far as present, and its outputs are
/// the value and then each derivative of it, numbered as in multi_index.hpp. Components of a
/// vector come together, and a complex number is two reals.
struct Request {
  bool charges = true;
  bool dipoles = false;
  bool complex_strengths = false;
  Output output = Output::value;

  constexpr int output_derivatives() const {
    return output == Output::value ? 0 : output == Output::hessian ? 2 : 1;
  }
  /// How many derivatives of the kernel the sum takes.
  constexpr int derivatives() const { return output_derivatives() + (dipoles ? 1 : 0); }
  friend bool operator==(const Request&, const Request&) = default;
};

/// Reals that one point's strengths take.
template <class Traits>
constexpr int strength_size(Request request) {
  return ((request.charges ? Traits::charge_size : 0) +
          (request.dipoles ? Traits::dipole_size : 0)) *
         (request.complex_strengths ? 2 : 1);
}

/// Reals that one point's outputs take.
template <class Traits>
constexpr int output_size(Request request) {
  if (request.output == Output::pressure) return Traits::value_size + 1;
  return Traits::value_size * multi_index_count(Traits::dim, request.output_derivatives()) *
         (Traits::complex ? 2 : 1);
}

/// The far field is one or more scalar sums, its channels. This says what sources they have, and
/// how many of their derivatives the outputs are made from.
struct ChannelUse {
  bool charges;
  bool dipoles;
  int derivatives;
};

}  // namespace fmm::inline FMM_ABI::detail
