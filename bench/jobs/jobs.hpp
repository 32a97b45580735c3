// The sums that users bring, as plain data. Nothing here depends on a version of the library.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

namespace bench {

struct Job {
  std::string kernel;   ///< with its dimension, like "laplace3d"
  std::string variant;  ///< empty for the values of charges
  std::string cloud;
  std::size_t points;
  double tolerance;
  double parameter = 0;  ///< of the kernel: ε, σ, h, ν, λ or k
  bool masses = false;   ///< the strengths are equal, and not of mixed signs
  std::string group = "job";

  /// The function of jobs/sums.hpp that measures it.
  std::string sum() const { return variant.empty() ? kernel : kernel + '_' + variant; }

  /// group/kernel/cloud/N/tolerance/threads[/variant][/masses][/parameter]
  std::string name() const;

  bool against_direct() const { return group == "width" || group == "size"; }
};

/// The groups "job", "physics", "width" and "size". The first three are in proportion to `points`,
/// which is the size of the largest jobs. The first release lacks the sums of "physics".
std::vector<Job> all_jobs(std::size_t points);

}  // namespace bench
