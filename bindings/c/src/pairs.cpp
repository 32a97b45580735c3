// The exported functions that find pairs of points.
#include <memory>

#include "instruction_sets.hpp"
#include "plan_arguments.hpp"
#include "sized_struct.hpp"
#include "status.hpp"

using namespace fmm_c;

int fmm_pairs_within(fmm_pattern* pattern, int dim, const fmm_points* points, size_t distance_count,
                     const double* distances, const fmm_options* options) {
  return status_of([&] {
    write_struct({}, pattern, "pattern");
    check_dim(dim);
    constexpr KernelFacts no_kernel{"fmm_pairs_within", Kind::scalar, Parameter::none};
    const fmm_points given = read_first_points(points, no_kernel, dim);
    if (given.lattice != nullptr) refuse("fmm_pairs_within takes no lattice");
    if (given.triangles != nullptr || given.segments != nullptr)
      refuse("fmm_pairs_within takes no triangles or segments");
    if (distance_count != 1 && distance_count != given.source_count) {
      refuse("distance_count is ", distance_count, ", but must be 1 or ", given.source_count);
    }
    check_array(distances, distance_count, distance_count, "distances", "distance_count");
    auto found = std::make_unique<Pattern>(usable_build().pairs_within(
        dim, given, {distances, distance_count}, read_options(options)));
    const Pattern& kept = *found;
    write_struct({0, kept.targets.size(), kept.starts.data(), kept.targets.data(), found.release()},
                 pattern, "pattern");
  });
}

void fmm_free_pattern(fmm_pattern* pattern) {
  if (pattern == nullptr) return;
  delete static_cast<Pattern*>(pattern->owner);
  pattern->pair_count = 0;
  pattern->starts = nullptr;
  pattern->targets = nullptr;
  pattern->owner = nullptr;
}
