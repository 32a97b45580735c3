// Runs a property on seeded cases. The environment steers it:
//   FMM_TEST_CASES, FMM_TEST_SEED  how many cases, and the seed of the first
//   FMM_TEST_LOG                   a file that gets a line for each case
#pragma once

#include <functional>
#include <string>

#include "support/trial.hpp"

namespace support {

struct DrawnCase {
  Trial trial;
  fmm::Options options;
  std::string points;     ///< one word for the kind of points
  std::string strengths;  ///< and one for the kind of strengths
};

/// Requires the tolerance in each case, and that the far field ran in at least `far_share` of them.
/// The subjects take turns.
void require_seeded_cases(std::size_t cases_per_subject, double far_share,
                          const std::function<DrawnCase(const Subject&, Random&)>& draw);

}  // namespace support
