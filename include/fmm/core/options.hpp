// What a caller can choose, and the checks on it.
#pragma once

#include "fmm/core/hide_macros.hpp"
//
#include <optional>

#include "fmm/core/errors.hpp"
#include "fmm/core/lattice.hpp"
#include "fmm/core/progress.hpp"

namespace fmm {

/// How an evaluator is planned. Whatever is unset is chosen from the tolerance.
struct Options {
  /// Relative ℓ₂ error of each output: 1e-13 to 1e-1 in double, 1e-5 to 1e-1 in float.
  double tolerance = 1e-6;
  /// Boxes of radii R ≥ r at distance d are well separated when R + θr ≤ θd. In (0, 1).
  std::optional<double> theta = std::nullopt;
  /// The highest degree p of the expansions. Every far pair then uses it, whatever `tolerance` is.
  std::optional<int> order = std::nullopt;
  /// The most points in a leaf, in whole blocks of 8 (16 in float), and at least two blocks.
  std::optional<int> leaf_size = std::nullopt;
  /// The most threads to use, from 1 to 4096. Unset means OpenMP's default.
  std::optional<int> threads = std::nullopt;
  /// Lets a box couple with a coarser one. Off, boxes couple only within one 2^Dim-ary level.
  bool parent_coupling = true;
  /// Lets the points of a wide leaf meet a small box directly: the criterion with r and R
  /// exchanged, by particle-to-local and multipole-to-particle.
  bool exchanged_criterion = true;
  /// Gives each far pair the order that it needs. Off, all get the highest.
  bool order_per_pair = true;
  /// Runs every constant-matrix product on BLAS, also where the built-in one is faster.
  bool force_blas = false;
  /// Ends each evaluation with a check against direct sums at sampled targets, and sums again if
  /// that fails.
  bool check_accuracy = true;
  /// Makes the sum periodic: it runs over all images of the sources on this lattice.
  Lattice lattice{};
  /// Also judges each target by its own result: with s = max(|exact|, 1e-3 · Σ|G||q|), the error is
  /// at most `tolerance` · s at 99% of the targets, and ten times that at 99.99%.
  bool per_target = false;
  /// Is called when a plan or a sum starts, about ten times a second, and when it ends, on the
  /// thread that asked for it. If it throws, the call ends with that exception and changes no plan.
  void (*progress)(const Progress&) = nullptr;
  /// Reaches that function as `Progress::data`.
  void* progress_data = nullptr;

  /// Options are equal when every member is.
  friend bool operator==(const Options&, const Options&) = default;
};

}  // namespace fmm

namespace fmm::inline FMM_ABI::detail {

template <class Real>
inline constexpr double tightest_tolerance = sizeof(Real) == 4 ? 1e-5 : 1e-13;

/// The options of a caller who gives none. 1e-6 is out of reach in float.
template <class Real>
inline constexpr Options default_options{.tolerance = sizeof(Real) == 4 ? 1e-5 : 1e-6};

template <class Real>
void check_options(const Options& options, int max_order) {
  constexpr double rounding = 1 + 1e-6;  // so that 1e-5f and pow(10, -13) are in range
  const double tightest = options.order ? tightest_tolerance<double> : tightest_tolerance<Real>;
  if (!(options.tolerance * rounding >= tightest && options.tolerance <= 0.1 * rounding)) {
    fail("tolerance is ", options.tolerance, ", but must be from ", tightest_tolerance<Real>,
         " to 0.1 in ", sizeof(Real) == 4 ? "float" : "double");
  }
  if (options.theta && !(*options.theta > 0 && *options.theta < 1)) {
    fail("theta is ", *options.theta, ", but must lie strictly between 0 and 1");
  }
  if (options.order && (*options.order < 1 || *options.order > max_order)) {
    fail("order is ", *options.order, ", but must be from 1 to ", max_order, " for this kernel");
  }
  if (options.leaf_size && *options.leaf_size < 1) {
    fail("leaf_size is ", *options.leaf_size, ", but must be at least 1");
  }
  if (options.threads && (*options.threads < 1 || *options.threads > 4096)) {
    fail("threads is ", *options.threads, ", but must be from 1 to 4096");
  }
}

}  // namespace fmm::inline FMM_ABI::detail

#include "fmm/core/restore_macros.hpp"
