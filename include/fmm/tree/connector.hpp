// Decides how pairs of boxes are coupled.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <span>
#include <vector>

#include "fmm/core/function_ref.hpp"
#include "fmm/tree/box_lanes.hpp"
#include "fmm/tree/couplings.hpp"
#include "fmm/tree/criterion.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Gives the verdict on a pair of boxes that meets the criterion.
template <int Dim>
using Judge = FunctionRef<Verdict(PairGeometry<Dim>& pair, Index target, Index source)>;

/// Gives the same verdicts on a batch of well-separated pairs.
using BatchJudge = FunctionRef<void(const SeparatedPairs&, std::array<Verdict, batch_size>&)>;

using CouplingLogs = std::array<RowLog<Coupling>, coupling_kinds>;

/// Finds couplings by the paper's rule: a box examines the strong connections of its parent, and
/// what is not well separated from it stays strong. Of two such boxes the larger is opened.
///
/// No processor predicts those decisions, so they are made for a batch of pairs, a bit for each.
template <class Real, int Dim>
class alignas(cache_line) Connector {
 public:
  /// `batch_judge` may be null.
  Connector(TreeView<Real, Dim> targets, TreeView<Real, Dim> sources, const CouplingRules& rules,
            Judge<Dim> judge, const BatchJudge* batch_judge, CouplingLogs& logs, int thread)
      : targets_(targets),
        sources_(sources),
        rules_(rules),
        judge_(judge),
        batch_judge_(batch_judge),
        logs_(logs),
        thread_(thread) {}

  /// Logs the couplings within some pairs, as `task`. If there are n lists `deferred`, a pair whose
  /// target is box n + i goes to list i instead.
  void run(std::size_t task, std::span<const BoxPair> pairs,
           std::span<std::vector<BoxPair>> deferred) {
    stack_.resize(std::max(stack_.size(), pairs.size()));
    std::size_t size = std::copy(pairs.begin(), pairs.end(), stack_.begin()) - stack_.begin();
    while (size > 0) {
      std::size_t count = std::min(size, batch_size);
      size -= count;
      if (stack_.size() < size + 3 * batch_size) stack_.resize(2 * size + 3 * batch_size);
      std::copy_n(&stack_[size], batch_size, batch_.begin());
      if (!deferred.empty()) count = defer(count, deferred);
      if (count == 0) continue;
      std::fill(batch_.begin() + count, batch_.end(), batch_[0]);
      size = static_cast<std::size_t>(examine(count, &stack_[size]) - stack_.data());
    }
    for (auto& log : logs_) log.end_task(thread_, task);
  }

 private:
  using Bits = std::uint64_t;

  // What holds for each pair (a, b) of the batch.
  struct Facts {
    Bits separated = 0, are_points = 0, a_larger = 0, b_larger = 0, a_twice = 0, b_twice = 0;
  };

  template <class Visit>
  void for_each(Bits bits, Visit visit) const {
    for (; bits != 0; bits &= bits - 1) visit(batch_[std::countr_zero(bits)]);
  }

  // Those of `bits` for which holds(pair, a, b).
  template <class Holds>
  Bits those(Bits bits, Holds holds) const {
    Bits kept = 0;
    for (; bits != 0; bits &= bits - 1) {
      const BoxPair pair = batch_[std::countr_zero(bits)];
      kept |= Bits{holds(pair, targets_.boxes[pair.target], sources_.boxes[pair.source])}
              << std::countr_zero(bits);
    }
    return kept;
  }

  std::size_t defer(std::size_t count, std::span<std::vector<BoxPair>> deferred) {
    std::size_t kept = 0;
    for (const BoxPair pair : std::span(batch_).first(count)) {
      if (pair.target >= deferred.size()) {
        deferred[pair.target - deferred.size()].push_back(pair);
      } else {
        batch_[kept++] = pair;
      }
    }
    return kept;
  }

