// The outputs of a request, as derivatives of a potential.
#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "fmm/kernels/traits/potential.hpp"

namespace fmm::inline FMM_ABI::detail {

/// One stored real of the outputs gets weight · ∂^powers Φ times one real of the strengths.
struct PotentialTerm {
  int output;
  int strength;
  Powers powers;
  double weight;
};

/// Strengths and outputs are laid out as `Request` says.
class PotentialSymbols {
  using Form = Potential::Form;
  using Symbols = std::vector<Symbol>;

 public:
  /// d[a] is the derivative along the caller's axis a.
  PotentialSymbols(const Potential& potential, int dim, const std::array<Symbol, 3>& d)
      : form_(potential.form), nu_(potential.nu), dim_(dim), d_(d) {
    for (int a = 0; a < dim; ++a) laplacian_ = laplacian_ + d[a] * d[a];
  }

  [[gnu::cold]] std::vector<PotentialTerm> terms(const Request& request) const {
    std::vector<PotentialTerm> all;
    int strength = 0;
    for (const Symbols& source : sources(request)) {
      const Symbols outputs = outputs_of(source, request);
      for (int output = 0; output < std::ssize(outputs); ++output) {
        for (const auto& [powers, weight] : outputs[output].terms()) {
          if (weight != 0) all.push_back({output, strength, powers, weight});
        }
      }
      ++strength;
    }
    return all;
  }

 private:
  // Levi-Civita's ε_ijk for k = 3 − i − j.
  static double cyclic(int i, int j) { return i == j ? 0 : (i + 1) % 3 == j ? 1 : -1; }

  // sum + factor · field
  static Symbols plus(Symbols sum, const Symbol& factor, const Symbols& field) {
    sum.resize(field.size());
    for (std::size_t i = 0; i < field.size(); ++i) sum[i] = sum[i] + factor * field[i];
    return sum;
  }

  // The value that real j of a charge gives, and for Kelvin's solution then its pressure.
  [[gnu::cold]] Symbols field_of(int j) const {
    if (form_ == Form::scalar) return {1};
    if (form_ == Form::cauchy) return {-1 * d_[j], (j == 0 ? 1 : -1) * d_[1 - j]};
    Symbols field;
    const int pointing = dim_ == 2 ? 2 : j;
    for (int i = 0; i < dim_; ++i) {
      if (form_ == Form::kelvin) {
        field.push_back((i == j ? 2 - 2 * nu_ : 0) * laplacian_ + -1 * d_[i] * d_[j]);
      } else {
        field.push_back(i == pointing ? 0 : -cyclic(i, pointing) * d_[3 - i - pointing]);
      }
    }
    if (form_ == Form::kelvin) field.push_back(-2 * nu_ * d_[j] * laplacian_);
    return field;
  }

  // The field of each real of the strengths.
  [[gnu::cold]] std::vector<Symbols> sources(const Request& request) const {
    const bool is_vector = form_ == Form::kelvin || (form_ == Form::vortex && dim_ == 3);
    const int reals = is_vector ? dim_ : request.complex_strengths ? 2 : 1;
    std::vector<Symbols> all;
    for (int j = 0; j < reals && request.charges; ++j) all.push_back(field_of(j));
    if (!request.dipoles) return all;
    for (int a = request.torques && dim_ == 2 ? 2 : 0; a < (request.torques ? 3 : dim_); ++a) {
      if (request.torques) {
        const int j = (a + 1) % 3;
        const int k = (a + 2) % 3;
        all.push_back(plus(plus({}, 0.5 * d_[k], field_of(j)), -0.5 * d_[j], field_of(k)));
      } else if (form_ == Form::kelvin) {
        for (int b = a; b < dim_; ++b) all.push_back(stresslet(a, b));
      } else {
        for (int j = 0; j < reals; ++j) all.push_back(plus({}, -1 * d_[a], field_of(j)));
      }
    }
    return all;
  }

  // A pair of forces, and for the trace a source of volume.
  [[gnu::cold]] Symbols stresslet(int a, int b) const {
    Symbols field = plus({}, d_[b], field_of(a));
    if (a != b) return plus(field, d_[a], field_of(b));
    for (int i = 0; i < dim_; ++i) field[i] = field[i] + nu_ * d_[i] * laplacian_;
    return field;
  }

  [[gnu::cold]] Symbols outputs_of(Symbols value, const Request& request) const {
    const Symbol pressure = value.back();
    if (form_ == Form::kelvin) value.pop_back();
    Symbols all = request.skips_value ? Symbols{} : value;
    const auto add = [&](const Symbol& derivative) {
      for (const Symbol& component : value) all.push_back(derivative * component);
    };
    if (request.output == Output::pressure) all.push_back(pressure);
    const bool has_gradient =
        request.output == Output::gradient || request.output == Output::hessian;
    for (int a = 0; a < dim_ && has_gradient; ++a) add(d_[a]);
    for (int a = 0; a < dim_; ++a) {
      for (int b = a; b < dim_; ++b) {
        if (request.output == Output::hessian) add(d_[a] * d_[b]);
        if (request.output != Output::stress) continue;
        all.push_back(d_[a] * value[b] + d_[b] * value[a] + (a == b ? -1 : 0) * pressure);
      }
    }
    return all;
  }

  Form form_;
  double nu_;
  int dim_;
  std::array<Symbol, 3> d_;
  Symbol laplacian_;
};

}  // namespace fmm::inline FMM_ABI::detail
