// The far field of some right-hand sides: its passes, in float or in full precision.
#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "fmm/accuracy/rehearsal.hpp"
#include "fmm/passes/downward.hpp"
#include "fmm/passes/upward.hpp"
#include "fmm/passes/workspace.hpp"
#include "fmm/plan/plan.hpp"

namespace fmm::inline FMM_ABI::detail {

template <class Traits, class Real, int Dim>
FarSources<Real, Dim> own_far_sources(const Plan<Traits>& plan, Workspace<Real, Dim>& workspace) {
  return {view_of(plan.sources), plan.source_series, &plan.rows, workspace.strengths.data(),
          &workspace.sources};
}

/// `Site` is as in one_process.hpp.
template <class Site>
class FarField {
  using Traits = typename Site::Traits;
  using Real = typename Traits::Real;
  using Family = typename Traits::Expansion;
  static constexpr int dim = Traits::dim;

 public:
  /// For `count` of the workspace's right-hand sides, from `column` on.
  FMM_COMPACT FarField(const Site& site, Channels<Real, dim> channels, int column, int count,
                       Workspace<Real, dim>& workspace)
      : site_(site),
        plan_(site.plan()),
        channels_(channels),
        workspace_(workspace),
        outputs_(workspace.outputs.data() + column * channels.output_size * block_size<Real>),
        sources_(site.far_sources(workspace)) {
    channels_.columns = count;
    for (auto& sources : sources_) {
      sources.strengths += column * channels.strength_size * block_size<Real>;
      for (const CouplingKind kind : far_kinds) {
        sources.work->pair_orders[kind].reset((*sources.rows)[kind].entries());
      }
    }
  }

  const Channels<Real, dim>& channels() const { return channels_; }
  /// The first are this process's own.
  std::span<const FarSources<Real, dim>> sources() const { return sources_; }
  Side<Real, dim> targets(int extra) const {
    return {view_of(plan_.targets()), plan_.target_series, orders(extra)};
  }
  BoxOrders orders(int extra) const {
    const int least = plan_.has_terms() ? std::max(channels_.derivatives, 1) : 1;
    return {channels_.derivatives, extra, least, max_useful_order(*plan_.expansion),
            plan_.highest_orders[channels_.derivatives]};
  }
  int highest_order(int extra) const { return std::max(1, orders(extra).of(plan_.highest_orders)); }

  void give_pairs_their_boxes_orders() const {
    for (const auto& sources : sources_) {
      for (auto& kind : sources.work->pair_orders) std::fill_n(kind.data(), kind.size(), 255);
    }
  }

  /// Whether float has the range for multipoles of these orders.
  bool fits_float(int extra) const {
    return can_shift_in_float<Traits> && plan_.fits_float &&
           highest_order(extra) <= max_float_order(*plan_.expansion);
  }

  /// The multipoles, `extra` orders above the plan's. With `in_float` they are kept in float, and
  /// the branches shift them in it.
  FMM_COMPACT void go_up(int extra, bool in_float) {
    source_extra_ = extra;
    in_float_ = in_float;
    with_context(extra, true, [&]<class Stored>(auto& context, Stored) {
      const Side<Real, dim> own{sources_[0].tree, sources_[0].series, orders(extra)};
      upward_pass(context, own, sources_[0].strengths, workspace_.source_trunk,
                  workspace_.sources.template multipoles_in<Stored>());
      site_.template share_multipoles<Stored>(channels_.expansions(), own.orders, workspace_);
    });
  }

  /// Replaces the moments of all source boxes by those of their multipoles.
  void measure() const {
    with_stored([&]<class Stored>(Stored) {
      for (const auto& sources : sources_) {
        const auto& multipoles = sources.work->template multipoles_in<Stored>();
        Moments* moments = reset_moments(sources.work->moments, sources.series.size());
        parallel_ranges(sources.series.size(), 1024, plan_.threads,
                        [&](std::size_t begin, std::size_t end, int) {
                          for (std::size_t box = begin; box < end; ++box) {
                            moments[box] = measure_moments(*plan_.expansion, channels_,
                                                           multipoles[box], sources.series[box]);
                          }
                        });
      }
    });
  }

  /// As `detail::rehearse`, with local expansions `extra` orders above the plan's.
  void rehearse(int extra, std::span<const Index> boxes, SampleTable& table, int first) const {
    with_context(extra, false, [&](auto& context, auto) {
      detail::rehearse(context, sources(), targets(extra), plan_.samples, boxes, workspace_.trunk,
                       table, first);
    });
  }

  /// Adds the far field to the outputs, once all pairs have their orders. Returns the highest
  /// order.
  int go_down(int extra) const {
    with_context(extra, true, [&](auto& context, auto) {
      downward_pass(context, sources(), targets(extra), workspace_.trunk, outputs_);
    });
    return highest_order(std::max(extra, source_extra_));
  }

 private:
  template <class Pass>
  void with_stored(Pass pass) const {
    if constexpr (can_shift_in_float<Traits>) {
      if (in_float_) return pass(float{});
    }
    pass(Real{});
  }

  template <class Pass>
  void with_context(int extra, bool is_timed, Pass pass) const {
    with_stored([&]<class Stored>(Stored) {
      PassContext<Family, Stored> context(*plan_.expansion, channels_,
                                          highest_order(std::max(extra, source_extra_)),
                                          plan_.threads);
      pass(context, Stored{});
      if (is_timed) context.add_times_to(workspace_.times);
    });
  }

  const Site& site_;
  const Plan<Traits>& plan_;
  Channels<Real, dim> channels_;
  Workspace<Real, dim>& workspace_;
  Real* outputs_;
  std::vector<FarSources<Real, dim>> sources_;
  int source_extra_ = 0;
  bool in_float_ = false;
};

}  // namespace fmm::inline FMM_ABI::detail
