// A lattice in its shortest basis, and the frame in which that basis is triangular.
//
// The first axis of the frame lies along the shortest vector, the second in the plane of the first
// two, and so on. A brick with the diagonal of the basis for its sides then tiles the periodic
// axes. The plane is space with z = 0.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>

#include "fmm/core/errors.hpp"
#include "fmm/core/lattice.hpp"

namespace fmm::inline FMM_ABI::detail {

using Point3 = std::array<double, 3>;

inline double dot3(const Point3& a, const Point3& b) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

/// A box along the axes of the frame.
struct Brick {
  Point3 low{}, high{};

  double gap_along(int axis, double x) const {
    return std::max({0.0, low[axis] - x, x - high[axis]});
  }
};

/// Unless a member says otherwise, lengths are in the frame and in units of 2^exponent, in which
/// the shortest vector is from 1 to 2 long.
class Cell {
 public:
  /// A point of the lattice.
  struct Site {
    Point3 steps;  ///< whole multiples of each vector of the basis
    Point3 at;
  };

  Cell(const Lattice& lattice, int dim)
      : dim_(dim), periods_(static_cast<int>(lattice.periods)), given_(lattice.vectors) {
    check(lattice);
    reduce();
    exponent_ = std::ilogb(length(vector_of(mixes_[0])));
    for (Point3& vector : basis_) {
      for (double& component : vector) component = std::ldexp(component, -exponent_);
    }
  }

  int dim() const { return dim_; }
  int periods() const { return periods_; }
  int exponent() const { return exponent_; }
  const std::array<Point3, 3>& frame() const { return frame_; }  ///< an axis a row
  const std::array<Point3, 3>& basis() const { return basis_; }
  double side(int axis) const { return basis_[axis][axis]; }

  /// Of the cell of the first so many vectors.
  double volume(int vectors) const {
    return (vectors > 0 ? side(0) : 1) * (vectors > 1 ? side(1) : 1) * (vectors > 2 ? side(2) : 1);
  }

  /// A point along the caller's axes, turned into the frame and multiplied by `factor`.
  Point3 to_frame(const Point3& x, double factor) const {
    return {dot3(frame_[0], x) * factor, dot3(frame_[1], x) * factor, dot3(frame_[2], x) * factor};
  }

  /// x + Σ steps_i · basis_i, along the caller's axes and in the caller's units. It is rounded
  /// once, however far it cancels.
  Point3 moved(Point3 x, const Point3& steps) const {
    Point3 lost{};
    for (int vector = 0; vector < periods_; ++vector) {
      const double times = dot3(steps, {mixes_[0][vector], mixes_[1][vector], mixes_[2][vector]});
      for (int axis = 0; axis < dim_ && times != 0; ++axis) {
        const double term = std::fma(times, given_[vector][axis], 0.0);  // no sum may absorb it
        const double sum = x[axis] + term;
        const double taken = sum - x[axis];
        lost[axis] += (x[axis] - (sum - taken)) + (term - taken) +
                      std::fma(times, given_[vector][axis], -term);
        x[axis] = sum;
      }
    }
    return {x[0] + lost[0], x[1] + lost[1], x[2] + lost[2]};
  }

  /// Calls visit(site) for the sites within `radius` of `brick`, until that returns false, and
  /// returns whether it never did. The axes and vectors before `first` play no part.
  template <class Visit>
  bool for_each_site(const Brick& brick, double radius, int first, Visit visit) const {
    return walk(2, {}, radius * radius, brick, first, visit);
  }

 private:
  using Exact = std::array<long double, 3>;

  static long double product(const Exact& a, const Exact& b) {
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
  }
  static long double length(const Exact& a) { return std::sqrt(product(a, a)); }

  void check(const Lattice& lattice) const {
    if (lattice.dim != dim_ || lattice.periods < 1 || lattice.periods > dim_) {
      fail("lattice is ", lattice.dim, " x ", lattice.periods, ", but must be ", dim_,
           " x P with P from 1 to ", dim_, ", one vector a column");
    }
    for (int vector = 0; vector < periods_; ++vector) {
      const auto [x, y, z] = given_[vector];
      if (!std::isfinite(x) || !std::isfinite(y) || !std::isfinite(z)) {
        fail("lattice vector ", vector, " is not finite");
      }
      const double size = std::hypot(x, y, z);
      if (size == 0) fail("lattice vector ", vector, " is zero");
      if (size < 1e-140 || size > 1e140) {
        fail("lattice vector ", vector, " is ", size, " long, but must be from 1e-140 to 1e140");
      }
    }
  }

