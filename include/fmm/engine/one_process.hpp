// Where an evaluation runs: its `Site`. This one is a single process, and mpi/rank_site.hpp has the
// same members for ranks, where all but `plan`, `options` and `far_sources` are collective.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "fmm/engine/far/far_field.hpp"
#include "fmm/engine/near/near_field.hpp"
#include "fmm/engine/plan/planner.hpp"
#include "fmm/engine/workspace.hpp"

namespace fmm::inline FMM_ABI::detail {

template <class KernelTraits>
class OneProcess {
 public:
  using Traits = KernelTraits;
  using Real = typename Traits::Real;
  static constexpr int dim = Traits::dim;

  /// Both must outlive the site.
  OneProcess(const Plan<Traits>& plan, const Options& options) : plan_(&plan), options_(&options) {}

  const Plan<Traits>& plan() const { return *plan_; }
  const Options& options() const { return *options_; }

  /// These make each value the sum, or the largest, over all ranks.
  static void add_up(std::span<double> /*values*/) {}
  static void take_largest(std::span<double> /*values*/) {}

  void add_near_field(const CompiledRequest<Traits>& request, const NearArithmetic& arithmetic,
                      Workspace<Real, dim>& workspace) const {
    detail::add_near_field(*plan_, request, arithmetic, own_near_sources(*plan_, workspace),
                           workspace, [] {});
  }

  /// Once the near field is added.
  std::vector<FarSources<Real, dim>> far_sources(Workspace<Real, dim>& workspace) const {
    return {own_far_sources(*plan_, workspace)};
  }

  /// Once this process has its own multipoles, with `count` expansions a box.
  template <class Stored>
  static void share_multipoles(int /*count*/, const BoxOrders& /*orders*/,
                               Workspace<Real, dim>& /*workspace*/) {}

  /// Goes on with a copy of the plan that is coupled anew.
  void open(const Opening& opening) {
    opened_ = std::make_shared<Plan<Traits>>(*plan_);
    plan_ = opened_.get();
    apply(opening, *opened_);
    couple_own_sources(*options_, *opened_);
    finish_plan(*options_, *opened_);
  }

 private:
  const Plan<Traits>* plan_;
  const Options* options_;
  std::shared_ptr<Plan<Traits>> opened_;
};

}  // namespace fmm::inline FMM_ABI::detail
