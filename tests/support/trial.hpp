// One sum, with its reference: direct sums of the closed formula, in long double.
#pragma once

#include <string>
#include <vector>

#include "support/clouds.hpp"
#include "support/subject.hpp"

namespace support {

/// Strengths of a kind from `strength_names()`, for one request. Dipoles have the length `unit`.
Strengths draw_strengths(const Subject& subject, const Request& request, const std::string& kind,
                         Eigen::Index count, Random& random, double unit = 1);

/// Options under which a few thousand points have a far field on several levels.
fmm::Options small_leaves(double tolerance);

class Trial {
 public:
  /// A float subject gets the points and strengths rounded to float, and so does its reference.
  Trial(const Subject& subject, Points points, Request request, Strengths strengths,
        double unit = 1);

  /// With strengths of the named kind.
  Trial(const Subject& subject, const Points& points, Request request, Random& random,
        const std::string& kind = "mixed", double unit = 1);

  struct Result {
    /// The worst relative ℓ₂ error of any output. Where an output is below what random signs
    /// would leave of Σ|G||q|, the sum cancels badly and that is the norm.
    double error;
    fmm::Stats stats;
    Outputs outputs;

    bool far_field_ran() const {
      return stats.far_pairs + stats.particle_to_local_pairs + stats.multipole_to_particle_pairs >
             0;
    }
  };

  Result run(const fmm::Options& options);

  /// The error of outputs from elsewhere.
  double error_of(const Outputs& outputs);

  /// Requires the tolerance of `options`, and that the far field ran.
  void require_fast_and_right(const fmm::Options& options);

  /// Requires the tolerance alone, or a refusal where the exact result overflows float.
  void require_right(const fmm::Options& options);

  const Points& points() const { return points_; }
  const Strengths& strengths() const { return strengths_; }

  /// Targets that get a reference sum, besides those with the largest outputs.
  int samples = 32;

 private:
  struct Reference {
    std::vector<Exact> sums;
    std::vector<long double> sizes;    // Σ |term|
    std::vector<long double> squares;  // Σ |term|²
  };

  const Reference& reference(Eigen::Index target, std::size_t rows);
  bool overflows_float();
  std::string describe(const fmm::Options& options) const;

  const Subject& subject_;
  Points points_;
  Request request_;
  Strengths strengths_;
  double unit_;
  Formula formula_;
  std::vector<Reference> references_;
};

/// Requires the tolerance for single pairs of boxes of this `width`, at several distances. Both are
/// two clumps: on one line, or side by side, which are the worst cases of an expansion.
void require_worst_pairs(const Subject& subject, double width, Random& random);

}  // namespace support
