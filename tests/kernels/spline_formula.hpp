// The cubic-spline softening, from its three sums of powers in long double.
#pragma once

#include <array>

namespace support {

/// G and its first three derivatives with respect to r. With h = 0, r must not be 0.
inline std::array<long double, 4> spline_profile(long double r, long double h) {
  if (r >= h) return {1 / r, -1 / (r * r), 2 / (r * r * r), -6 / (r * r * r * r)};
  const long double u = r / h;
  using Powers = std::array<long double, 6>;
  Powers c = u < 0.5L ? Powers{14 / 5.0L, 0, -16 / 3.0L, 0, 48 / 5.0L, -32 / 5.0L}
                      : Powers{16 / 5.0L, 0, -32 / 3.0L, 16, -48 / 5.0L, 32 / 15.0L};
  long double pole = u < 0.5L ? 0 : -1 / (15 * u);
  long double unit = 1 / h;
  std::array<long double, 4> profile{};
  for (int k = 0; k < 4; ++k, unit /= h) {
    profile[k] =
        unit * (pole + c[0] + u * (c[1] + u * (c[2] + u * (c[3] + u * (c[4] + u * c[5])))));
    c = {c[1], 2 * c[2], 3 * c[3], 4 * c[4], 5 * c[5], 0};
    if (pole != 0) pole *= -(k + 1) / u;
  }
  return profile;
}

}  // namespace support