  [[gnu::flatten]] Facts measure(std::size_t count) const {
    using V = Simd<double>;
    Facts facts;
    for (std::size_t first = 0; first < count; first += V::size) {
      const BoxLanes<Dim> a(targets_.boxes.data(), &batch_[first], &BoxPair::target, softens_);
      const BoxLanes<Dim> b(sources_.boxes.data(), &batch_[first], &BoxPair::source, softens_);
      const auto note = [first](Bits& bits, auto holds) {
        bits |= Bits{bits_of<double>(holds)} << first;
      };
      note(facts.separated, well_separated(a, b, rules_.theta));
      note(facts.are_points, a.radius + b.radius == V(0));
      note(facts.a_larger, a.radius > b.radius);
      note(facts.b_larger, b.radius > a.radius);
      note(facts.a_twice, a.radius > b.radius + b.radius);
      note(facts.b_twice, b.radius > a.radius + a.radius);
    }
    return facts;
  }

  // Writes the pairs that those of the batch open into from `opened` on, and returns their end.
  BoxPair* examine(std::size_t count, BoxPair* opened) {
    const Facts facts = measure(count);
    Bits left = ~Bits{0} >> (batch_size - count);
    // Softening may separate a box from itself, but a mutual pair is listed at both its ends.
    Bits separated = facts.separated & left;
    if (softens_ || !rules_.parent_coupling || has_clearance_) {
      separated = those(separated, [&](BoxPair pair, const auto& a, const auto& b) {
        const bool may_couple = rules_.parent_coupling ||
                                (excess_height(a, b) == 0 && (targets_.depth - a.level) % Dim == 0);
        return may_couple && !is_self(pair) && are_clear(a, b);
      });
    }
    left &= ~judge_separated(separated);
    const Bits at_one_place =
        those(left & facts.are_points, [](BoxPair, const auto& a, const auto& b) {
          return a.centre == b.centre && a.most_squared_width + b.most_squared_width == 0;
        });
    log_all(coincident, at_one_place);
    left &= ~at_one_place;

    Bits a_leaf = 0, b_leaf = 0, special = 0;
    for (Bits bits = left; bits != 0; bits &= bits - 1) {
      const Bits bit = bits & (~bits + 1);
      const BoxPair pair = batch_[std::countr_zero(bits)];
      const Index child = sources_.boxes[pair.source].child;
      a_leaf |= targets_.boxes[pair.target].is_leaf() ? bit : 0;
      b_leaf |= child == 0 ? bit : 0;
      special |= pair.source == pair.target || child == Box<Dim>::absent ? bit : 0;
    }
    if (rules_.exchanged_criterion) {
      // Between two leaves of about one size, the direct sum is always the cheaper.
      const Bits wide = (a_leaf & (facts.a_twice | (facts.a_larger & ~b_leaf))) |
                        (b_leaf & (facts.b_twice | (facts.b_larger & ~a_leaf)));
      left &= ~those(wide, [&](BoxPair pair, const auto& a, const auto& b) {
        return (a.radius > b.radius ? b : a).blocks.size() >= rules_.least_exchanged &&
               exchange(pair.target, pair.source);
      });
    }
    log_all(strong, left & a_leaf & b_leaf);
    left &= ~(a_leaf & b_leaf);

    const Bits b_larger = rules_.parent_coupling
                              ? facts.b_larger
                              : those(left, [&](BoxPair, const auto& a, const auto& b) {
                                  return excess_height(a, b) < 0;
                                });
    return open(left, ~b_leaf & (a_leaf | b_larger), special, opened);
  }

  // Only the `special` pairs may be a box with itself, or have a source that cannot be opened.
  BoxPair* open(Bits pairs, Bits at_source, Bits special, BoxPair* opened) {
    const Bits self = those(pairs & special,
                            [&](BoxPair pair, const auto&, const auto&) { return is_self(pair); });
    const Bits absent = those(pairs & special & at_source, [](BoxPair, const auto&, const auto& b) {
      return b.child == Box<Dim>::absent;
    });
    log_all(unresolved, absent);
    pairs &= ~(self | absent);
    for_each(self, [&](BoxPair pair) {  // of two mutual siblings, the first takes the pair
      const Index child = targets_.boxes[pair.target].child;
      for (const BoxPair part : {BoxPair{child + 1, child + 1}, {child, child + 1}, {child, child}})
        *opened++ = part;
    });
    for_each(pairs & ~at_source, [&](BoxPair pair) {
      const Index child = targets_.boxes[pair.target].child;
      *opened++ = {child + 1, pair.source};
      *opened++ = {child, pair.source};
    });
    for_each(pairs & at_source, [&](BoxPair pair) {
      const Index child = sources_.boxes[pair.source].child;
      *opened++ = {pair.target, child + 1};
      *opened++ = {pair.target, child};
    });
    return opened;
  }

