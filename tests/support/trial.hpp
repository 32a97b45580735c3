// One sum, run and held against its reference.
#pragma once

#include <string>
#include <vector>

#include "support/clouds.hpp"
#include "support/reference.hpp"
#include "support/subject.hpp"

namespace support {

/// Strengths of a kind from `strength_names()`, for one request. Dipoles have the length `unit`.
Strengths draw_strengths(const Subject& subject, const Request& request, const std::string& kind,
                         Eigen::Index count, Random& random, double unit = 1);

/// One word, such as "dipoles-gradient".
std::string name_of(const Request& request);

bool has_far_field(const fmm::Stats& stats);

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
    /// The larger of `plain_error` and `promised_error`. It must not exceed the tolerance.
    double error;
    fmm::Stats stats;
    Outputs outputs;
    fmm::Report report;

    /// The result came from a fast method, and not from the direct sum that ends all repeats.
    bool far_field_ran() const {
      return report.method != fmm::Method::direct &&
             (report.method != fmm::Method::multipole || report.order > 0);
    }
  };

  Result run(const fmm::Options& options);

  /// Whether these options give a far field. It costs a plan, and no sum.
  bool plans_far_field(const fmm::Options& options) const;

  /// The error of outputs from elsewhere, computed with `options` or at the usual tolerance.
  double error_of(const Outputs& outputs, const fmm::Options& options);
  double error_of(const Outputs& outputs);

  /// Requires the tolerance of `options`, and that the far field of the plan gave the result.
  void require_fast_and_right(const fmm::Options& options);

  /// The same, with leaves of a given size if the plan would rather sum so few points directly.
  void require_right_by_expansions(const fmm::Options& options) {
    require_fast_and_right(with_far_field(options));
  }
  fmm::Options with_far_field(fmm::Options options) const;

  /// The same with `per_target`, and its promise at every target.
  void require_right_at_each_target(fmm::Options options);

  /// Requires the tolerance alone, or a refusal where the exact result overflows float.
  void require_right(const fmm::Options& options);

  /// Whether the subject is in float, and an exact result is beyond its range.
  bool overflows_float() const { return subject_.is_float && reference_.overflows_float(); }

  const Request& request() const { return request_; }
  const Points& points() const { return reference_.points(); }
  const Strengths& strengths() const { return reference_.strengths(); }

  /// Targets that get a reference sum, besides those with the largest outputs.
  int samples = 32;

  /// Leaves out `plain_error`, which has no floor for rounding. No direct sum meets it where each
  /// term cancels in itself, as q × d does along a filament.
  bool allows_rounding = false;

 private:
  std::string describe(const fmm::Options& options) const;

  const Subject& subject_;
  Request request_;
  double unit_;
  Reference reference_;
};

/// Requires the tolerance for single pairs of boxes of this `width`, at several distances. Both are
/// two clumps: on one line, or side by side, which are the worst cases of an expansion.
void require_worst_pairs(const Subject& subject, double width, Random& random);

}  // namespace support
