// A formula as data: a list of steps, which runs on any number type of a formula.
#pragma once

#include <array>
#include <cmath>
#include <cstdint>
#include <type_traits>
#include <vector>

#include "fmm/autodiff/jet.hpp"

namespace fmm::inline FMM_ABI::detail {

template <class T>
inline constexpr bool is_jet = false;
template <int Variables, int K>
inline constexpr bool is_jet<Jet<Variables, K>> = true;

/// A function of one variable. Register 0 starts as the variable, and ends as the result.
struct Program {
  /// With a and b from registers, and the constants c and d.
  enum class Operation : std::uint8_t {
    affine,      ///< c · a + d
    sum,         ///< a + c · b
    product,     ///< a · b
    quotient,    ///< a / b
    reciprocal,  ///< c / a
    power,       ///< a^c
    constant,    ///< c
    sqrt,
    exp,
    log,
    sin,
    cos,
    erf,
    abs
  };

  struct Step {
    Operation operation;
    int a = 0;
    int b = 0;
    double c = 0;
    double d = 0;
    int result = 0;
  };

  static constexpr int registers = 32;

  std::vector<Step> steps;  ///< at least one

  template <class T>
  T operator()(const T& variable) const {
    std::array values{variable};
    if constexpr (is_jet<T>) {
      run_on_jets(values);
    } else {
      run(values);
    }
    return values[0];
  }

  /// Replaces each value by the function of it. A step of a jet is a few instructions, so several
  /// jets share the cost of choosing it. One copy serves all near sums.
  template <class T, std::size_t Count>
  [[gnu::noinline, gnu::flatten]] void run_on_jets(std::array<T, Count>& values) const {
    run(values);
  }

  /// Calls use(f), where f(a, b) is the result of the step.
  template <class T, class Use>
  static void with_function(const Step& step, Use use) {
    using std::abs, std::cos, std::erf, std::exp, std::log, std::pow, std::sin, std::sqrt;
    const double c = step.c;
    const double d = step.d;
    switch (step.operation) {
      case Operation::affine:
        return use([=](const T& a, const T&) { return a * c + d; });
      case Operation::sum:
        return use([=](const T& a, const T& b) { return a + b * c; });
      case Operation::product:
        return use([](const T& a, const T& b) { return a * b; });
      case Operation::quotient:
        return use([](const T& a, const T& b) { return a / b; });
      case Operation::reciprocal:
        return use([=](const T& a, const T&) { return c / a; });
      case Operation::power:
        return use([=](const T& a, const T&) { return pow(a, c); });
      case Operation::constant:
        return use([=](const T&, const T&) { return T(c); });
      case Operation::sqrt:
        return use([](const T& a, const T&) { return sqrt(a); });
      case Operation::exp:
        return use([](const T& a, const T&) { return exp(a); });
      case Operation::log:
        return use([](const T& a, const T&) { return log(a); });
      case Operation::sin:
        return use([](const T& a, const T&) { return sin(a); });
      case Operation::cos:
        return use([](const T& a, const T&) { return cos(a); });
      case Operation::erf:
        return use([](const T& a, const T&) { return erf(a); });
      case Operation::abs:
        return use([](const T& a, const T&) { return abs(a); });
    }
  }

 private:
  template <class T, std::size_t Count>
  void run(std::array<T, Count>& values) const {
    Registers<std::array<T, Count>> others;
    const auto at = [&](int i) { return i == 0 ? values.data() : others[i - 1].data(); };
    for (const Step& step : steps) {
      with_function<T>(step, [a = at(step.a), b = at(step.b), to = at(step.result)](auto function) {
        for (std::size_t i = 0; i < Count; ++i) to[i] = function(a[i], b[i]);
      });
    }
  }

  // To clear the registers would cost more than most programs do.
  template <class T>
  union Uncleared {
    Uncleared() {}  // NOLINT(modernize-use-equals-default): that would delete it
    T& operator[](int i) { return values[i]; }
    std::array<T, registers - 1> values;
  };

  template <class T>
  using Registers = std::conditional_t<std::is_trivially_destructible_v<T>, Uncleared<T>,
                                       std::array<T, registers - 1>>;
};

}  // namespace fmm::inline FMM_ABI::detail
