// The `Site` of an evaluation on ranks: the serial passes, with messages between them.
#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <thread>
#include <vector>

#include "fmm/mpi/ghost_data.hpp"
#include "fmm/mpi/rank_plan.hpp"
#include "fmm/passes/far_field.hpp"
#include "fmm/passes/near_field.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Its members are those of `OneProcess`. All that it is given must outlive it.
template <class KernelTraits>
class RankSite {
 public:
  using Traits = KernelTraits;
  using Real = typename Traits::Real;
  static constexpr int dim = Traits::dim;

  RankSite(const Communicator& comm, const RankPlan<Traits>& own, const Options& options,
           GhostData<Traits>& ghost_data, std::uint64_t& bytes_sent)
      : comm_(comm),
        own_(&own),
        options_(options),
        ghost_data_(ghost_data),
        bytes_sent_(bytes_sent) {}

  const Plan<Traits>& plan() const { return own_->plan; }
  const Options& options() const { return options_; }

  void add_up(std::span<double> values) const { comm_.reduce(values, MPI_SUM); }
  void take_largest(std::span<double> values) const { comm_.reduce(values, MPI_MAX); }

  /// The ghosts' strengths travel during the rank's own near field.
  void add_near_field(const CompiledRequest<Traits>& request, const NearArithmetic& arithmetic,
                      Workspace<Real, dim>& workspace) const {
    const Ghosts<Traits>& ghosts = own_->ghosts;
    const std::size_t reals = request.channels.strength_reals();
    auto& mail =
        ghost_data_.pack_strengths(ghosts, plan().sources.boxes, workspace.strengths.data(), reals);
    {
      Exchange exchange(comm_, mail.out, mail.in);
      bytes_sent_ += exchange.bytes_sent();
      const auto caller = std::this_thread::get_id();
      detail::add_near_field(plan(), request, arithmetic, own_near_sources(plan(), workspace),
                             workspace, [&] {
                               if (std::this_thread::get_id() == caller) exchange.poll();
                             });
    }
    const Real* strengths = ghost_data_.unpack_strengths(ghosts, reals);
    detail::add_near_field(plan(), request, arithmetic,
                           {ghosts.near, ghosts.rows, ghosts.view(), strengths, false}, workspace,
                           [] {});
  }

  std::vector<FarSources<Real, dim>> far_sources(Workspace<Real, dim>& workspace) const {
    return {own_far_sources(plan(), workspace), ghost_data_.far_sources(own_->ghosts)};
  }

  template <class Stored>
  void share_multipoles(int count, const BoxOrders& orders, Workspace<Real, dim>& workspace) const {
    auto& mail = ghost_data_.pack_multipoles(*plan().expansion, count, orders, own_->ghosts,
                                             workspace.sources.template multipoles_in<Stored>());
    bytes_sent_ += Exchange(comm_, mail.out, mail.in).bytes_sent();
    ghost_data_.template unpack_multipoles<Stored>(*plan().expansion, count, orders, own_->ghosts);
  }

  void open(const Opening& opening) {
    opened_ = std::make_shared<RankPlan<Traits>>(*own_);
    own_ = opened_.get();
    apply(opening, opened_->plan);
    opened_->couple(comm_, options_);
  }

 private:
  const Communicator& comm_;
  const RankPlan<Traits>* own_;
  const Options& options_;
  GhostData<Traits>& ghost_data_;
  std::uint64_t& bytes_sent_;
  std::shared_ptr<RankPlan<Traits>> opened_;
};

}  // namespace fmm::inline FMM_ABI::detail
