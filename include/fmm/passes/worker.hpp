// The steps of the far field that one thread takes: each applies one operator to a range of boxes.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <numeric>
#include <span>
#include <vector>

#include "fmm/passes/workspace.hpp"

namespace fmm::inline FMM_ABI::detail {

/// One tree of sources, with all that the targets need of it.
template <class Real, int Dim>
struct FarSources {
  TreeView<Real, Dim> tree;
  std::span<const BoxSeries> series;
  const Connectivity* rows;
  const Real* strengths;
  SourceWork<Real, Dim>* work;

  /// Calls visit(coupling, its order) for the pairs in one row.
  template <class Visit>
  void for_each_pair(CouplingKind kind, std::size_t target, Visit visit) const {
    std::uint8_t* order = work->pair_orders[kind].data() + (*rows)[kind].start(target);
    for (const Coupling& pair : (*rows)[kind][target]) visit(pair, *order++);
  }
};

/// The steps beside M2L that a family in double may take in float.
struct FloatSteps {
  bool targets = false;  ///< L2P
  bool sources = false;  ///< P2M, P2L and M2P, and in a branch M2M and L2L of polynomials
};

/// How multipole-to-local shifts run.
struct ShiftMode {
  /// In full precision, and from the most precise multipoles. A few pairs of the trunk can make up
  /// a whole result.
  bool is_precise;
  /// Each at its own order. Otherwise it may get a higher one from its neighbours in a panel.
  bool keeps_orders = false;
};

template <class Real, int Dim>
class Worker {
  using Store = ExpansionStore<Dim>;
  using AllSources = std::span<const FarSources<Real, Dim>>;

 public:
  FMM_COMPACT Worker(const Expansions<Real, Dim>& family, const Channels<Real, Dim>& channels,
                     int highest_order)
      : operators_(family.operators(channels, highest_order)),
        polynomial_(family.facts.polynomial),
        // Enough to fill the lanes at each order, and few enough for the targets to stay in cache.
        shifts_at_once_(std::max(256, 2048 / channels.expansions())) {}

  /// P2M into the places from `begin` to `end`, which are leaves.
  void expand_leaves(const FarSources<Real, Dim>& sources, const Store& multipoles,
                     std::size_t begin, std::size_t end) {
    for (std::size_t place = begin; place < end; ++place) {
      const Slot<Dim> slot = in_float_if(floats.sources, multipoles[place]);
      if (slot.order == 0) continue;
      operators_->expand(Basis::source_to_multipole, sources.tree.points(), sources.strengths,
                         sources.tree.boxes[multipoles.box(place)].blocks, slot, slot.order);
    }
  }

  /// M2M or L2L between the places from `begin` to `end`, on one level, and their parents, whose
  /// places are parent_of(place).
  template <class ParentOf>
  void shift_with_parents(ShiftKind kind, const Store& store, std::size_t begin, std::size_t end,
                          ParentOf parent_of) {
    const bool up = kind == ShiftKind::multipole_to_multipole;
    sorted_.clear();
    for (std::size_t place = begin; place < end; ++place) {
      const Slot<Dim>& child = store[place];
      const Slot<Dim>& parent = store[parent_of(place)];
      if (parent.order == 0) continue;
      // Between polynomials, the terms of the child above its parent's order play no part.
      const int order = polynomial_ ? std::min(child.order, parent.order) : child.order;
      sorted_.push_back(up ? Shift<Dim>{&child, &parent, order, parent.order}
                           : Shift<Dim>{&parent, &child, parent.order, order});
    }
    operators_->shift(kind, sorted_, floats.sources && polynomial_ && &store == &branch);
  }

  /// The same in a subtree.
  void shift_with_parents(ShiftKind kind, const Store& store, std::size_t begin, std::size_t end) {
    shift_with_parents(kind, store, begin, end, [](std::size_t place) { return place / 2; });
  }

