// The ways to measure a case. Each runs in a process of its own, and gives times in seconds.
#pragma once

#include <string>

#include "sums/sum.hpp"

namespace bench {

struct Problem {
  const Recipe* recipe;
  std::string cloud;
  std::size_t points;
  fmm::Options options;
  double seconds;     ///< rounds are repeated until they have taken this long, and the best counts
  int applies = 1;    ///< in each round
  int samples = 300;  ///< targets at which the error is measured
};

/// Our plan, apply and whole time, error, peak memory, phases and pair counts. `whole` is a plan
/// and its first apply, and `first` is that of the first round, which builds the tables.
Figures measure_ours(const Problem& problem);

/// The same, with the near field as a share of the FMA peak in double, and the time of one M2L.
/// For laplace3d and cauchy2d.
Figures measure_shares(const Problem& problem);

/// `whole` and `first`, in turns with the whole time of the direct sum.
Figures measure_small(const Problem& problem);

/// The time of the direct sum, from that of a sample of the points.
Figures estimate_direct(const Problem& problem);

/// A peer at the precision `eps`.
Figures measure_peer(const Problem& problem, const std::string& library, double eps);

/// A peer at the loosest power of ten that brings its error within twice the tolerance.
Figures race_peer(const Problem& problem, const std::string& library);

}  // namespace bench
