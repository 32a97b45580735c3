// Targets that touch the edge of a triangle, or the end of a segment.
//
// There the derivatives of one element's integral are infinite, and the sums take their finite
// parts. That is the true result if the infinite parts cancel: for dipoles along the normals, say,
// or between neighbours in one plane that have one density. Otherwise the sum is refused.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <mutex>
#include <optional>
#include <vector>

#include "fmm/core/request.hpp"
#include "fmm/elements/element_set.hpp"
#include "fmm/elements/triangle_integrals.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Where a target touches one element.
struct Contact {
  using Vector = std::array<double, 3>;

  std::size_t place;
  Vector ray;      ///< along the edge from the target; 0 at the end of a segment
  Vector outward;  ///< from the element, within its plane or line
  Vector normal;   ///< reversed if the edge runs against the ray
  double slack;    ///< the rounding of these directions
};

/// It is safe from several threads at once.
template <int Dim, int Corners>
class Contacts {
  using Point = std::array<double, Dim>;

 public:
  /// `set` must outlive this, and be complete before the first search.
  explicit Contacts(const ElementSet<Dim, Corners>& set) : set_(set) {}

  FMM_COMPACT std::vector<Contact> at(const Point& x) const {
    const auto blocks = static_cast<Index>(set_.elements.size() / block_size<double>);
    std::call_once(bounded_, [&] {
      bounds_.resize(std::size_t{4} * blocks);
      bound(1, {0, blocks});
    });
    std::vector<Contact> found;
    search(1, {0, blocks}, x, found);
    return found;
  }

  /// The place of an element that makes an output infinite, if there is one. density(place, j) is
  /// component j of the real or of the imaginary part of its strengths.
  template <class Density>
  FMM_COMPACT static std::optional<std::size_t> divergent(const std::vector<Contact>& contacts,
                                                          const Request& request, Density density) {
    for (const Contact& first : contacts) {
      // Charges and dipoles each have their infinite parts, and those must cancel on every ray.
      std::array<Contact::Vector, 2> residues{};
      std::array<double, 2> allowed{};
      std::array<std::size_t, 2> culprits{};
      for (const Contact& contact : contacts) {
        const auto apart = difference<double>(contact.ray, first.ray);
        if (std::sqrt(inner(apart, apart)) > first.slack + contact.slack) continue;
        const auto add = [&](int kind, const Contact::Vector& strength,
                             const Contact::Vector& part) {
          for (int axis = 0; axis < 3; ++axis) residues[kind][axis] += part[axis];
          const double size = std::hypot(strength[0], strength[1], strength[2]);
          allowed[kind] += contact.slack * size;
          if (size > 0) culprits[kind] = contact.place;
        };
        const auto vector_from = [&](int j) {
          return Contact::Vector{density(contact.place, j), density(contact.place, j + 1),
                                 Dim == 3 ? density(contact.place, j + 2) : 0};
        };
        const bool has_gradient = request.output == Output::gradient;
        if constexpr (Dim == 3 && Corners == 2) {
          add(0, vector_from(0), cross(vector_from(0), contact.outward));
        } else if (request.charges && has_gradient) {
          Contact::Vector part = contact.outward;
          for (double& component : part) component *= density(contact.place, 0);
          add(0, part, part);
        }
        if (request.dipoles) {
          const Contact::Vector v = vector_from(request.charges ? 1 : 0);
          add(1, v, {inner(v, contact.outward), has_gradient ? inner(v, contact.normal) : 0, 0});
        }
      }
      for (int kind = 0; kind < 2; ++kind) {
        const auto& [x, y, z] = residues[kind];
        if (std::hypot(x, y, z) > allowed[kind]) return culprits[kind];
      }
    }
    return std::nullopt;
  }

 private:
  // The bounding boxes of a binary tree over the blocks, whose order keeps neighbours together.
  void bound(std::size_t node, BlockRange blocks) const {
    Extent<Dim>& box = bounds_[node];
    if (blocks.size() > 1) {
      const Index middle = blocks.begin + blocks.size() / 2;
      bound(2 * node, {blocks.begin, middle});
      bound(2 * node + 1, {middle, blocks.end});
      box = bounds_[2 * node];
      return box.merge(bounds_[2 * node + 1]);
    }
    for (const auto& element : set_.in(blocks)) {
      if (element.measure > 0) box.merge(extent_of(element));
    }
  }

  static Extent<Dim> extent_of(const Element<Dim, Corners>& element) {
    Extent<Dim> box;
    for (int axis = 0; axis < Dim; ++axis) {
      for (const auto& corner : element.corners) {
        box.low[axis] = std::min(box.low[axis], corner[axis] - 2 * element.resolution);
        box.high[axis] = std::max(box.high[axis], corner[axis] + 2 * element.resolution);
      }
    }
    return box;
  }

  static bool holds(const Extent<Dim>& box, const Point& x) {
    for (int axis = 0; axis < Dim; ++axis) {
      if (x[axis] < box.low[axis] || x[axis] > box.high[axis]) return false;
    }
    return true;
  }

  void search(std::size_t node, BlockRange blocks, const Point& x,
              std::vector<Contact>& found) const {
    if (!holds(bounds_[node], x)) return;
    if (blocks.size() > 1) {
      const Index middle = blocks.begin + blocks.size() / 2;
      search(2 * node, {blocks.begin, middle}, x, found);
      return search(2 * node + 1, {middle, blocks.end}, x, found);
    }
    for (const auto& element : set_.in(blocks)) {
      if (element.measure > 0 && holds(extent_of(element), x)) add_contacts(element, x, found);
    }
  }

  template <class Scalar>
  static Contact::Vector in_space(const std::array<Scalar, Dim>& vector, double sign) {
    Contact::Vector result{};
    for (int axis = 0; axis < Dim; ++axis) result[axis] = sign * static_cast<double>(vector[axis]);
    return result;
  }

  FMM_COMPACT void add_contacts(const Element<Dim, Corners>& element, const Point& x,
                                std::vector<Contact>& found) const {
    const auto place = static_cast<std::size_t>(&element - set_.elements.data());
    const long double resolution = element.resolution;
    const double slack = std::min(4 * element.resolution / element.width, 1e-3);
    if constexpr (Corners == 3) {
      const TriangleView<long double> view(element, {x[0], x[1], x[2]});
      for (const auto& [tangent, outward, distance, line] : view.edges) {
        if (line.squared_gap() > resolution * resolution) continue;
        for (const double sign : {-1, 1}) {
          if ((sign < 0 ? line.to_a : line.to_b) <= resolution) continue;
          found.push_back({place, in_space(tangent, sign), in_space(outward, 1),
                           in_space(view.normal, sign), slack});
        }
      }
    } else {
      const Direction tangent(difference<double>(element.corners[1], element.corners[0]));
      for (const double sign : {-1, 1}) {
        const auto arm = difference<long double>(element.corners[sign < 0 ? 0 : 1], x);
        if (inner(arm, arm) > resolution * resolution) continue;
        found.push_back(
            {place, {}, in_space(tangent.unit, sign), in_space(element.normal, sign), slack});
      }
    }
  }

  const ElementSet<Dim, Corners>& set_;
  mutable std::once_flag bounded_;
  mutable std::vector<Extent<Dim>> bounds_;
};

}  // namespace fmm::inline FMM_ABI::detail
