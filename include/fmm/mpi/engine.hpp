// An evaluation on ranks: the serial passes, with messages between them.
#pragma once

#include <array>
#include <cmath>
#include <memory>
#include <thread>
#include <vector>

#include "fmm/engine/engine.hpp"
#include "fmm/mpi/ghost_data.hpp"
#include "fmm/mpi/rank_plan.hpp"

namespace fmm::inline FMM_ABI::detail {

/// The sizes of the strengths of all ranks, from those of this one.
inline StrengthSizes sizes_of_all_ranks(const Communicator& comm, StrengthSizes sizes) {
  std::vector<std::int64_t> exponents(sizes.exponents.begin(), sizes.exponents.end());
  comm.reduce(exponents, MPI_MAX);
  std::vector<double> squares;
  for (std::size_t column = 0; column < exponents.size(); ++column) {
    const auto exponent = static_cast<int>(exponents[column]);
    squares.push_back(std::ldexp(sizes.evenness[column] * sizes.sources,
                                 2 * (sizes.exponents[column] - exponent)));
    sizes.exponents[column] = exponent;
  }
  squares.push_back(sizes.sources);
  comm.reduce(squares, MPI_SUM);
  sizes.sources = squares.back();
  for (std::size_t column = 0; column < exponents.size(); ++column) {
    sizes.evenness[column] = sizes.sources > 0 ? squares[column] / sizes.sources : 1;
  }
  return sizes;
}

/// The same components, for points whose numbers lie together in `data`, component by component.
template <class T>
std::vector<Component<T>> packed(std::vector<Component<T>> components, T* data,
                                 std::size_t columns) {
  for (std::size_t c = 0; c < components.size(); ++c) {
    components[c].data = data == nullptr ? nullptr : data + c;
    components[c].point_stride = static_cast<std::ptrdiff_t>(components.size() * columns);
    components[c].column_stride = std::ssize(components);
  }
  return components;
}

template <class Kernel, int Dim, class InputType>
class RankEngine {
 public:
  using Input = InputType;
  using Traits = typename CheckedTraits<Kernel, Dim, Input>::type;
  using Real = typename Traits::Real;

  RankEngine(MPI_Comm comm, const Kernel& kernel, const Options& options)
      : comm_(comm), kernel_(kernel), options_(options) {}

  /// with_points(plan) checks the caller's points and calls plan(points).
  template <class WithPoints>
  void update(WithPoints with_points) {
    std::unique_ptr<RankPlan<Traits>> next;
    comm_.together([&] {
      with_points([&](const PointInput<Input>& points) {
        next = std::make_unique<RankPlan<Traits>>(comm_, kernel_, options_, points);
      });
    });
    own_ = std::move(next);
  }

  /// prepare() checks the caller's arguments and returns the operands.
  template <Request R, bool SeveralColumns, class Prepare>
  void evaluate(Prepare prepare) const {
    comm_.together([&] {
      const Operands<Input>& given = prepare();
      comm_.require_equal({{"the number of right-hand sides", static_cast<double>(given.columns)},
                           {"the output asked for", static_cast<double>(R.output)},
                           {"whether charges are given", R.charges},
                           {"whether dipoles are given", R.dipoles},
                           {"whether strengths are complex", R.complex_strengths}});
      run(compile_request<Traits, R, SeveralColumns, false>(), given);
    });
  }

  std::size_t source_count() const { return own_->sources.order.size(); }
  std::size_t target_count() const { return own_->targets().order.size(); }
  const RankPlan<Traits>& rank_plan() const { return *own_; }
  const Communicator& communicator() const { return comm_; }
  const Kernel& kernel() const { return kernel_; }
  const Options& options() const { return options_; }
  std::uint64_t bytes_sent() const { return bytes_sent_; }

