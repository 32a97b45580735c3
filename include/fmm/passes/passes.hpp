// The fast multipole method: near, up, across, down.
//
// A pyramid is a trunk, and a branch under each box of the trunk's last level. One thread takes a
// branch from end to end, in memory that stays in its cache.
#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "fmm/passes/near_field.hpp"
#include "fmm/passes/worker.hpp"

namespace fmm::inline FMM_ABI::detail {

/// The last level of the trunk of a pyramid.
inline int trunk_depth(int depth) {
  return std::max(depth - 7, std::min(depth - 3, 4)) * (depth > 3);
}

/// The arithmetic and the orders of one sum. Each far pair has a further order of its own, in
/// `SourceWork::pair_orders`.
struct Precision {
  NearArithmetic near;
  /// Multipoles are kept in float, and the branches shift them in it.
  bool float_shifts = false;
  /// By how much the orders of the boxes exceed those of the plan.
  int added_to_multipoles = 0;
  int added_to_locals = 0;  ///< at most that
  /// With `float_shifts`: the branches take all their steps in float, which rounds several times as
  /// much.
  bool float_branches = false;
};

/// Adds the sums of the strengths in a workspace to its outputs. The near field takes all
/// right-hand sides at once, and the far field those that are selected.
template <class Real, int Dim>
class Passes {
  using Store = ExpansionStore<Dim>;

 public:
  /// All three must outlive the passes. At first all right-hand sides are selected, and each pair
  /// has no order yet.
  FMM_COMPACT Passes(const Plan<Real, Dim>& plan, const RequestTable<Real, Dim>& request,
                     Workspace<Real, Dim>& workspace)
      : plan_(plan),
        request_(request),
        workspace_(workspace),
        channels_(request.channels),
        workers_(plan.threads) {
    channels_.columns = channels_.block_columns;
    sources_.push_back(
        {view_of(plan.sources), plan.source_series, &plan.rows, nullptr, &workspace.own});
    if (const auto& foreign = plan.foreign) {
      sources_.push_back(
          {foreign->view(), foreign->series, &foreign->rows, nullptr, &workspace.foreign});
    }
    for (const auto& sources : sources_) {
      for (const CouplingKind kind : far_kinds)
        sources.work->pair_orders[kind].reset((*sources.rows)[kind].entries());
    }
  }
  Passes(const Passes&) = delete;
  Passes& operator=(const Passes&) = delete;
  ~Passes() = default;

  /// The whole algorithm. A caller may run `near` and `up` beforehand, to see what they give.
  void sum(const Precision& precision) {
    near(precision.near);  // P2P
    if (!plan_.has_far_pairs()) return;
    up(precision);  // P2M, M2M
    const Side<Real, Dim> targets = target_side(precision.added_to_locals);
    across_trunk(targets);  // M2L, P2L
    down_trunk(targets);    // L2L
    for_each_branch(targets, 0.9, [&](Worker<Real, Dim>& worker) {
      across(worker);         // M2L, P2L
      down(worker, targets);  // L2L, L2P, M2P
    });
  }

  /// Adds the near field, unless that has been done.
  void near(const NearArithmetic& arithmetic) {
    if (std::exchange(has_near_field_, true)) return;
    const Portion portion(0.45);  // of the time of a usual sum
    add_near_field(plan_, request_, arithmetic, workspace_);
    select(0, channels_.columns);
  }

