#include "sum_arguments.hpp"

#include <algorithm>
#include <functional>
#include <span>

#include "sized_struct.hpp"

namespace fmm_c {
namespace {

using Memory = std::span<const double>;

bool overlap(Memory a, Memory b) {
  const std::less<const double*> before;
  return !a.empty() && !b.empty() && before(a.data(), b.data() + b.size()) &&
         before(b.data(), a.data() + a.size());
}

struct Output {
  const char* name;
  Memory memory;
};

void check_strengths(const KernelFacts& kernel, const fmm_strengths& given, std::size_t sources) {
  if (given.right_hand_sides < 0) {
    refuse("right_hand_sides is ", given.right_hand_sides, ", but must not be negative");
  }
  if (given.dipoles && kernel.kind != Kind::scalar) refuse(kernel.name, " takes no dipoles");
  if (given.stresslets && !kernel.has_stress()) refuse(kernel.name, " takes no stresslets");
  if (given.rotlets && !kernel.has_stress()) refuse(kernel.name, " takes no rotlets");
  if (given.stresslets && given.rotlets) refuse("stresslets and rotlets need a call each");
  if (sources == 0) return;
  if (!given.stresslets != !given.normals) refuse("stresslets and their normals go together");
  if (!given.charges && !given.dipoles && !given.stresslets && !given.rotlets) {
    refuse("no strengths are given");
  }
}

/// The evaluator refuses the plans that have none.
void check_virial(const fmm_plan& plan, const fmm_strengths& given) {
  if (&plan.kernel != &facts_of(FMM_LAPLACE) || plan.dim != 3) {
    refuse("the virial is that of Laplace in 3 dimensions, and not of ", plan.kernel.name, " in ",
           plan.dim);
  }
  if (given.dipoles || given.is_complex) {
    refuse("the virial is that of real charges, and not of ",
           given.dipoles ? "dipoles" : "complex ones");
  }
}

/// Those that are asked for. A component takes `doubles` at one point, over all right-hand sides.
std::vector<Output> checked_outputs(const fmm_plan& plan, const fmm_outputs& wanted,
                                    std::size_t doubles) {
  const KernelFacts& kernel = plan.kernel;
  const std::size_t targets = plan.sums->target_count();
  std::vector<Output> all;
  const auto add = [&](const char* name, const double* data, bool exists, std::size_t components) {
    if (data == nullptr) return;
    if (!exists) refuse(kernel.name, " has no ", name);
    const Memory memory(data, components * doubles);
    for (const Output& other : all) {
      if (overlap(memory, other.memory)) refuse(other.name, " and ", name, " share memory");
    }
    all.push_back({name, memory});
  };
  const std::size_t values = targets * kernel.value_size(plan.dim);
  const std::size_t vectors = targets * plan.dim;
  add("value", wanted.value, true, values);
  add("gradient", wanted.gradient, kernel.kind != Kind::current, values * plan.dim);
  add("hessian", wanted.hessian, kernel.kind == Kind::scalar, vectors * plan.dim);
  add("pressure", wanted.pressure, kernel.kind == Kind::fluid, targets);
  add("stress", wanted.stress, kernel.has_stress(), vectors * plan.dim);
  add("traction", wanted.traction, kernel.has_stress(), vectors);
  add("curl", wanted.curl, kernel.kind == Kind::current, vectors);
  add("virial", wanted.virial, true, 9);
  if (targets == 0) return all;
  if (!wanted.traction != !wanted.normals) refuse("the traction and its normals go together");
  if (all.empty()) refuse("no output is asked for");
  return all;
}

}  // namespace

SumArguments::SumArguments(const fmm_plan& plan, const fmm_strengths* strengths,
                           const fmm_outputs* outputs)
    : strengths_(read_struct(strengths, "strengths")), outputs_(read_struct(outputs, "outputs")) {
  const std::size_t sources = plan.sums->source_count();
  check_strengths(plan.kernel, strengths_, sources);
  if (outputs_.virial) check_virial(plan, strengths_);
  const std::size_t sides = std::max(strengths_.right_hand_sides, 1);
  const bool complex_outputs = strengths_.is_complex || plan.kernel.complex;
  const auto written = checked_outputs(plan, outputs_, complex_outputs ? 2 * sides : sides);

  const auto protect = [&](const double*& data, std::size_t doubles) {
    if (data == nullptr) return;
    const Memory read(data, doubles);
    const auto overwrites = [&](const Output& output) { return overlap(read, output.memory); };
    if (std::any_of(written.begin(), written.end(), overwrites)) {
      data = copies_.emplace_back(read.begin(), read.end()).data();
    }
  };
  const std::size_t per_component = sources * sides * (strengths_.is_complex ? 2 : 1);
  protect(strengths_.charges, per_component * plan.kernel.charge_size(plan.dim));
  protect(strengths_.dipoles, per_component * plan.dim);
  protect(strengths_.stresslets, per_component * plan.dim);
  protect(strengths_.rotlets, per_component * KernelFacts::rotation_size(plan.dim));
  protect(strengths_.normals, sources * plan.dim);
  protect(outputs_.normals, plan.sums->target_count() * plan.dim);
}

}  // namespace fmm_c
