// Checks that all ranks plan the same sum.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "fmm/core/options.hpp"
#include "fmm/mpi/communicator.hpp"
#include "fmm/plan/plan.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Unless the caller asks for threads, there are none where MPI does not expect them.
inline Options options_of_rank(Options options) {
  if (!options.threads && !Communicator::allows_threads()) options.threads = 1;
  return options;
}

/// `threads` is each rank's own choice.
inline void require_equal_options(const Communicator& comm, const Options& options,
                                  bool has_targets) {
  comm.require_equal(
      {{"tolerance", options.tolerance},
       {"theta (0 if unset)", options.theta.value_or(0)},
       {"order (0 if unset)", options.order.value_or(0)},
       {"leaf_size (0 if unset)", options.leaf_size.value_or(0)},
       {"parent_coupling", options.parent_coupling},
       {"exchanged_criterion", options.exchanged_criterion},
       {"order_per_pair", options.order_per_pair},
       {"force_blas", options.force_blas},
       {"check_accuracy", options.check_accuracy},
       {"per_target", options.per_target},
       {"whether targets are given", has_targets},
       {"the rows of the lattice", static_cast<double>(options.lattice.dim)},
       {"the number of lattice vectors", static_cast<double>(options.lattice.periods)}});
  if (options.lattice.empty()) return;
  std::vector<std::pair<const char*, double>> entries;
  for (const auto& vector : options.lattice.vectors) {
    for (const double entry : vector) {  // the plan refuses what is not finite
      entries.emplace_back("an entry of the lattice", std::isfinite(entry) ? entry : 0);
    }
  }
  comm.require_equal(entries);
}

/// A kernel is any struct, so its values are compared, at lengths from the cloud's size down.
template <class Real, int Dim>
void require_equal_kernels(const Communicator& comm, const Plan<Real, Dim>& plan) {
  constexpr int octaves = 32;
  std::vector<double> extremes;
  for (int octave = 0; octave < octaves && plan.settings.diameter > 0; ++octave) {
    for (const double value :
         kernel_values(*plan.kernel, std::ldexp(plan.settings.diameter, -octave))) {
      const double finite = std::isfinite(value) ? value : 0;
      extremes.insert(extremes.end(), {finite, -finite});
    }
  }
  comm.require_equal({{"the size of the kernel's values", static_cast<double>(extremes.size())}});
  comm.reduce(extremes, MPI_MAX);
  // Ranks on different processors may round differently.
  const double allowed = std::max(plan.settings.tolerance, sizeof(Real) == 4 ? 1e-5 : 1e-10);
  for (std::size_t i = 0; i < extremes.size(); i += 2) {
    if (extremes[i] + extremes[i + 1] > allowed * std::max(extremes[i], extremes[i + 1])) {
      fail("the kernel differs between the ranks, but must have the same parameters on all");
    }
  }
}

}  // namespace fmm::inline FMM_ABI::detail