  Stats stats() const {
    Stats stats = stats_of(own_->plan);
    add_pairs<Real>(own_->ghosts.rows, own_->ghosts.near, stats);
    stats.bytes += own_->ghosts.bytes() + bytes_of(own_->sources.order) + workspace_.bytes() +
                   ghost_data_.bytes() + scratch_.bytes() + strengths_.bytes() + outputs_.bytes() +
                   (own_->separate_targets ? bytes_of(own_->targets().order) : 0);
    return stats;
  }

 private:
  void run(const CompiledRequest<Traits>& request, const Operands<Input>& given) const {
    const Plan<Traits>& plan = own_->plan;
    const std::size_t ins = given.strengths.size();
    const std::size_t outs = given.outputs.size();
    const auto sizes =
        sizes_of_all_ranks(comm_, measure_strengths(std::span(given.strengths), source_count(),
                                                    given.columns, plan.settings.length_exponent));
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
    bytes_sent_ = send_to_owners(comm_, own_->sources, ins * given.columns,
                                 number_of(given.strengths), scratch_, strengths_);
    outputs_.reset(own_->targets().received, outs * given.columns);
    const Operands<Input> owned{
        packed<const Input>(given.strengths, strengths_.data(), given.columns),
        packed(given.outputs, outputs_.data(), given.columns), given.columns};
    evaluate_groups(plan, request, owned, sizes, workspace_,
                    [&](const CompiledRequest<Traits>& request, int steps) {
                      add_fields(request, steps);
                      auto largest = largest_outputs(workspace_.outputs,
                                                     request.channels.output_reals(), plan.threads);
                      comm_.reduce(largest, MPI_MAX);
                      return largest;
                    });
    bytes_sent_ += return_from_owners(comm_, own_->targets(), outs * given.columns,
                                      number_of(given.outputs), scratch_, outputs_);
  }

  void add_fields(const CompiledRequest<Traits>& request, int steps) const {
    const Plan<Traits>& plan = own_->plan;
    const Ghosts<Traits>& ghosts = own_->ghosts;
    const std::size_t reals = request.channels.strength_reals();
    const Real* strengths = workspace_.strengths.data();
    add_far_field(
        plan, request.channels, workspace_,
        [&](auto& context, const auto& multipoles, auto& sources) {
          auto& strength_mail =
              ghost_data_.pack_strengths(ghosts, plan.sources.boxes, strengths, reals);
          auto& multipole_mail = ghost_data_.pack_multipoles(context, ghosts, multipoles);
          {
            // The messages travel during the rank's own near field, which is about half of its
            // work.
            Exchange first(comm_, strength_mail.out, strength_mail.in);
            Exchange second(comm_, multipole_mail.out, multipole_mail.in);
            bytes_sent_ += first.bytes_sent() + second.bytes_sent();
            const auto caller = std::this_thread::get_id();
            add_near_field(plan, request, steps,
                           {plan.near, plan.rows, view_of(plan.sources), strengths, plan.mutual()},
                           workspace_, [&] {
                             if (std::this_thread::get_id() != caller) return;
                             first.poll();
                             second.poll();
                           });
          }
          const Real* ghost_strengths = ghost_data_.unpack_strengths(ghosts, reals);
          add_near_field(plan, request, steps,
                         {ghosts.near, ghosts.rows, ghosts.view(), ghost_strengths, false},
                         workspace_, [] {});
          sources.push_back({ghosts.view(), ghost_strengths,
                             &ghost_data_.unpack_multipoles(context, ghosts), &ghosts.rows});
        });
  }

  Communicator comm_;
  Kernel kernel_;
  Options options_;
  std::unique_ptr<RankPlan<Traits>> own_;
  // Collective calls cannot run side by side, so one workspace serves them all.
  mutable Workspace<Real, Dim> workspace_;
  mutable GhostData<Traits> ghost_data_;
  mutable Messages<Input> scratch_, strengths_, outputs_;
  mutable std::uint64_t bytes_sent_ = 0;
};

}  // namespace fmm::inline FMM_ABI::detail
