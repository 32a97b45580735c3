// Where an evaluation runs: its `Site`. This one is a single process, and mpi/rank_site.hpp has the
// same members for ranks, where all but `plan`, `options` and `far_sources` are collective.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "fmm/engine/planner.hpp"
#include "fmm/passes/far_field.hpp"
#include "fmm/passes/near_field.hpp"
#include "fmm/passes/workspace.hpp"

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

  FMM_COMPACT void add_near_field(const CompiledRequest<Traits>& request,
                                  const NearArithmetic& arithmetic,
                                  Workspace<Real, dim>& workspace) const {
    detail::add_near_field(*plan_, request, arithmetic, own_near_sources(*plan_, workspace),
                           workspace, [] {});
    const auto& images = plan_->images;
    if (images.empty()) return;
    images.copy_strengths(workspace.strengths.data(), request.channels.strength_reals(),
                          workspace.image_strengths);
    detail::add_near_field(
        *plan_, request, arithmetic,
        {images.near, images.rows, images.view(), workspace.image_strengths.data(), false},
        workspace, [] {});
  }

  /// Once the near field is added.
  std::vector<FarSources<Real, dim>> far_sources(Workspace<Real, dim>& workspace) const {
    const auto& images = plan_->images;
    if (images.empty()) return {own_far_sources(*plan_, workspace)};
    return {own_far_sources(*plan_, workspace),
            {images.view(), images.series, &images.rows, workspace.image_strengths.data(),
             &workspace.images, images.originals, &workspace.source_trunk}};
  }

  /// Once this process has its own multipoles, with `count` expansions a box.
  template <class Stored>
  void share_multipoles(int count, const BoxOrders& orders, Workspace<Real, dim>& workspace) const {
    const auto& images = plan_->images;
    if (images.empty()) return;
    const auto& own = workspace.sources.template multipoles_in<Stored>();
    auto& copies = workspace.images.template multipoles_in<Stored>();
    copies.describe(*plan_->expansion, {images.view(), images.series, orders}, images.boxes.size(),
                    [](std::size_t box) { return box; });
    for (std::size_t box = 1; box < images.boxes.size(); ++box) {
      copies.attach(box, own[images.originals[box]].data, count);
    }
  }

  /// Goes on with a copy of the plan that is coupled anew.
  FMM_COMPACT void open(const Opening& opening) {
    opened_ = std::make_shared<Plan<Traits>>(*plan_);
    plan_ = opened_.get();
    apply(opening, *opened_);
    couple_all(*options_, *opened_);
  }

 private:
  const Plan<Traits>* plan_;
  const Options* options_;
  std::shared_ptr<Plan<Traits>> opened_;
};

}  // namespace fmm::inline FMM_ABI::detail
