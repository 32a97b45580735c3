// An evaluator with its types erased, so that each kernel is compiled once, in a file of its own.
#pragma once

#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "common/clouds.hpp"
#include "common/output.hpp"
#include "fmm/core/options.hpp"
#include "fmm/core/stats.hpp"

namespace bench {

/// One kernel and output on one cloud, which must outlive it. Its strengths are `mixed_signs`.
class Sum {
 public:
  virtual ~Sum() = default;

  /// Plans anew, and forgets the last result.
  virtual void plan(const fmm::Options& options) = 0;
  /// The first call on a plan allocates the result, and later ones overwrite it.
  virtual void apply() = 0;
  /// The same sum by `fmm::Direct` on one thread, from points to values.
  virtual void sum_directly() = 0;

  /// `estimate_error` of the last result.
  virtual double error(int samples) const = 0;
  /// The same for values that another code computed, laid out like ours.
  virtual double error_of(std::span<const double> values, int samples) const = 0;

  virtual fmm::Stats stats() const = 0;
  /// The seconds in each phase of the last `apply`.
  virtual Figures phases() const = 0;
};

/// A way to make a `Sum`.
struct Recipe {
  std::string kernel;   ///< with its dimension, like "laplace3d"
  std::string variant;  ///< empty for values in double
  int dim;
  std::function<std::unique_ptr<Sum>(const Cloud&)> make;
};

using Recipes = std::vector<Recipe>;

// The benchmark's parameters, on clouds about 1 across.
inline constexpr double yukawa_lambda = 5;
inline constexpr double helmholtz_k = 10;

// One for each file of this folder.
void add_laplace3d(Recipes& recipes);
void add_plane(Recipes& recipes);
void add_flows(Recipes& recipes);
void add_waves(Recipes& recipes);
void add_user(Recipes& recipes);

}  // namespace bench