  /// M2L and P2L into the places of `locals` from `begin` to `end`.
  void add_weak_couplings(AllSources all_sources, const Store& locals, std::size_t begin,
                          std::size_t end, ShiftMode mode) {
    shift_multipoles(all_sources, locals, begin, end, mode);
    const Stopwatch watch(times.wide_leaves);
    for (std::size_t place = begin; place < end; ++place) {
      for (const auto& sources : all_sources) {
        sources.for_each_pair(
            particle_to_local, locals.box(place), [&](const Coupling& pair, int order) {
              operators_->expand(Basis::source_to_local, sources.tree.points(), sources.strengths,
                                 sources.tree.boxes[pair.source].blocks,
                                 in_float_if(floats.sources, locals[place]),
                                 std::min(order, locals[place].order));
            });
      }
    }
  }

  /// L2P from the `local` expansion of a leaf, and M2P if the leaf is wide, to some of its
  /// `blocks`.
  void add_to_targets(AllSources all_sources, Index leaf, const Slot<Dim>& local,
                      PointArrays<Real> points, BlockRange blocks, Real* outputs) {
    if (local.order > 0)
      operators_->evaluate(Basis::local_to_target, points, outputs, blocks,
                           in_float_if(floats.targets, local), local.order);
    for (const auto& sources : all_sources) {
      sources.for_each_pair(multipole_to_particle, leaf, [&](const Coupling& pair, int order) {
        const Slot<Dim>& from = sources.work->multipoles.all[pair.source];
        operators_->evaluate(Basis::multipole_to_target, points, outputs, blocks,
                             in_float_if(floats.sources, from), std::min(order, from.order));
      });
    }
  }

  Store branch;  ///< the expansions of the branch at hand
  PhaseTimes times;
  FloatSteps floats;

 private:
  static Slot<Dim> in_float_if(bool takes_float, Slot<Dim> slot) {
    slot.takes_float = takes_float;
    return slot;
  }

  void shift_multipoles(AllSources all_sources, const Store& locals, std::size_t begin,
                        std::size_t end, ShiftMode mode) {
    const Stopwatch watch(times.far);
    for (std::size_t place = begin; place < end; ++place) {
      const Slot<Dim>& to = locals[place];
      for (const auto& sources : all_sources) {
        const Multipoles<Dim>& multipoles = sources.work->multipoles;
        sources.for_each_pair(weak, locals.box(place), [&](const Coupling& pair, int order) {
          const Slot<Dim>* from = mode.is_precise ? &multipoles.most_precise(pair.source)
                                                  : &multipoles.all[pair.source];
          __builtin_prefetch(from);
          pending_.push_back({from, &to, 0, std::min(order, to.order)});
        });
      }
      if (pending_.size() >= shifts_at_once_ || place + 1 == end) run_pending(mode);
    }
  }

  // They are sorted by type and order, so that the lanes of a panel need the same.
  void run_pending(ShiftMode mode) {
    constexpr int orders = 256;
    std::array<Index, 2 * orders + 1> starts{};
    const auto key = [](const Shift<Dim>& shift) {
      return (shift.from->in_float ? orders : 0) + shift.to_order;
    };
    for (Shift<Dim>& shift : pending_) {
      shift.from_order = shift.to_order = std::min(shift.to_order, shift.from->order);
      ++starts[key(shift) + 1];
    }
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    sorted_.resize(pending_.size());
    for (const Shift<Dim>& shift : pending_) sorted_[starts[key(shift)]++] = shift;
    pending_.clear();
    for (Index first = 0; first < sorted_.size();) {
      const int own = key(sorted_[first]);
      const Index end = starts[mode.keeps_orders ? own : own | (orders - 1)];
      operators_->shift(ShiftKind::multipole_to_local,
                        std::span(sorted_).subspan(first, end - first),
                        own >= orders && !mode.is_precise);
      first = end;
    }
  }

  std::unique_ptr<FarOperators<Real, Dim>> operators_;
  bool polynomial_;
  std::size_t shifts_at_once_;
  std::vector<Shift<Dim>> pending_, sorted_;
};

}  // namespace fmm::inline FMM_ABI::detail