  // Returns those that need not be opened.
  Bits judge_separated(Bits separated) {
    if (separated == 0) return 0;
    std::size_t count = 0;
    for_each(separated, [&](BoxPair pair) { judged_.boxes[count++] = pair; });
    judged_.count = count;
    judged_.measure(targets_.boxes.data(), sources_.boxes.data(), softens_);
    if (batch_judge_ != nullptr) (*batch_judge_)(judged_, verdicts_);
    for (std::size_t i = 0; i < count && batch_judge_ == nullptr; ++i) {
      const auto [target, source] = judged_.boxes[i];
      auto pair =
          judged_.geometry(i, targets_.boxes[target], sources_.boxes[source], rules_.mutual);
      verdicts_[i] = judge_(pair, target, source);
    }
    Bits settled = 0;
    auto* logged = logs_[weak].room(thread_, count);
    for (std::size_t i = 0; i < count; ++i, separated &= separated - 1) {
      const Verdict verdict = verdicts_[i];
      *logged = {judged_.boxes[i].target, {judged_.boxes[i].source, verdict.orders}};
      logged += static_cast<int>(verdict.action == Verdict::expand);
      settled |= Bits{verdict.action != Verdict::open} << std::countr_zero(separated);
    }
    logs_[weak].end_at(thread_, logged);
    return settled;
  }

  bool is_self(BoxPair pair) const { return rules_.mutual && pair.source == pair.target; }

  int excess_height(const Box<Dim>& target, const Box<Dim>& source) const {
    return (targets_.depth - target.level) - (sources_.depth - source.level);
  }

  // Whether the cores of their points have died out between two boxes.
  bool are_clear(const Box<Dim>& a, const Box<Dim>& b, double known_gap = 0) const {
    if (!has_clearance_) return true;
    const double least = std::max(
        rules_.least_gap,
        std::sqrt(rules_.squared_clearance * (a.most_squared_width + b.most_squared_width)));
    return known_gap >= least || has_gap(a, b, least);
  }

  // Tries the criterion with r and R exchanged, where the wider box is a leaf.
  [[gnu::noinline]] bool exchange(Index target, Index source) {
    const Box<Dim>& a = targets_.boxes[target];
    const Box<Dim>& b = sources_.boxes[source];
    const bool wide_target = a.radius > b.radius;
    auto pair = wide_target ? pointwise_pair(a, targets_.coordinates, b, true, rules_.mutual)
                            : pointwise_pair(b, sources_.coordinates, a, false, rules_.mutual);
    if (!(pair.ratio <= rules_.theta &&
          are_clear(a, b, pair.distance - std::min(a.radius, b.radius))))
      return false;
    const Verdict verdict = judge_(pair, target, source);
    if (verdict.action == Verdict::expand) {
      logs_[wide_target ? multipole_to_particle : particle_to_local].push(thread_, target,
                                                                          {source, verdict.orders});
    }
    return verdict.action != Verdict::open;
  }

  void log_all(CouplingKind kind, Bits pairs) {
    if (pairs == 0) return;
    auto* logged = logs_[kind].room(thread_, batch_size);
    for_each(pairs, [&](BoxPair pair) { *logged++ = {pair.target, {pair.source, {}}}; });
    logs_[kind].end_at(thread_, logged);
  }

  TreeView<Real, Dim> targets_;
  TreeView<Real, Dim> sources_;
  CouplingRules rules_;
  Judge<Dim> judge_;
  const BatchJudge* batch_judge_;
  CouplingLogs& logs_;
  int thread_;
  bool softens_ = targets_.squared_widths != nullptr || sources_.squared_widths != nullptr;
  bool has_clearance_ = rules_.squared_clearance > 0 || rules_.least_gap > 0;
  std::vector<BoxPair> stack_;
  PairBatch batch_{};
  SeparatedPairs judged_;
  std::array<Verdict, batch_size> verdicts_;
};

}  // namespace fmm::inline FMM_ABI::detail