  /// Forms the multipoles, unless those at hand have this precision. Returns whether they are new.
  FMM_COMPACT bool up(const Precision& precision) {
    const std::pair wanted(precision.added_to_multipoles, precision.float_shifts);
    if (std::exchange(multipoles_, wanted) == wanted) return false;
    serve_order(highest_order(precision.added_to_multipoles));
    floats_ = {precision.float_shifts, precision.float_shifts && precision.float_branches};
    const bool in_float = precision.float_shifts || sizeof(Real) == 4;
    const int count = channels_.expansions();
    const Side<Real, Dim> side = side_of(sources_[0], precision.added_to_multipoles);
    Multipoles<Dim>& multipoles = workspace_.own.multipoles;
    multipoles.all.hold_subtree(1, side.tree.boxes.size());
    multipoles.all.lay_out(side, count, in_float);
    hold_trunk(side, multipoles.trunk);
    for_each_branch(side, 0.1, [&](Worker<Real, Dim>& worker) { up_branch(worker, multipoles); });
    for (int level = trunk_depth(side.tree.depth); level > 0; --level) {
      shift_level(ShiftKind::multipole_to_multipole, multipoles.trunk, level, &PhaseTimes::upward);
    }
    for (std::size_t box = 1; box < multipoles.trunk.places(); ++box) {
      copy_expansions<Real>(multipoles.trunk[box], multipoles.all[box], count);
    }
    if (plan_.foreign) {
      Multipoles<Dim>& copies = workspace_.foreign.multipoles;
      copies.all.hold_subtree(1, sources_[1].series.size());
      copies.all.describe(side_of(sources_[1], precision.added_to_multipoles), in_float);
      plan_.foreign->fetch_multipoles(plan_, side.orders, count, multipoles, copies);
    }
    return true;
  }

  /// Has the far field take `count` right-hand sides, from `column` on. `near` must have run.
  FMM_COMPACT void select(int column, int count) {
    if (std::exchange(channels_.columns, count) != count) dismiss_workers();
    outputs_ = workspace_.outputs.data() + column * channels_.output_size * block_size<Real>;
    for (auto& sources : sources_) {
      sources.strengths =
          sources.work->strengths.data() + column * channels_.strength_size * block_size<Real>;
    }
    multipoles_.reset();
  }

  void give_pairs_their_boxes_orders() const {
    for (const auto& sources : sources_) {
      for (auto& kind : sources.work->pair_orders) std::fill_n(kind.data(), kind.size(), 255);
    }
  }

  BoxOrders orders(int added) const {
    const int least = plan_.has_terms() ? std::max(channels_.derivatives, 1) : 1;
    return {channels_.derivatives, added, least, plan_.expansions->facts.max_useful_order,
            plan_.highest_orders[channels_.derivatives]};
  }

  int highest_order(int added) const { return orders(added).of(plan_.highest_orders); }

  /// Whether float has the range for multipoles of these orders.
  bool fits_float(int added) const {
    return plan_.fits_float &&
           std::max(highest_order(added), 1) <= plan_.expansions->facts.max_float_order;
  }

  const Channels<Real, Dim>& channels() const { return channels_; }
  /// The plan's own come first.
  std::span<const FarSources<Real, Dim>> sources() const { return sources_; }

  Side<Real, Dim> target_side(int added) const {
    return {view_of(plan_.targets()), plan_.target_series, orders(added), plan_.expansions.get()};
  }

  /// Calls task(i, worker) for every i below `count`, on the plan's threads.
  FMM_COMPACT void for_each(std::size_t count,
                            FunctionRef<void(std::size_t, Worker<Real, Dim>&)> task,
                            bool is_timed = true) {
    parallel_for(count, plan_.threads, [&](std::size_t i, int thread) {
      const FlushToZero flush;
      auto& worker = workers_[thread];
      if (!worker)
        worker = std::make_unique<Worker<Real, Dim>>(*plan_.expansions, channels_, served_order_);
      worker->floats = floats_;
      task(i, *worker);
    });
    for (const auto& worker : workers_) {
      if (worker && is_timed) workspace_.times.add(worker->times);
      if (worker) worker->times = {};
    }
  }

 private:
  Side<Real, Dim> side_of(const FarSources<Real, Dim>& sources, int added) const {
    return {sources.tree, sources.series, orders(added), plan_.expansions.get()};
  }

  void serve_order(int order) {
    if (order > served_order_) dismiss_workers();
    served_order_ = std::max(served_order_, order);
  }

  FMM_COMPACT void dismiss_workers() {
    for (auto& worker : workers_) worker.reset();
  }

  void hold_trunk(const Side<Real, Dim>& side, Store& trunk) const {
    trunk.hold_subtree(1, std::size_t{2} << trunk_depth(side.tree.depth));
    trunk.lay_out_zeros(side, channels_.expansions());
  }

