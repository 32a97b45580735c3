// Source boxes, with all that the targets need of them in one evaluation.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <tuple>

#include "fmm/accuracy/moments.hpp"
#include "fmm/passes/expansion_store.hpp"

namespace fmm::inline FMM_ABI::detail {

/// What an evaluation computes for one tree of sources.
template <int Dim>
struct SourceWork {
  std::tuple<ExpansionStore<double, Dim>, ExpansionStore<float, Dim>> multipoles;
  Buffer<Moments> moments;  ///< by box
  /// The order of each entry of the rows, by kind. Those of the two boxes cap it.
  std::array<Buffer<std::uint8_t>, coupling_kinds> pair_orders;

  template <class Stored>
  ExpansionStore<Stored, Dim>& multipoles_in() {
    return std::get<ExpansionStore<Stored, Dim>>(multipoles);
  }

  std::size_t bytes() const {
    std::size_t total =
        std::get<0>(multipoles).bytes() + std::get<1>(multipoles).bytes() + moments.bytes();
    for (const auto& kind : pair_orders) total += kind.bytes();
    return total;
  }
};

/// The sources of this process, or the copies that it has of those of other ranks.
template <class Real, int Dim>
struct FarSources {
  TreeView<Real, Dim> tree;
  std::span<const BoxSeries> series;
  const Connectivity* rows;
  const Real* strengths;
  SourceWork<Dim>* work;
  /// For the images of a lattice: the box that each is a copy of, and the trunk of those.
  std::span<const Index> originals{};
  const ExpansionStore<Real, Dim>* trunk = nullptr;

  /// Calls visit(coupling, its order) for the pairs in one row.
  template <class Visit>
  void for_each_pair(CouplingKind kind, std::size_t target, Visit visit) const {
    std::uint8_t* order = work->pair_orders[kind].data() + (*rows)[kind].start(target);
    for (const Coupling& pair : (*rows)[kind][target]) visit(pair, *order++);
  }
};

}  // namespace fmm::inline FMM_ABI::detail
