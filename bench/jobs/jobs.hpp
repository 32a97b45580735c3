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
  std::string cell{};             ///< the name of a periodic cell, or empty for free space
  std::vector<double> lattice{};  ///< its vectors, one after the other
  bool per_target = false;
  int threads = 1;
  std::string active{};  ///< "inner" or "any" if only 1% of the points are targets, and else empty

  /// The function of jobs/sums.hpp that measures it.
  std::string sum() const { return variant.empty() ? kernel : kernel + '_' + variant; }

  /// group/kernel/cloud/N/tolerance/threads[/variant][/masses][/parameter][/cell][/per_target][/active]
  std::string name() const;

  bool against_direct() const { return group == "width" || group == "size"; }
};

/// water.txt in the folder FMM_DATA_DIR, which is ../shared/data by default. After a line of
/// comment it has x, y, z and charge of 1,012 molecules in a cube of side 3.16.
std::string water_file();

/// The groups "job", "physics", "periodic", "gravity", "width", "dynamics" and "size". All but the
/// last two are in proportion to `points`, the size of the largest jobs.
/// A release may lack the kernel or the option of a job.
std::vector<Job> all_jobs(std::size_t points);

}  // namespace bench
