// What one evaluation is given and asked for.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "fmm/core/multi_index.hpp"

namespace fmm::inline FMM_ABI::detail {

/// The last output asked for. Values come too unless they are skipped, and a gradient comes with a
/// Hessian. A stress is stored as its upper triangle, row by row.
enum class Output : std::uint8_t { value, gradient, hessian, pressure, stress, curl };

/// The place of entry (i, j) in such a triangle.
template <int Dim>
constexpr int symmetric_entry(int i, int j) {
  const int row = std::min(i, j);
  return row * (2 * Dim - row - 1) / 2 + std::max(i, j);
}

/// A point's strengths are its charge and then its dipole, as far as present, and its outputs are
/// the value and then each derivative of it, numbered as in multi_index.hpp. Components of a
/// vector come together, and a complex number is two reals.
struct Request {
  bool charges = true;
  bool dipoles = false;
  bool complex_strengths = false;
  Output output = Output::value;
  bool skips_value = false;
  bool torques = false;      ///< the dipoles are rotlets
  bool column_pair = false;  ///< there are exactly two right-hand sides

  constexpr int output_derivatives() const {
    return output == Output::value ? 0 : output == Output::hessian ? 2 : 1;
  }
  /// How many derivatives of the kernel the sum takes.
  constexpr int derivatives() const { return output_derivatives() + (dipoles ? 1 : 0); }
  friend bool operator==(const Request&, const Request&) = default;
};

/// The right-hand sides that these traits take as one.
template <class Traits>
constexpr int joined_columns() {
  if constexpr (requires { Traits::joined_columns; }) return Traits::joined_columns;
  return 1;
}

/// The derivatives of the far field's channels in the highest output.
template <class Traits>
constexpr int kernel_derivatives(Request request) {
  return (request.output == Output::curl ? 0 : request.derivatives()) + Traits::base_derivatives;
}

/// Components of one point's dipole, stresslet or torque.
template <class Traits>
constexpr int dipole_components(bool torques) {
  return torques ? 2 * Traits::dim - 3 : Traits::dipole_size;
}

/// Reals that one point's strengths take.
template <class Traits>
constexpr int strength_size(Request request) {
  return ((request.charges ? Traits::charge_size : 0) +
          (request.dipoles ? dipole_components<Traits>(request.torques) : 0)) *
         (request.complex_strengths ? 2 : 1) * joined_columns<Traits>();
}

/// Reals that one point's outputs take.
template <class Traits>
constexpr int output_size(Request request) {
  constexpr int dim = Traits::dim;
  constexpr int value = Traits::value_size;
  const int numbers = request.output == Output::pressure ? value + 1
                      : request.output == Output::stress ? value + dim * (dim + 1) / 2
                      : request.output == Output::curl
                          ? 2 * value
                          : value * multi_index_count(dim, request.output_derivatives());
  return numbers * (Traits::complex ? 2 : 1) * joined_columns<Traits>();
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
  double gain = 1;  ///< the size of a constant factor on those derivatives
};

/// Traits may give the gain as `output_gain(Output)`.
template <class Traits>
std::vector<OutputRows> output_rows(const Traits& traits, Request request) {
  std::vector<OutputRows> all;
  const int base = std::max(Traits::base_derivatives - (Traits::moment_channel ? 1 : 0), 0);
  int first = 0;
  const auto add = [&](Output output) {
    const Request upto{.output = output};
    const int end = output_size<Traits>(upto) - skipped_outputs<Traits>(request);
    if (end == first) return;
    all.push_back({first, end - first,
                   output == Output::curl ? 1 : std::min(base + upto.output_derivatives(), 2)});
    if constexpr (requires { traits.output_gain(output); })
      all.back().gain = traits.output_gain(output);
    first = end;
  };
  add(Output::value);
  if (request.output == Output::hessian) add(Output::gradient);
  add(request.output);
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
