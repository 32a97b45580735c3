// The exported functions. They check their arguments, and turn exceptions into codes.
#include <array>
#include <cstdint>
#include <cstdio>
#include <limits>
#include <new>

#include "errors.hpp"
#include "evaluate.hpp"
#include "sized_struct.hpp"

struct fmm_plan {  // NOLINT(readability-identifier-naming)
  const fmm_c::KernelFacts& kernel;
  int dim;
  std::unique_ptr<fmm_c::Plan> sums;
};

namespace fmm_c {
namespace {

/// Of a fixed size, so that reporting a lack of memory needs none.
thread_local std::array<char, 1024> last_message{};

int failed(fmm_status status, const char* message) {
  std::snprintf(last_message.data(), last_message.size(), "%s", message);
  return status;
}

template <class Work>
int status_of(Work work) noexcept {
  try {
    work();
    return FMM_SUCCESS;
  } catch (const std::invalid_argument& error) {
    return failed(FMM_INVALID_ARGUMENT, error.what());
  } catch (const std::range_error& error) {
    return failed(FMM_RANGE_ERROR, error.what());
  } catch (const std::length_error& error) {
    return failed(FMM_OUT_OF_MEMORY, error.what());
  } catch (const std::bad_alloc&) {
    return failed(FMM_OUT_OF_MEMORY, "fmm: there is not enough memory");
  } catch (const NotBuilt& error) {
    return failed(FMM_NOT_BUILT, error.what());
  } catch (const std::exception& error) {
    return failed(FMM_FAILURE, error.what());
  } catch (...) {
    return failed(FMM_FAILURE, "fmm: an unknown error");
  }
}

const fmm_plan& checked(const fmm_plan* plan) {
  if (plan == nullptr) refuse("plan is null");
  return *plan;
}

fmm_kernel read_kernel(const fmm_kernel* given) {
  const fmm_kernel kernel = read_struct(given, "kernel");
  if (kernel.type < FMM_LAPLACE || kernel.type > static_cast<int>(all_kernels.size())) {
    refuse("the kernel's type is ", kernel.type, ", which is no fmm_kernel_type");
  }
  const KernelFacts& facts = facts_of(kernel.type);
  if (kernel.dim != 2 && kernel.dim != 3) refuse("dim is ", kernel.dim, ", but must be 2 or 3");
  if (facts.only_dim != 0 && facts.only_dim != kernel.dim) {
    refuse(facts.name, " is a kernel in ", facts.only_dim, "D only");
  }
  const bool has_parameter =
      facts.parameter == Parameter::real || facts.parameter == Parameter::complex;
  if (!has_parameter && kernel.parameter != 0) {
    refuse(facts.name, " has no parameter");
  }
  if (facts.parameter != Parameter::complex && kernel.parameter_imag != 0) {
    refuse(facts.name, " has no complex parameter");
  }
  return kernel;
}

fmm_points read_points(const fmm_points* given, const KernelFacts& kernel, int dim) {
  const fmm_points points = read_struct(given, "points");
  const auto check = [](const double* data, std::size_t count, std::size_t most, const char* name,
                        const char* count_name) {
    if (count > most) refuse(count_name, " is ", count, ", but must be at most ", most);
    if (data == nullptr && count != 0) refuse(name, " is null, but ", count_name, " is ", count);
  };
  constexpr std::size_t most_points = std::numeric_limits<std::int32_t>::max();
  check(points.sources, points.source_count, most_points, "sources", "source_count");
  check(points.targets, points.target_count, most_points, "targets", "target_count");
  check(points.lattice, points.period_count, dim, "lattice", "period_count");
  if (kernel.parameter != Parameter::widths) {
    if (points.widths != nullptr || points.target_widths != nullptr || points.width_rule != 0) {
      refuse(kernel.name, " takes no widths");
    }
    return points;
  }
  check(points.widths, points.source_count, most_points, "widths", "source_count");
  if (points.width_rule != FMM_SOURCE_RULE && points.width_rule != FMM_SYMMETRIC_RULE) {
    refuse("width_rule is ", points.width_rule, ", which is no fmm_width_rule");
  }
  if (points.target_widths != nullptr && points.targets == nullptr)
    refuse("target_widths is given, but targets is null");
  return points;
}

MakePlan* maker_of(const fmm_kernel& kernel) {
  for (const BuiltKernel& built : built_kernels()) {
    if (built.type == kernel.type && built.dim == kernel.dim) return built.make;
  }
  refuse<NotBuilt>(facts_of(kernel.type).name, " in ", kernel.dim,
                   "D was left out of this build; add it to FMM_C_KERNELS");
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
    fmm_options settings{};
    settings.tolerance = 1e-6;
    if (options != nullptr) settings = read_struct(options, "options");
    auto sums =
        maker_of(chosen)(chosen, read_points(points, facts_of(chosen.type), chosen.dim), settings);
    *plan = new fmm_plan{facts_of(chosen.type), chosen.dim, std::move(sums)};
  });
}

int fmm_evaluate(const fmm_plan* plan, const fmm_strengths* strengths, const fmm_outputs* outputs,
                 fmm_report* report) {
  return status_of([&] {
    const auto& [kernel, dim, sums] = checked(plan);
    if (report != nullptr) checked_size(report, "report");
    const fmm::Report done = evaluate(*sums, kernel, dim, read_struct(strengths, "strengths"),
                                      read_struct(outputs, "outputs"));
    if (report == nullptr) return;
    write_struct({0, done.error, done.samples, done.repeats, done.order}, report, "report");
  });
}

int fmm_update_points(fmm_plan* plan, const fmm_points* points) {
  return status_of([&] {
    const auto& [kernel, dim, sums] = checked(plan);
    sums->update(read_points(points, kernel, dim));
  });
}

int fmm_get_shape(const fmm_plan* plan, fmm_shape* shape) {
  return status_of([&] {
    const auto& [kernel, dim, sums] = checked(plan);
    write_struct({0, sums->source_count(), sums->target_count(), dim, kernel.charge_size(dim),
                  kernel.value_size(dim), kernel.complex},
                 shape, "shape");
  });
}

int fmm_get_stats(const fmm_plan* plan, fmm_stats* stats) {
  return status_of([&] {
    const fmm::Stats from = checked(plan).sums->stats();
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
    write_struct(to, stats, "stats");
  });
}

void fmm_destroy(fmm_plan* plan) { delete plan; }

const char* fmm_error_message() { return last_message.data(); }

int fmm_refuse(const char* cause) {
  return status_of([&] { refuse(cause != nullptr ? cause : "cause is null"); });
}

const char* fmm_version() { return FMM_C_VERSION; }
