// Which source boxes each target box is coupled to, and how.
#pragma once

#include <array>
#include <cstdint>
#include <span>

#include "fmm/core/pair.hpp"
#include "fmm/tree/pyramid.hpp"
#include "fmm/tree/sparse_rows.hpp"

namespace fmm::inline FMM_ABI::detail {

/// A source box in the row of a target box.
struct Coupling {
  Index source;
  Orders orders;  ///< those of the verdict, which the tree only carries
};

enum CouplingKind : std::uint8_t {
  weak,                   ///< well separated: a multipole-to-local shift
  strong,                 ///< two leaves that are summed directly
  particle_to_local,      ///< the source is a wide leaf
  multipole_to_particle,  ///< the target is a wide leaf
  coincident,             ///< all points of both boxes are at one place
  unresolved,             ///< the source must be opened, but its inside is absent
  coupling_kinds
};

/// The kinds that go through an expansion.
inline constexpr std::array far_kinds{weak, particle_to_local, multipole_to_particle};

/// One row for each target box and kind. Between them they meet every pair of points once, but
/// for dropped pairs. Strong sources come in the order of their points.
using Connectivity = std::array<SparseRows<Coupling>, coupling_kinds>;

struct CouplingRules {
  double theta = 0.5;
  bool parent_coupling = true;
  bool exchanged_criterion = true;
  /// Targets are the sources, and each pair is examined once. A strong pair is also listed once,
  /// in the row of its first leaf.
  bool mutual = false;
  /// Boxes are separated only by a squared gap of so many times the squared width of their pairs.
  double squared_clearance = 0;
  /// They are separated only by a gap of at least this length, too.
  double least_gap = 0;
  /// The exchanged criterion is tried only on a box of at least so many blocks of points.
  Index least_exchanged = 0;
};

/// Boxes, linked by `Box::child`, with the points of their leaves.
template <class Real, int Dim>
struct TreeView {
  std::span<const Box<Dim>> boxes;
  const Real* coordinates = nullptr;
  int depth = 0;  ///< the level of the leaves
  const Real* squared_widths = nullptr;

  PointArrays<Real> points() const { return {coordinates, squared_widths}; }
};

template <class Real, int Dim>
TreeView<Real, Dim> view_of(const Pyramid<Real, Dim>& pyramid) {
  return {pyramid.boxes, pyramid.points.coordinates.data(), pyramid.depth,
          pyramid.points.squared_widths.data()};
}

}  // namespace fmm::inline FMM_ABI::detail
