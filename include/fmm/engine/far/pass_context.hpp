// What the passes of one evaluation share: the division into branches, and each thread's tools.
#pragma once

#include <algorithm>
#include <bit>
#include <chrono>
#include <memory>
#include <optional>
#include <vector>

#include "fmm/engine/far/point_operators.hpp"
#include "fmm/engine/far/shift_batch.hpp"
#include "fmm/engine/plan/box_series.hpp"

namespace fmm::inline FMM_ABI::detail {

/// A pyramid is a trunk, and a branch under each box of the trunk's last level. One thread takes a
/// branch from end to end, in memory that stays in its cache.
inline int trunk_depth(int depth) {
  return std::max(depth - 7, std::min(depth - 3, 4)) * (depth > 3);
}

/// The box in `place` of the subtree under `root`, whose places are numbered like a pyramid's
/// boxes.
inline std::size_t box_in_subtree(std::size_t root, std::size_t place) {
  if (place == 0) return 0;
  const std::size_t first = std::bit_floor(place);
  return root * first + (place - first);
}

/// Seconds spent in each phase, added over the threads.
struct PhaseTimes {
  double transfer = 0;     ///< strengths in and outputs out
  double near = 0;         ///< P2P
  double upward = 0;       ///< P2M and M2M
  double far = 0;          ///< M2L
  double wide_leaves = 0;  ///< P2L and M2P
  double downward = 0;     ///< L2L and L2P
};

/// Adds its lifetime to a total.
class Stopwatch {
 public:
  explicit Stopwatch(double& total) : total_(total) {}
  Stopwatch(const Stopwatch&) = delete;
  Stopwatch& operator=(const Stopwatch&) = delete;
  ~Stopwatch() { total_ += std::chrono::duration<double>(Clock::now() - start_).count(); }

 private:
  using Clock = std::chrono::steady_clock;
  double& total_;
  Clock::time_point start_ = Clock::now();
};

/// A pyramid, with the series of its boxes.
template <class Real, int Dim>
struct Side {
  TreeView<Real, Dim> tree;
  std::span<const BoxSeries> series;
};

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
    Worker(const Family& family, const Channels<Real, dim>& channels, int order)
        : points(family, channels, order), shifts(family, channels, order) {
      if constexpr (!std::is_same_v<Stored, Real>) narrow_shifts.emplace(family, channels, order);
    }

    PointOperators<Family> points;
    ShiftBatch<Family, Real> shifts;
    std::optional<ShiftBatch<Family, Stored>> narrow_shifts;
    Store branch;
    std::vector<PendingShift> pending, sorted;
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

  int order_of(const Coupling& pair) const {
    return channels.order_of(pair.orders, Family::max_order);
  }

  /// Lays out zeroed expansions for `root` and `height` levels under it.
  void prepare(Store& store, const Side<Real, dim>& side, std::size_t root, int height) const {
    store.lay_out(family, side.tree.boxes, side.series, channels, std::size_t{2} << height,
                  [root](std::size_t place) { return box_in_subtree(root, place); });
    store.clear();
  }

  /// Shifts between the places from `begin` to `end`, on one level of `store`, and their parents.
  static void shift_with_parents(ShiftKind kind, const Store& store, std::size_t begin,
                                 std::size_t end, Worker& worker) {
    const bool up = kind == ShiftKind::multipole_to_multipole;
    for (std::size_t place = begin; place < end; ++place) {
      if (store[place / 2].order == 0) continue;
      const auto& from = store[up ? place : place / 2];
      const auto& to = store[up ? place / 2 : place];
      // Between polynomials, the terms of the child above its parent's order play no part.
      const int most = Family::polynomial ? store[place / 2].order : Family::max_order;
      worker.shifts.add(kind, from, std::min(from.order, most), to, std::min(to.order, most),
                        offset_between(from, to));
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