  // The worker of each task holds zeros for its branch. All are that `share` of the time left.
  FMM_COMPACT void for_each_branch(const Side<Real, Dim>& side, double share,
                                   FunctionRef<void(Worker<Real, Dim>&)> task) {
    const int level = trunk_depth(side.tree.depth);
    const std::size_t branches = std::size_t{1} << level;
    Portion portion(share, branches);
    for_each(branches, [&](std::size_t i, Worker<Real, Dim>& worker) {
      worker.branch.hold_subtree(branches + i, std::size_t{2} << (side.tree.depth - level));
      worker.branch.lay_out_zeros(side, channels_.expansions());
      task(worker);
      portion.advance();
    });
  }

  void up_branch(Worker<Real, Dim>& worker, const Multipoles<Dim>& multipoles) const {
    const Stopwatch watch(worker.times.upward);
    const Store& branch = worker.branch;
    const std::size_t leaves = branch.places() / 2;
    worker.expand_leaves(sources_[0], branch, leaves, 2 * leaves);
    for (std::size_t first = leaves; first > 1; first /= 2) {
      worker.shift_with_parents(ShiftKind::multipole_to_multipole, branch, first, 2 * first);
    }
    for (std::size_t place = 1; place < 2 * leaves; ++place) {
      const Store& kept = place == 1 ? multipoles.trunk : multipoles.all;
      copy_expansions<Real>(branch[place], kept[branch.box(place)], channels_.expansions());
    }
  }

  FMM_COMPACT void across_trunk(const Side<Real, Dim>& targets) {
    Store& trunk = workspace_.locals;
    hold_trunk(targets, trunk);
    const std::size_t grain = std::min<std::size_t>(trunk.places(), 16);
    for_each(trunk.places() / grain, [&](std::size_t i, Worker<Real, Dim>& worker) {
      worker.add_weak_couplings(sources_, trunk, i * grain, (i + 1) * grain, {.is_precise = true});
    });
  }

  void down_trunk(const Side<Real, Dim>& targets) {
    for (int level = 1; level <= trunk_depth(targets.tree.depth); ++level) {
      shift_level(ShiftKind::local_to_local, workspace_.locals, level, &PhaseTimes::downward);
    }
  }

  void across(Worker<Real, Dim>& worker) const {
    worker.add_weak_couplings(sources_, worker.branch, 2, worker.branch.places(),
                              {.is_precise = false});
  }

  void down(Worker<Real, Dim>& worker, const Side<Real, Dim>& targets) const {
    const Stopwatch watch(worker.times.downward);
    const Store& branch = worker.branch;
    const std::size_t leaves = branch.places() / 2;
    copy_expansions<Real>(workspace_.locals[branch.box(1)], branch[1], channels_.expansions());
    for (std::size_t first = 2; first <= leaves; first *= 2) {
      worker.shift_with_parents(ShiftKind::local_to_local, branch, first, 2 * first);
    }
    for (std::size_t place = leaves; place < 2 * leaves; ++place) {
      const Index leaf = branch.box(place);
      worker.add_to_targets(sources_, leaf, branch[place], targets.tree.points(),
                            targets.tree.boxes[leaf].blocks, outputs_);
    }
  }

  FMM_COMPACT void shift_level(ShiftKind kind, const Store& trunk, int level,
                               double PhaseTimes::*phase) {
    const std::size_t first = std::size_t{1} << level;
    const std::size_t grain = std::min<std::size_t>(first, 32);
    for_each(first / grain, [&](std::size_t i, Worker<Real, Dim>& worker) {
      const Stopwatch watch(worker.times.*phase);
      worker.shift_with_parents(kind, trunk, first + i * grain, first + (i + 1) * grain);
    });
  }

  const Plan<Real, Dim>& plan_;
  const RequestTable<Real, Dim>& request_;
  Workspace<Real, Dim>& workspace_;
  Channels<Real, Dim> channels_;
  std::vector<FarSources<Real, Dim>> sources_;
  std::vector<std::unique_ptr<Worker<Real, Dim>>> workers_;  // by thread
  Real* outputs_ = nullptr;
  int served_order_ = 1;  // the highest that the workers have room for
  bool has_near_field_ = false;
  FloatSteps floats_;
  std::optional<std::pair<int, bool>> multipoles_;  // the precision of those at hand
};

}  // namespace fmm::inline FMM_ABI::detail
