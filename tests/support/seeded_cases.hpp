// Runs a property on seeded cases. The environment steers it:
//   FMM_TEST_CASES, FMM_TEST_SEED  how many cases, and the seed of the first
//   FMM_TEST_LOG                   a file that gets a line for each case
#pragma once

#include <cstdint>
#include <functional>
#include <limits>
#include <string>

#include "support/trial.hpp"

namespace support {

struct DrawnCase {
  Trial trial;
  fmm::Options options;
  std::string points;     ///< one word for the kind of points
  std::string strengths;  ///< and one for the kind of strengths
};

struct Outcome {
  double error_share = std::numeric_limits<double>::infinity();  ///< of the allowed error
  bool far_field_ran = false;
  fmm::Report report{};
  std::string refusal;
};

/// Requires the tolerance, and logs: seed, subject, request, points, strengths, sources, tolerance,
/// error over allowed error, far field ran, repeats, seconds, reported error over tolerance.
Outcome require_case(const Subject& subject, std::uint64_t seed, DrawnCase& drawn);

/// Requires the tolerance in each case, and that the far field ran in at least `far_share` of them.
/// At most `repeat_share` may be repeated, but for chance. The subjects take turns.
void require_seeded_cases(std::size_t cases_per_subject, double far_share, double repeat_share,
                          const std::function<DrawnCase(const Subject&, Random&)>& draw);

}  // namespace support
