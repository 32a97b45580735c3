// What one evaluation is given and asked for.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "fmm/core/multi_index.hpp"

namespace fmm::inline FMM_ABI::detail {

/// The last output asked for. Values come too unless they are skipped, and a gradient comes with a
/// Hessian.
enum class Output : std::uint8_t { value, gradient, hessian, pressure };

/// A point's strengths are its charge and then its dipole, as far as present, and its outputs are
/// the value and then each derivative of it, numbered as in multi_index.hpp. Components of a
/// vector come together, and a complex number is two reals.
struct Request {
  bool charges = true;
  bool dipoles = false;
  bool complex_strengths = false;
  Output output = Output::value;
  bool skips_value = false;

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

/// Those of them that a kernel writes first, and that nobody reads.
template <class Traits>
constexpr int skipped_outputs(Request request) {
  return request.skips_value ? output_size<Traits>({}) : 0;
}

/// One output among a point's stored reals. Each has a tolerance of its own.
struct OutputRows {
  int first;
  int count;
  int derivatives;  ///< the powers of length by which it differs from the far field's channels
};

template <class Traits>
std::vector<OutputRows> output_rows(Request request) {
  std::vector<OutputRows> all;
  const int base = Traits::base_derivatives - (Traits::moment_channel ? 1 : 0);
  int first = 0;
  for (const Output output : {Output::value, Output::gradient, Output::hessian, Output::pressure}) {
    const Request upto{.output = output};
    const bool is_given =
        output == request.output || upto.output_derivatives() < request.output_derivatives();
    if (!is_given || (output == Output::pressure && request.output != output)) continue;
    const int end = output_size<Traits>(upto) - skipped_outputs<Traits>(request);
    if (end > first)
      all.push_back({first, end - first, std::min(base + upto.output_derivatives(), 2)});
    first = end;
  }
  return all;
}

/// The far field is one or more scalar sums, its channels. This says what sources they have, and
/// how many of their derivatives the outputs are made from.
struct ChannelUse {
  bool charges;
  bool dipoles;
  int derivatives;
};

}  // namespace fmm::inline FMM_ABI::detail
