// The exported functions of a plan.
#include "evaluate.hpp"
#include "handle.hpp"
#include "instruction_sets.hpp"
#include "plan_arguments.hpp"
#include "sized_struct.hpp"
#include "status.hpp"

namespace fmm_c {
namespace {

MakePlan* maker_of(const fmm_kernel& kernel) {
  for (const BuiltKernel& built : usable_build().kernels) {
    if (built.type == kernel.type && built.dim == kernel.dim) return built.make;
  }
  refuse<NotBuilt>(facts_of(kernel.type).name, " in ", kernel.dim,
                   "D was left out of this build; add it to FMM_C_KERNELS");
}

static_assert(static_cast<int>(fmm::Method::direct) == FMM_METHOD_DIRECT &&
              static_cast<int>(fmm::Method::multipole) == FMM_METHOD_MULTIPOLE &&
              static_cast<int>(fmm::Method::grid) == FMM_METHOD_GRID &&
              static_cast<int>(fmm::Method::ewald) == FMM_METHOD_EWALD &&
              static_cast<int>(fmm::Method::mesh) == FMM_METHOD_MESH);

fmm_report for_c(const fmm::Report& from) {
  fmm_report to{};
  to.error = from.error;
  to.samples = from.samples;
  to.repeats = from.repeats;
  to.order = from.order;
  to.worst_error = from.worst_error;
  to.method = static_cast<int>(from.method);
  to.float_shifts = from.float_shifts;
  return to;
}

fmm_stats for_c(const fmm::Stats& from) {
  fmm_stats to{};
  to.levels = from.levels;
  to.order = from.order;
  to.theta = from.theta;
  to.error_bound = from.error_bound;
  to.leaf_size = from.leaf_size;
  to.far_pairs = from.far_pairs;
  to.particle_to_local_pairs = from.particle_to_local_pairs;
  to.multipole_to_particle_pairs = from.multipole_to_particle_pairs;
  to.near_pairs = from.near_pairs;
  to.bytes = from.bytes;
  from.instruction_set.copy(to.instruction_set, sizeof to.instruction_set - 1);
  to.threads = from.threads;
  to.method = static_cast<int>(from.method);
  return to;
}

}  // namespace
}  // namespace fmm_c

using namespace fmm_c;

int fmm_create(fmm_plan** plan, const fmm_kernel* kernel, const fmm_points* points,
               const fmm_options* options) {
  return status_of([&] {
    if (plan == nullptr) refuse("the address for the plan is null");
    *plan = nullptr;
    const fmm_kernel chosen = read_kernel(kernel);
    const KernelFacts& facts = facts_of(chosen.type);
    std::unique_ptr<fmm_plan> made(new fmm_plan{facts, chosen.dim, read_options(options), {}});
    const fmm_points given = read_first_points(points, facts, chosen.dim);
    made->sums = maker_of(chosen)(chosen, given, made->options);
    *plan = made.release();
  });
}

int fmm_evaluate(const fmm_plan* plan, const fmm_strengths* strengths, const fmm_outputs* outputs,
                 fmm_report* report) {
  return status_of([&] {
    const SumArguments arguments(checked(plan), strengths, outputs);
    if (report != nullptr) checked_size(report, "report");
    const fmm::Report done = evaluate(*plan, arguments);
    if (report != nullptr) write_struct(for_c(done), report, "report");
  });
}

int fmm_update_points(fmm_plan* plan, const fmm_points* points) {
  return status_of([&] {
    const fmm_plan& known = checked(plan);
    known.sums->update(read_points(points, known.kernel, known.dim));
  });
}

int fmm_get_shape(const fmm_plan* plan, fmm_shape* shape) {
  return status_of([&] {
    const fmm_plan& known = checked(plan);
    const KernelFacts& kernel = known.kernel;
    write_struct({0, known.sums->source_count(), known.sums->target_count(), known.dim,
                  kernel.charge_size(known.dim), kernel.value_size(known.dim), kernel.complex},
                 shape, "shape");
  });
}

int fmm_get_stats(const fmm_plan* plan, fmm_stats* stats) {
  return status_of([&] { write_struct(for_c(checked(plan).sums->stats()), stats, "stats"); });
}

void fmm_destroy(fmm_plan* plan) { delete plan; }

const char* fmm_version() { return FMM_C_VERSION; }
