// Which source boxes each target box is coupled to, and how.
#pragma once

#include <algorithm>
#include <array>
#include <span>
#include <vector>

#include "fmm/core/function_ref.hpp"
#include "fmm/core/pair.hpp"
#include "fmm/core/threads.hpp"
#include "fmm/tree/criterion.hpp"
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

/// Gives the verdict on a pair of boxes that meets the criterion.
template <int Dim>
using Judge = FunctionRef<Verdict(PairGeometry<Dim>& pair, Index target, Index source)>;

using CouplingLogs = std::array<RowLog<Coupling>, coupling_kinds>;

/// Finds couplings by the paper's rule: a box examines the strong connections of its parent, and
/// what is not well separated from it stays strong. Of two such boxes the larger is opened.
template <class Real, int Dim>
class Connector {
 public:
  Connector(TreeView<Real, Dim> targets, TreeView<Real, Dim> sources, const CouplingRules& rules,
            Judge<Dim> judge, CouplingLogs& logs, int thread)
      : targets_(targets),
        sources_(sources),
        rules_(rules),
        judge_(judge),
        logs_(logs),
        thread_(thread) {
    inherited_.resize(targets.depth + 1);
  }

  /// Logs the couplings of `root` and its descendants above `stop_level`, as `task`. The candidates
  /// for the boxes on that level go to `pending`, in order.
  void run(std::size_t task, Index root, const std::vector<Index>& candidates, int stop_level,
           std::vector<std::vector<Index>>& pending) {
    descend(root, candidates, stop_level, pending);
    for (auto& log : logs_) log.end_task(thread_, task);
  }

 private:
  void descend(Index target, std::span<const Index> candidates, int stop_level,
               std::vector<std::vector<Index>>& pending) {
    const Box<Dim>& box = targets_.boxes[target];
    if (box.level == stop_level) {
      pending.emplace_back(candidates.begin(), candidates.end());
      return;
    }
    std::vector<Index>& still_strong = inherited_[box.level];
    still_strong.clear();
    for (const Index source : candidates) examine(box, target, source, still_strong);
    if (box.is_leaf()) return;
    // Of two mutual siblings, the first takes the pair.
    const bool has_siblings =
        rules_.mutual && !still_strong.empty() && still_strong[0] == box.child;
    descend(box.child, still_strong, stop_level, pending);
    descend(box.child + 1, std::span(still_strong).subspan(has_siblings ? 1 : 0), stop_level,
            pending);
  }

  void examine(const Box<Dim>& a, Index target, Index source, std::vector<Index>& still_strong) {
    const Box<Dim>& b = sources_.boxes[source];
    const int a_height = targets_.depth - a.level;
    const int b_height = sources_.depth - b.level;
    const bool may_couple = rules_.parent_coupling || (a_height == b_height && a_height % Dim == 0);
    // Softening may separate a box from itself, but a mutual pair is listed at both its ends.
    const bool is_self = rules_.mutual && source == target;
    if (may_couple && well_separated(a, b, rules_.theta) && !is_self && are_clear(a, b)) {
      auto pair = box_pair(a, b, rules_.mutual);
      if (settle(weak, target, source, judge_(pair, target, source))) return;
    }
    if (a.radius + b.radius == 0 && a.centre == b.centre && a.ceiling + b.ceiling == 0) {
      return log(coincident, target, source);
    }
    // Between two leaves of about one size, the direct sum is always the cheaper.
    const auto is_wide = [](const Box<Dim>& leaf, const Box<Dim>& other) {
      return leaf.radius > (other.is_leaf() ? 2 : 1) * other.radius && leaf.is_leaf();
    };
    if (rules_.exchanged_criterion && (is_wide(a, b) || is_wide(b, a)) && exchange(target, source))
      return;
    if (a.is_leaf() && b.is_leaf()) return log(strong, target, source);

    if (is_self) {
      still_strong.insert(still_strong.end(), {b.child, b.child + 1});
      return;
    }
    const bool a_is_larger = rules_.parent_coupling ? a.radius >= b.radius : a_height >= b_height;
    if (b.is_leaf() || (!a.is_leaf() && a_is_larger)) return still_strong.push_back(source);
    if (b.child == Box<Dim>::absent) return log(unresolved, target, source);
    examine(a, target, b.child, still_strong);
    examine(a, target, b.child + 1, still_strong);
  }

