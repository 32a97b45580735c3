// Reads and checks the structs that a plan is made from. The C++ library checks the numbers.
#pragma once

#include <cstddef>

#include "fmm/fmm.h"
#include "kernels.hpp"

namespace fmm_c {

void check_dim(int dim);

/// An array must have an address, unless it is empty.
void check_array(const void* data, std::size_t count, std::size_t most, const char* name,
                 const char* count_name);

void check_triangles(const fmm_triangles* given);
void check_segments(const fmm_segments* given);

fmm_kernel read_kernel(const fmm_kernel* given);

/// For an update, where a lattice of no periods means free space.
fmm_points read_points(const fmm_points* given, const KernelFacts& kernel, int dim);

/// For a new plan.
fmm_points read_first_points(const fmm_points* given, const KernelFacts& kernel, int dim);

/// `given` may be null.
fmm_options read_options(const fmm_options* given);

}  // namespace fmm_c
