// The checks of a subject that is not registered, to spare the time of all the others.
#pragma once

#include <algorithm>

#include "support/catch.hpp"
#include "support/scene.hpp"

namespace support {

/// Requires each request's closed form for two points, and its tolerance on default options for a
/// smooth density on a curve or surface, and where all of the sum is far field.
inline void require_each_request(const Subject& subject) {
  Random random(1);
  const auto cloud = [&](int count) { return make_cloud("uniform", subject.dim, count, random); };
  const Points apart{cloud(400), moved(cloud(400), 0.5, 1.2)};
  for (const Request& request : subject.requests) {
    Trial(subject, {cloud(2)}, request, random)
        .require_right({.tolerance = subject.tightest_tolerance()});
    Trial distant(subject, apart, request, random);
    Trial smooth = make_trial(subject, request, {"ellipse", "smooth", "on", 10000}, random);
    Trial mixed(subject, {make_cloud("sphere", subject.dim, 10000, random)}, request, random);
    mixed.require_right_by_expansions({.tolerance = subject.usual_tolerance()});
    for (const double wanted : {1e-3, 1e-6, 1e-11}) {
      const double tolerance = std::max(wanted, subject.tightest_tolerance());
      distant.require_fast_and_right(small_leaves(tolerance));
      if (wanted > 1e-7) smooth.require_right_by_expansions({.tolerance = tolerance});
    }
  }
}

}  // namespace support
