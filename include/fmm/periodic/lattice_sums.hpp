// The Taylor terms of the remainder: the potential of all images but the near ones.
//
// The sum of a Gaussian over a row of the lattice is flat once it is much wider than the row's
// spacing. So the narrowest Gaussians are summed over all sites, wider ones over the rows, still
// wider ones over the planes, and the widest are their mean. No band needs Fourier modes.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <vector>

#include "fmm/core/short_sort.hpp"
#include "fmm/expansion/periodic/radial_terms.hpp"
#include "fmm/periodic/periodic_kernel.hpp"

namespace fmm::inline FMM_ABI::detail {

/// The near images are those within `radius` of `offsets`, which holds the offsets between any two
/// of the smallest tiles. The diagonal of such a tile is `width`.
struct NearImages {
  Brick offsets;
  double radius = 0;
  double width = 0;

  bool holds(const Point3& site) const {
    const Point3 gap{offsets.gap_along(0, site[0]), offsets.gap_along(1, site[1]),
                     offsets.gap_along(2, site[2])};
    return dot3(gap, gap) <= radius * radius;
  }

  /// As `Cell::for_each_site`.
  template <class Visit>
  bool for_each(const Cell& cell, Visit visit) const {
    return cell.for_each_site(offsets, 1.001 * radius, 0, [&](const Cell::Site& site) {
      return !holds(site.at) || visit(site);
    });
  }
};

/// A series about an offset serves where all further images are so many times as far as it reaches.
inline constexpr double image_separation = 2.5;

class LatticeSums {
  using V = Simd<double>;

 public:
  /// The sums leave out what is below 2^−bits. All arguments must outlive them.
  LatticeSums(const PeriodicKernel& kernel, const NearImages& near, const TensorTerms& terms,
              double bits)
      : kernel_(kernel),
        near_(near),
        terms_(terms),
        nats_(bits * std::numbers::ln2 + 6),
        lanes_(terms.size()),
        sums_(terms.size()) {
    // A band that is narrower than a tile would cancel between the near images and the others.
    double edge = 2 / (near.width * near.width);
    for (int axis = 0; axis < kernel.cell.periods(); ++axis) {
      const double ripple = std::numbers::pi / kernel.cell.side(axis);
      edges_[axis] = edge = std::min(edge, ripple * ripple / nats_);
    }
  }

  /// (width · ∂)^γ of the remainder at `offset`, for each γ of the terms.
  FMM_COMPACT std::vector<double> about(const Point3& offset, double width) {
    const Cell& cell = kernel_.cell;
    const Mixture& mixture = kernel_.mixture;
    width_ = width;
    sums_.reset_to_zero(sums_.size());

    std::vector<Point3> from_near;
    near_.for_each(cell, [&](const Cell::Site& site) {
      from_near.push_back(difference(offset, site.at));
      return true;
    });
    add(from_near, mixture, 0, edges_[0], 0, -1);

    for (int flat = 0; flat < cell.periods(); ++flat) {
      std::vector<Point3> from_sites;
      const double reach = std::sqrt(nats_ / edges_[flat]) + near_.width;
      cell.for_each_site({offset, offset}, reach, flat, [&](const Cell::Site& site) {
        if (flat > 0 || !near_.holds(site.at)) from_sites.push_back(difference(offset, site.at));
        return true;
      });
      add(from_sites, flat == 0 ? mixture : mixture.mean(flat, cell.volume(flat)), edges_[flat],
          flat == 0 ? sharpest_far(width) : edges_[flat - 1], flat, 1);
    }

    const int all = cell.periods();
    if (all < cell.dim()) {
      std::vector<Point3> from_origin{offset};
      add(from_origin, mixture.mean(all, cell.volume(all)), 0, edges_[all - 1], all, 1);
    }
    std::vector<double> table(sums_.size());
    for (std::size_t i = 0; i < table.size(); ++i) table[i] = fold(sums_[i], std::plus<>());
    if (all == cell.dim()) table[0] += zero_mode(mixture, all, cell.volume(all), edges_[all - 1]);
    return table;
  }

 private:
  static Point3 difference(const Point3& a, const Point3& b) {
    return {a[0] - b[0], a[1] - b[1], a[2] - b[2]};
  }

  // Sharper Gaussians do not reach from a far image into the tiles.
  double sharpest_far(double width) const {
    const double nearest = image_separation * width;
    const double nats = nats_ + terms_.degree() + kernel_.mixture.power;
    return (nats + 4 * std::sqrt(kernel_.mixture.screening) * nearest) / (nearest * nearest);
  }

  // Adds one band at the offsets `from` some sites. It is constant along the axes before `first`.
  void add(std::vector<Point3>& from, const Mixture& mixture, double low, double high, int first,
           double sign) {
    for (Point3& d : from) std::fill_n(d.begin(), first, 0.0);
    short_sort(from, [](const Point3& a, const Point3& b) { return dot3(a, a) > dot3(b, b); });
    if (from.empty()) return;
    const GaussianBand band(mixture, low, high, dot3(from[0], from[0]));
    for (std::size_t begin = 0; begin < from.size() && !band.empty(); begin += V::size) {
      std::array<std::array<double, V::size>, 4> rows;
      std::size_t last = begin;
      for (std::size_t lane = 0; lane < V::size; ++lane) {
        last = std::min(begin + lane, from.size() - 1);
        for (int axis = 0; axis < 3; ++axis) rows[axis][lane] = from[last][axis];
        rows[3][lane] = last == begin + lane ? sign : 0;
      }
      const int degree = degree_at(std::sqrt(dot3(from[last], from[last])));
      band_derivatives(band, {load(rows[0].data()), load(rows[1].data()), load(rows[2].data())},
                       first, width_, terms_, degree, lanes_.data());
      const V weight = load(rows[3].data());
      for (const TensorTerms::Row& row : terms_.rows()) {
        for (int i = row.start; i <= row.start + degree - row.y - row.z; ++i) {
          sums_[i] = add_product(sums_[i], weight, lanes_[i]);
        }
      }
    }
  }

  // Distant sites need fewer degrees. An output takes up to four of them.
  int degree_at(double distance) const {
    const double slope = std::log(std::max(distance / width_ / 1.3, 1.1));
    return std::min(terms_.degree(), static_cast<int>(nats_ / slope) + 4);
  }

  const PeriodicKernel& kernel_;
  const NearImages& near_;
  const TensorTerms& terms_;
  double nats_;
  Point3 edges_{};  // the t below which the sum over each further vector is flat
  double width_ = 0;
  Buffer<V> lanes_, sums_;
};

}  // namespace fmm::inline FMM_ABI::detail