  // Whether the cores of their points have died out between two boxes.
  bool are_clear(const Box<Dim>& a, const Box<Dim>& b, double known_gap = 0) const {
    if (rules_.squared_clearance == 0) return true;
    const double gap = std::max(gap_between(a, b), known_gap);
    return gap * gap >= rules_.squared_clearance * (a.ceiling + b.ceiling);
  }

  // Tries the criterion with r and R exchanged, where the wider box is a leaf.
  [[gnu::noinline]] bool exchange(Index target, Index source) {
    const Box<Dim>& a = targets_.boxes[target];
    const Box<Dim>& b = sources_.boxes[source];
    const bool wide_target = a.radius > b.radius;
    auto pair = wide_target ? pointwise_pair(a, targets_.coordinates, b, true, rules_.mutual)
                            : pointwise_pair(b, sources_.coordinates, a, false, rules_.mutual);
    return pair.ratio <= rules_.theta &&
           are_clear(a, b, pair.distance - std::min(a.radius, b.radius)) &&
           settle(wide_target ? multipole_to_particle : particle_to_local, target, source,
                  judge_(pair, target, source));
  }

  bool settle(CouplingKind kind, Index target, Index source, const Verdict& verdict) {
    if (verdict.action == Verdict::expand) log(kind, target, source, verdict.orders);
    return verdict.action != Verdict::open;
  }

  void log(CouplingKind kind, Index target, Index source, Orders orders = {}) {
    logs_[kind].push(thread_, target, {source, orders});
  }

  TreeView<Real, Dim> targets_;
  TreeView<Real, Dim> sources_;
  CouplingRules rules_;
  Judge<Dim> judge_;
  CouplingLogs& logs_;
  int thread_;
  std::vector<std::vector<Index>> inherited_;  // by level
};

/// Couples a pyramid of targets to the source trees under `source_roots`.
template <class Real, int Dim>
FMM_COMPACT void connect(const Pyramid<Real, Dim>& targets, TreeView<Real, Dim> sources,
                         const std::vector<Index>& source_roots, const CouplingRules& rules,
                         Judge<Dim> judge, int threads, Connectivity& rows) {
  const int task_level = std::max(targets.depth - 8, std::min(targets.depth / 2, 5));
  const Index tasks = Index{1} << task_level;
  if (targets.depth < 7) threads = 1;
  CouplingLogs logs;
  logs.fill({tasks + 1, threads});
  const std::size_t usual_pairs = targets.first_leaf() * std::size_t{Dim == 2 ? 16 : 64};
  for (const CouplingKind kind : {weak, strong}) logs[kind].expect(usual_pairs / threads);
  std::vector<Connector<Real, Dim>> connectors;
  connectors.reserve(threads);
  for (int thread = 0; thread < threads; ++thread) {
    connectors.emplace_back(view_of(targets), sources, rules, judge, logs, thread);
  }
  std::vector<std::vector<Index>> pending;
  connectors[0].run(tasks, 1, source_roots, task_level, pending);
  parallel_for(tasks, threads, [&](std::size_t task, int thread) {
    connectors[thread].run(task, static_cast<Index>(tasks + task), pending[task], -1, pending);
  });

  const RowLog<Coupling> none;
  const auto mirror_of = [&](int kind) -> const RowLog<Coupling>& {
    if (!rules.mutual || kind == strong || kind == unresolved) return none;
    if (kind == particle_to_local) return logs[multipole_to_particle];
    return logs[kind == multipole_to_particle ? particle_to_local : kind];
  };
  for (int kind = 0; kind < coupling_kinds; ++kind) {
    rows[kind].assign(targets.boxes.size(), logs[kind], mirror_of(kind), threads);
  }
}

}  // namespace fmm::inline FMM_ABI::detail
