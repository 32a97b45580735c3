// Records arithmetic as a `Program`, with constants folded and no step done twice.
#pragma once

#include <algorithm>
#include <cmath>
#include <tuple>
#include <utility>
#include <vector>

#include "fmm/autodiff/program.hpp"
#include "fmm/core/errors.hpp"

namespace fmm::inline FMM_ABI::detail {

class ProgramBuilder {
  using Operation = Program::Operation;
  using Step = Program::Step;

 public:
  /// factor · (the value of a node) + offset. Node 0 is the variable, and node i follows step
  /// i − 1. A constant has the factor 0.
  struct Value {
    int node = 0;
    double factor = 0;
    double offset = 0;

    bool is_constant() const { return factor == 0; }
  };

  static Value variable() { return {0, 1, 0}; }
  static Value constant(double value) { return {0, 0, value}; }

  // No rule below spreads a factor over a sum, or joins two offsets: either would change where the
  // formula cancels.

  Value plus(Value a, Value b) {
    if (a.is_constant()) std::swap(a, b);
    if (a.is_constant()) return constant(a.offset + b.offset);
    a = without_offset(a);
    if (b.is_constant()) return {a.node, a.factor, b.offset};
    b = without_offset(b);
    if (b.factor == 1) std::swap(a, b);
    return record({Operation::sum, node_of(a), b.node, b.factor});
  }

  Value times(Value a, Value b) {
    if (a.is_constant()) std::swap(a, b);
    if (a.is_constant()) return constant(a.offset * b.offset);
    if (!b.is_constant()) return record({Operation::product, node_of(a), node_of(b)});
    if (b.offset == -1) return {a.node, -a.factor, -a.offset};
    a = without_offset(a);
    if (!std::isnormal(a.factor * b.offset)) a = {node_of(a), 1, 0};
    return {a.node, a.factor * b.offset, 0};
  }

  Value over(Value a, Value b) {
    if (a.is_constant() && b.is_constant()) return constant(a.offset / b.offset);
    if (b.is_constant()) return times(a, constant(1 / b.offset));
    if (a.is_constant()) return record({Operation::reciprocal, node_of(b), 0, a.offset});
    return record({Operation::quotient, node_of(a), node_of(b)});
  }

  Value power(Value a, Value b) {
    if (!b.is_constant()) return function(Operation::exp, times(b, function(Operation::log, a)));
    if (a.is_constant() || b.offset == 0) return constant(std::pow(a.offset, b.offset));
    if (b.offset == 0.5) return function(Operation::sqrt, a);
    if (b.offset == 1) return a;
    if (b.offset == 2) return times(a, a);
    return record({Operation::power, node_of(a), 0, b.offset});
  }

  /// For the operations from `sqrt` on.
  Value function(Operation operation, Value a) {
    if (!a.is_constant()) return record({operation, node_of(a)});
    Program::with_function<double>({operation}, [&](auto of) { a.offset = of(a.offset, 0); });
    return a;
  }

  /// The steps that `result` needs, each into the first register that is free by then.
  Program finish(Value result) {
    if (result.is_constant()) result = record({Operation::constant, 0, 0, result.offset});
    if (node_of(result) == 0) result = record({Operation::affine, 0, 0, 1});
    const int last = node_of(result);
    std::vector<int> last_use(last + 1, 0);
    last_use[last] = last + 1;
    for (int node = last; node > 0; --node) {
      if (last_use[node] == 0) continue;
      for (const int operand : {steps_[node - 1].a, steps_[node - 1].b}) {
        last_use[operand] = std::max(last_use[operand], node);
      }
    }
    Program program;
    std::vector<int> place(last + 1, 0);
    std::vector<int> busy_until(Program::registers, 0);
    busy_until[0] = last_use[0];
    for (int node = 1; node <= last; ++node) {
      if (last_use[node] == 0) continue;
      const auto free = std::ranges::find_if(busy_until, [&](int until) { return until <= node; });
      if (free == busy_until.end()) {
        fail("the formula holds more than ", Program::registers, " values at one time");
      }
      *free = last_use[node];
      Step step = steps_[node - 1];
      step.a = place[step.a];
      step.b = place[step.b];
      step.result = place[node] = static_cast<int>(free - busy_until.begin());
      program.steps.push_back(step);
    }
    return program;
  }

 private:
  static constexpr std::size_t most_steps = 10000;

  Value without_offset(Value a) { return a.offset == 0 ? a : Value{node_of(a), 1, 0}; }

  int node_of(Value a) {
    if (a.factor == 1 && a.offset == 0) return a.node;
    return record({Operation::affine, a.node, 0, a.factor, a.offset}).node;
  }

  Value record(const Step& step) {
    if (!std::isfinite(step.c) || !std::isfinite(step.d)) {
      fail("a constant in the formula is ", std::isfinite(step.c) ? step.d : step.c,
           ", but must be finite");
    }
    const auto key = [](const Step& x) { return std::tie(x.operation, x.a, x.b, x.c, x.d); };
    const auto index = std::ranges::find(steps_, key(step), key) - steps_.begin();
    if (index == std::ssize(steps_)) steps_.push_back(step);
    if (steps_.size() > most_steps) fail("the formula has more than ", most_steps, " operations");
    return {static_cast<int>(index) + 1, 1, 0};
  }

  std::vector<Step> steps_;
};

}  // namespace fmm::inline FMM_ABI::detail