  Exact vector_of(const Point3& mix) const {
    Exact sum{};
    for (int vector = 0; vector < periods_; ++vector) {
      for (int axis = 0; axis < 3; ++axis) {
        sum[axis] += static_cast<long double>(mix[vector]) * given_[vector][axis];
      }
    }
    return sum;
  }

  // Takes from each vector the nearest multiples of the shorter ones, until none gets shorter.
  FMM_COMPACT void reduce() {
    constexpr double most_aspect = 1e6;
    long double longest = 0;
    for (int i = 0; i < periods_; ++i) longest = std::max(longest, length(vector_of(mixes_[i])));
    const auto is_shorter = [&](const Point3& a, const Point3& b) {
      return length(vector_of(a)) < (1 - 1e-9) * length(vector_of(b));
    };
    for (int i = 0; i < periods_; ++i) {
      for (int j = i - 1; j >= 0; --j) {
        find_frame(j + 1);
        const Exact v = vector_of(mixes_[i]);
        const double along = dot3(frame_[j], {static_cast<double>(v[0]), static_cast<double>(v[1]),
                                              static_cast<double>(v[2])});
        const double times = std::round(along / side(j) * (1 - 1e-9));
        for (int k = 0; k < periods_; ++k) mixes_[i][k] -= times * mixes_[j][k];
      }
      if (length(vector_of(mixes_[i])) < 1e-11 * longest) {
        fail("the lattice vectors are linearly dependent, but must span a cell");
      }
      if (i > 0 && is_shorter(mixes_[i], mixes_[i - 1])) {
        std::swap(mixes_[i], mixes_[i - 1]);
        i -= 2;
      }
    }
    find_frame(periods_);
    if (side(periods_ - 1) > most_aspect * side(0)) {
      fail("the lattice vectors are all but dependent: their cell is ",
           side(periods_ - 1) / side(0), " times as long as it is thin, but may be ", most_aspect,
           " at most");
    }
  }

  // Gram and Schmidt's, from the first so many vectors and then from the caller's axes.
  FMM_COMPACT void find_frame(int vectors) {
    std::array<Exact, 3> axes{};
    const auto rest_of = [&](Exact v, int known) {
      for (int j = 0; j < known; ++j) {
        const long double along = product(v, axes[j]);
        for (int k = 0; k < 3; ++k) v[k] -= along * axes[j][k];
      }
      return v;
    };
    basis_ = {};
    for (int i = 0; i < 3; ++i) {
      Exact rest = i < vectors ? rest_of(vector_of(mixes_[i]), i) : Exact{};
      for (int k = 0; k < 3 && i >= vectors && length(rest) < 0.5; ++k) {
        rest = rest_of({k == 0 ? 1.0L : 0, k == 1 ? 1.0L : 0, k == 2 ? 1.0L : 0}, i);
      }
      for (int k = 0; k < 3; ++k) {
        axes[i][k] = rest[k] / length(rest);
        frame_[i][k] = static_cast<double>(axes[i][k]);
      }
      for (int j = 0; j <= i && i < vectors; ++j) {
        basis_[i][j] = static_cast<double>(product(vector_of(mixes_[i]), axes[j]));
      }
    }
  }

  template <class Visit>
  bool walk(int axis, const Site& site, double room, const Brick& brick, int first,
            Visit& visit) const {
    if (room < 0) return true;
    if (axis < first) return visit(site);
    const auto go_on = [&](const Site& next) {
      const double gap = brick.gap_along(axis, next.at[axis]);
      return walk(axis - 1, next, room - gap * gap, brick, first, visit);
    };
    if (axis >= periods_) return go_on(site);
    const double reach = std::sqrt(room);
    const double last = std::floor((brick.high[axis] + reach - site.at[axis]) / side(axis));
    Site next = site;
    double& steps = next.steps[axis];
    for (steps = std::ceil((brick.low[axis] - reach - site.at[axis]) / side(axis)); steps <= last;
         ++steps) {
      for (int k = 0; k <= axis; ++k) next.at[k] = site.at[k] + steps * basis_[axis][k];
      if (!go_on(next)) return false;
    }
    return true;
  }

  int dim_;
  int periods_;
  int exponent_ = 0;
  std::array<Point3, 3> given_;
  std::array<Point3, 3> mixes_{
      {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};  // of those, in each short vector
  std::array<Point3, 3> frame_{};
  std::array<Point3, 3> basis_{};
};

}  // namespace fmm::inline FMM_ABI::detail
