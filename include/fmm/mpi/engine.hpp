// What an evaluator on ranks owns. Strengths go to the owners of their points, and outputs return.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <utility>
#include <vector>

#include "fmm/engine/engine.hpp"
#include "fmm/mpi/ranks.hpp"

namespace fmm::inline FMM_ABI::detail {

/// The same components, for points whose numbers lie together in `data`, component by component.
template <class T>
std::vector<Component<T>> packed(std::vector<Component<T>> components, T* data,
                                 std::size_t columns) {
  for (std::size_t c = 0; c < components.size(); ++c) {
    components[c].data = data == nullptr ? nullptr : data + c;
    components[c].point_stride = static_cast<std::ptrdiff_t>(components.size() * columns);
    components[c].column_stride = std::ssize(components);
    components[c].splits = 0;
  }
  return components;
}

/// The points that a rank hands over.
template <class Input>
struct RankPoints {
  using Use = std::function<void(const PointInput<Input>&)>;

  std::shared_ptr<const Communicator> comm;
  std::function<void(const Use&)> check_and;  ///< checks their shapes, and then uses them
};

/// One rank's share of a plan: that of the points that it owns, with its ghosts.
template <class Real, int Dim>
struct RankPlan {
  explicit RankPlan(const Communicator& comm) : ranks(comm) {}
  Ranks<Real, Dim> ranks;
  SumPlan<Real, Dim> plan;
};

template <class Kernel, int Dim, class InputType, class Arithmetic = InputType>
class RankEngine {
 public:
  using Input = InputType;
  using Traits = typename CheckedTraits<Kernel, Dim, Arithmetic>::type;
  using Real = typename Traits::Real;
  static constexpr bool on_one_process = false;

  RankEngine(const Kernel& kernel, const Options& options, const RankPoints<Input>& points)
      : shared_comm_(points.comm), kernel_(kernel), options_(options) {
    update(points, options.lattice);
  }

  void update(const RankPoints<Input>& points, const Lattice& lattice) {
    Options options = options_;
    options.lattice = lattice;
    std::unique_ptr<RankPlan<Real, Dim>> next;
    comm_.together([&] {
      points.check_and([&](const PointInput<Input>& checked) {
        check_options<Input>(options, Traits::Expansion::max_order);
        require_equal_options(comm_, options, checked.targets.has_value());
        if constexpr (has_widths<Traits>)
          comm_.require_equal({{"whether the width rule is symmetric", kernel_.is_symmetric()}});
        Watch watch(options, Stage::plan);
        next = std::make_unique<RankPlan<Real, Dim>>(comm_);
        PyramidBuilder<Real, Dim> builder;
        make_plan<Traits, true, true>(kernel_, options, checked, next->ranks, builder, next->plan);
        next->ranks.finish(next->plan);
        watch.finish();
      });
    });
    own_ = std::move(next);
    options_ = options;
  }

  void swap_kernel(Kernel& other) { std::swap(kernel_, other); }

  /// work(the engine that has the plan), which is this one.
  template <class Work>
  auto visit(Work work) const {
    return work(*this);
  }

  /// prepare() checks the caller's arguments and returns the operands.
  template <Request R, bool SeveralColumns, class Prepare>
  Report evaluate(Prepare prepare) const {
    Report report;
    comm_.together([&] {
      const Operands<Input>& given = prepare();
      comm_.require_equal({{"the number of right-hand sides", static_cast<double>(given.columns)},
                           {"the output asked for", static_cast<double>(R.output)},
                           {"whether the value is skipped", R.skips_value},
                           {"whether charges are given", R.charges},
                           {"whether dipoles are given", R.dipoles},
                           {"whether rotlets are given", R.torques},
                           {"whether strengths are complex", R.complex_strengths}});
      BoundRequest<Traits, R, SeveralColumns, usual_near_loops(R)> request(*own_->plan.kernel);
      report = run(request, given);
    });
    return report;
  }

  /// Calls work(collective) on all ranks.
  template <class Work>
  void together(Work work) const {
    comm_.together([&] { work(own_->ranks); });
  }

  std::size_t source_count() const { return own_->ranks.sources().order.size(); }
  std::size_t target_count() const { return own_->ranks.targets().order.size(); }
  const RankPlan<Real, Dim>& rank_plan() const { return *own_; }
  const std::shared_ptr<const Communicator>& communicator() const { return shared_comm_; }
  const Kernel& kernel() const { return kernel_; }
  const Options& options() const { return options_; }
  std::uint64_t bytes_sent() const { return own_->ranks.bytes_sent; }

  Stats stats() const {
    Stats stats = stats_of(own_->plan);
    stats.method = own_->plan.method;
    stats.bytes = own_->plan.bytes() + own_->ranks.bytes() + workspace_.bytes() + scratch_.bytes() +
                  strengths_.bytes() + outputs_.bytes();
    return stats;
  }

 private:
  Report run(RequestTable<Real, Dim>& request, const Operands<Input>& given) const {
    const std::size_t ins = given.strengths.size();
    const std::size_t outs = given.outputs.size();
    const auto own_exponents =
        strength_exponents(std::span(given.strengths), source_count(), given.columns,
                           own_->plan.settings.length_exponent);
    std::vector<std::int64_t> exponents(own_exponents.begin(), own_exponents.end());
    comm_.reduce(exponents, MPI_MAX);
    const auto number_of = [&](const auto& components) {
      std::vector<typename std::decay_t<decltype(components)>::value_type> each;
      for (std::size_t column = 0; column < given.columns; ++column) {
        for (auto component : components) {
          if (component.data != nullptr) component.data = &component(0, column);
          each.push_back(component);
        }
      }
      return [each](Index i, std::size_t k) -> auto& { return each[k](i, 0); };
    };
    own_->ranks.bytes_sent = send_to_owners(comm_, own_->ranks.sources(), ins * given.columns,
                                            number_of(given.strengths), scratch_, strengths_);
    outputs_.reset(own_->ranks.targets().received, outs * given.columns);
    const Operands<Input> owned{
        packed<const Input>(given.strengths, strengths_.data(), given.columns),
        packed(given.outputs, outputs_.data(), given.columns), given.columns,
        given.tolerance_share};

    const Report report =
        detail::evaluate(&fast_group_sum<Real, Dim>, own_->plan, options_, own_->ranks, request,
                         owned, {exponents.begin(), exponents.end()}, workspace_);
    own_->ranks.bytes_sent += return_from_owners(comm_, own_->ranks.targets(), outs * given.columns,
                                                 number_of(given.outputs), scratch_, outputs_);
    return report;
  }

  std::shared_ptr<const Communicator> shared_comm_;
  const Communicator& comm_ = *shared_comm_;
  Kernel kernel_;
  Options options_;
  std::unique_ptr<RankPlan<Real, Dim>> own_;
  // Collective calls cannot run side by side, so one workspace serves them all.
  mutable Workspace<Real, Dim> workspace_;

  mutable Messages<Input> scratch_, strengths_, outputs_;
};

template <class Kernel, int Dim, class Input>
using EngineOnRanks =
    WithPrecisionFor<RankEngine<Kernel, Dim, Input>, RankEngine<Kernel, Dim, Input, double>>;

}  // namespace fmm::inline FMM_ABI::detail
