// What the passes of one evaluation share: each thread's tools, and the shifts between levels.
#pragma once

#include <algorithm>
#include <memory>
#include <optional>
#include <vector>

#include "fmm/expansion/operators/point_operators.hpp"
#include "fmm/expansion/operators/shift_batch.hpp"
#include "fmm/passes/branches.hpp"
#include "fmm/passes/expansion_store.hpp"
#include "fmm/passes/phase_times.hpp"

namespace fmm::inline FMM_ABI::detail {

/// `Stored` is the type in which multipoles are kept, and in which the branches shift them.
template <class Family, class Stored>
class PassContext {
 public:
  using Real = typename Family::Real;
  static constexpr int dim = Family::dim;
  using Store = ExpansionStore<Real, dim>;

  struct PendingShift {
    const Slot<Stored, dim>* from;
    Index place;
    int order;
  };

  struct Worker {
    FMM_COMPACT Worker(const Family& family, const Channels<Real, dim>& channels, int order)
        : points(family, channels, order), shifts(family, channels, order) {
      if constexpr (!std::is_same_v<Stored, Real>) narrow_shifts.emplace(family, channels, order);
    }

    PointOperators<Family> points;
    ShiftBatch<Family, Real> shifts;
    std::optional<ShiftBatch<Family, Stored>> narrow_shifts;
    Store branch;
    std::vector<PendingShift> pending, sorted;
    bool keeps_orders = false;  ///< else a shift may get the higher order of others in its panel
    PhaseTimes times;
  };

  PassContext(const Family& family, const Channels<Real, dim>& channels, int highest_order,
              int threads)
      : family(family), channels(channels), highest_order_(highest_order), workers_(threads) {}

  /// Calls task(i, worker) for every i below `count`.
  template <class WorkerTask>
  void for_each(std::size_t count, WorkerTask task) {
    parallel_for(count, static_cast<int>(workers_.size()), [&](std::size_t i, int thread) {
      const FlushToZero flush;
      auto& worker = workers_[thread];
      if (!worker) worker = std::make_unique<Worker>(family, channels, highest_order_);
      task(i, *worker);
    });
  }

  /// Lays out zeroed expansions for `root` and `height` levels under it.
  void prepare(Store& store, const Side<Real, dim>& side, std::size_t root, int height) const {
    store.lay_out(family, side, channels.expansions(), std::size_t{2} << height,
                  [root](std::size_t place) { return box_in_subtree(root, place); });
    store.clear();
  }

  /// Has the worker shift between a box and its parent, by its next flush at the latest.
  static void shift_with_parent(ShiftKind kind, const Slot<Real, dim>& child,
                                const Slot<Real, dim>& parent, Worker& worker) {
    if (parent.order == 0) return;
    const bool up = kind == ShiftKind::multipole_to_multipole;
    const auto& from = up ? child : parent;
    const auto& to = up ? parent : child;
    // Between polynomials, the terms of the child above its parent's order play no part.
    const int most = Family::polynomial ? parent.order : Family::max_order;
    worker.shifts.add(kind, from, std::min(from.order, most), to, std::min(to.order, most),
                      offset_between(from, to));
  }

  /// Shifts between the places from `begin` to `end`, on one level of `store`, and their parents.
  static void shift_with_parents(ShiftKind kind, const Store& store, std::size_t begin,
                                 std::size_t end, Worker& worker) {
    for (std::size_t place = begin; place < end; ++place) {
      shift_with_parent(kind, store[place], store[place / 2], worker);
    }
    worker.shifts.flush();
  }

  /// The same for a whole level of the trunk.
  void shift_level(ShiftKind kind, const Store& trunk, int level, double PhaseTimes::*phase) {
    const std::size_t first = std::size_t{1} << level;
    const std::size_t grain = std::min<std::size_t>(first, 32);
    for_each(first / grain, [&](std::size_t i, Worker& worker) {
      const Stopwatch watch(worker.times.*phase);
      shift_with_parents(kind, trunk, first + i * grain, first + (i + 1) * grain, worker);
    });
  }

  void add_times_to(PhaseTimes& total) const {
    for (const auto& worker : workers_) {
      if (!worker) continue;
      total.upward += worker->times.upward;
      total.far += worker->times.far;
      total.wide_leaves += worker->times.wide_leaves;
      total.downward += worker->times.downward;
    }
  }

  const Family& family;
  const Channels<Real, dim>& channels;

 private:
  int highest_order_;
  std::vector<std::unique_ptr<Worker>> workers_;
};

}  // namespace fmm::inline FMM_ABI::detail
