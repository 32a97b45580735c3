// The errors of a split sum, for strengths whose phases are random.
//
// Let Σ q² per volume be 1. A result with n derivatives in all, of which a dipole is one, then has
// the root mean square error
//
//   U Kⁿ √(split² + alias²),   split = s_n e^−c,   alias = a_n(P) e^(−c_P + (c_P − c)/3).
//
// K is the band, and U is √cutoff, or 1.5 h^3/2 for a Gaussian. A window of P nodes suits the
// bandwidth c_P = 2.25 P − 1. To fit s and a again, sum 1,000 random charges and dipoles: Ewald's
// sum against one at the most bandwidth gives s, and the mesh against Ewald's at equal c gives a.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "fmm/mesh/ewald/mesh_window.hpp"
#include "fmm/mesh/ewald/split.hpp"

namespace fmm::inline FMM_ABI::detail::ewald {

/// One number for each n from 0 to 3.
using ByOrder = std::array<double, 4>;

/// Much of the aliasing is a source's own, at its own place. The model has that share for ten
/// sources in a cube of the cutoff, and this is the factor on the error for so many.
inline double own_alias_gain(double sources) { return std::sqrt(0.4 + 6 / sources); }

/// One step of precision.
struct Grade {
  double bandwidth;
  int width;  ///< of the window, or 0 for Ewald's sum
  /// The error at a cutoff, or a Gaussian's width, of 1.
  ByOrder errors;
};

/// By falling error.
class Grades {
 public:
  FMM_COMPACT Grades(bool is_gaussian, bool on_mesh) : is_gaussian_(is_gaussian) {
    // Beyond this the modes of a Gaussian are rounded by more than they are cut.
    const double last = is_gaussian ? 37 : most_bandwidth;
    for (double c = least_bandwidth; !on_mesh && c <= last; c += 2 * bandwidth_step) {
      add(c, 0);
    }
    for (int width = 4; on_mesh && width <= most_mesh_width; ++width) {
      for (const double less : {2.25, 1.5, 0.75, 0.0}) add(suited(width) - less, width);
    }
  }

  static const Grades& of(SplitKernel kernel, bool on_mesh) {
    static const std::array all{Grades(false, false), Grades(false, true), Grades(true, false),
                                Grades(true, true)};
    return all[(kernel.is_gaussian() ? 2 : 0) + (on_mesh ? 1 : 0)];
  }

  /// The first whose errors are within `limits` at this cutoff or width, after they are multiplied
  /// by `gain`. It is null if there is none.
  FMM_COMPACT const Grade* first_within(ByOrder limits, double length, double gain) const {
    double unit = gain * std::sqrt(length) * (is_gaussian_ ? length : 1);
    for (double& limit : limits) {
      limit /= unit;
      unit /= length;
    }
    const auto found =
        std::partition_point(grades_.begin(), grades_.end(), [&](const Grade& grade) {
          return grade.errors[0] > limits[0] || grade.errors[1] > limits[1] ||
                 grade.errors[2] > limits[2] || grade.errors[3] > limits[3];
        });
    return found == grades_.end() ? nullptr : &*found;
  }

  const Grade& finest() const { return grades_.back(); }

 private:
  static double suited(int width) { return 2.25 * width - 1; }

  FMM_COMPACT void add(double c, int width) {
    const ByOrder split = is_gaussian_ ? ByOrder{7, 4.5, 5.5, 4} : ByOrder{2.5, 2.6, 6.8, 1.7 * c};
    const ByOrder alias{2.5 + 0.45 * width, 3 + 1.3 * width, 12 + 1.5 * width * width,
                        5 + 1.8 * width};
    const double per_alias = width > 0 ? std::exp(-suited(width) + (suited(width) - c) / 3) : 0;
    Grade grade{c, width, {}};
    for (int n = 0; n < 4; ++n) {
      grade.errors[n] = (is_gaussian_ ? 1.5 * std::pow(2 * c, n / 2.0) : std::pow(c, n)) *
                        std::hypot(split[n] * std::exp(-c), alias[n] * per_alias);
      if (!grades_.empty()) grade.errors[n] = std::min(grade.errors[n], grades_.back().errors[n]);
    }
    grades_.push_back(grade);
  }

  bool is_gaussian_;
  std::vector<Grade> grades_;
};

}  // namespace fmm::inline FMM_ABI::detail::ewald
