#include "plan_arguments.hpp"

#include <cstdint>
#include <limits>

#include "errors.hpp"
#include "sized_struct.hpp"

namespace fmm_c {
namespace {

constexpr std::size_t most_points = std::numeric_limits<std::int32_t>::max();

void check_targets(const fmm_points& points) {
  check_array(points.targets, points.target_count, most_points, "targets", "target_count");
  const bool none = points.targets != nullptr && points.target_count == 0;
  if (points.no_targets != 0 && !none) {
    refuse("no_targets is set, but then targets must not be null and target_count must be 0");
  }
  // A caller whose struct ends before `no_targets` has no other way to ask for none.
  if (none && points.no_targets == 0 && points.size > offsetof(fmm_points, no_targets)) {
    refuse("targets is given, but target_count is 0; set no_targets if there are none");
  }
}

void check_widths(const fmm_points& points, const KernelFacts& kernel) {
  if (kernel.parameter != Parameter::widths) {
    if (points.widths != nullptr || points.target_widths != nullptr || points.width_rule != 0) {
      refuse(kernel.name, " takes no widths");
    }
    return;
  }
  check_array(points.widths, points.source_count, most_points, "widths", "source_count");
  if (points.width_rule != FMM_SOURCE_RULE && points.width_rule != FMM_SYMMETRIC_RULE) {
    refuse("width_rule is ", points.width_rule, ", which is no fmm_width_rule");
  }
  if (points.target_widths != nullptr && points.targets == nullptr)
    refuse("target_widths is given, but targets is null");
}

void check_elements(const fmm_points& points, int dim) {
  const bool has_points = points.sources != nullptr;
  if (has_points + (points.triangles != nullptr) + (points.segments != nullptr) > 1)
    refuse("only one of sources, triangles and segments may be given");
  if (points.segments != nullptr) check_segments(points.segments);
  if (points.triangles == nullptr) return;
  if (dim != 3) refuse("triangles are given, but they need a kernel in 3D");
  check_triangles(points.triangles);
}

}  // namespace

void check_dim(int dim) {
  if (dim != 2 && dim != 3) refuse("dim is ", dim, ", but must be 2 or 3");
}

void check_array(const void* data, std::size_t count, std::size_t most, const char* name,
                 const char* count_name) {
  if (count > most) refuse(count_name, " is ", count, ", but must be at most ", most);
  if (data == nullptr && count != 0) refuse(name, " is null, but ", count_name, " is ", count);
}

void check_triangles(const fmm_triangles* given) {
  const fmm_triangles all = read_struct(given, "triangles");
  check_array(all.vertices, all.vertex_count, most_points, "vertices", "vertex_count");
  check_array(all.faces, all.face_count, most_points, "faces", "face_count");
}

void check_segments(const fmm_segments* given) {
  const fmm_segments all = read_struct(given, "segments");
  check_array(all.starts, all.count, most_points, "starts", "count");
  check_array(all.ends, all.count, most_points, "ends", "count");
}

fmm_kernel read_kernel(const fmm_kernel* given) {
  const fmm_kernel kernel = read_struct(given, "kernel");
  if (kernel.type < FMM_LAPLACE || kernel.type > static_cast<int>(all_kernels.size())) {
    refuse("the kernel's type is ", kernel.type, ", which is no fmm_kernel_type");
  }
  const KernelFacts& facts = facts_of(kernel.type);
  check_dim(kernel.dim);
  if (facts.only_dim != 0 && facts.only_dim != kernel.dim) {
    refuse(facts.name, " is a kernel in ", facts.only_dim, "D only");
  }
  const bool has_length = facts.parameter == Parameter::real_and_length;
  const bool has_parameter =
      has_length || facts.parameter == Parameter::real || facts.parameter == Parameter::complex;
  if (!has_parameter && kernel.parameter != 0) {
    refuse(facts.name, " has no parameter");
  }
  if (facts.parameter != Parameter::complex && kernel.parameter_imag != 0) {
    refuse(facts.name, " has no complex parameter");
  }
  if (!has_length && kernel.length != 0) refuse(facts.name, " has no length");
  if (facts.parameter == Parameter::formula) {
    if (kernel.formula == nullptr) refuse(facts.name, " needs a formula");
  } else if (kernel.formula != nullptr || kernel.not_singular != 0) {
    refuse(facts.name, " takes no formula, and no choice of not_singular");
  }
  return kernel;
}

fmm_points read_points(const fmm_points* given, const KernelFacts& kernel, int dim) {
  const fmm_points points = read_struct(given, "points");
  check_array(points.sources, points.source_count, most_points, "sources", "source_count");
  check_elements(points, dim);
  check_targets(points);
  check_array(points.lattice, points.period_count, dim, "lattice", "period_count");
  check_widths(points, kernel);
  return points;
}

fmm_points read_first_points(const fmm_points* given, const KernelFacts& kernel, int dim) {
  const fmm_points points = read_points(given, kernel, dim);
  if (points.lattice != nullptr && points.period_count == 0) {
    refuse("lattice is given, but period_count is 0; leave lattice null for free space");
  }
  return points;
}

fmm_options read_options(const fmm_options* given) {
  if (given != nullptr) return read_struct(given, "options");
  fmm_options defaults{};
  defaults.tolerance = 1e-6;
  return defaults;
}

}  // namespace fmm_c
