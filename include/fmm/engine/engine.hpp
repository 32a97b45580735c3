// A plan with its kernel, options and memory: what an evaluator owns.
#pragma once

#include <memory>
#include <optional>
#include <type_traits>
#include <utility>
#include <vector>

#include "fmm/core/pool.hpp"
#include "fmm/engine/either_precision.hpp"
#include "fmm/engine/evaluate.hpp"
#include "fmm/engine/make_plan.hpp"
#include "fmm/kernels/operators/bound_request.hpp"
#include "fmm/kernels/traits/formula.hpp"
#include "fmm/plan/plan_stats.hpp"

namespace fmm::inline FMM_ABI::detail {

struct StandInKernel {
  template <class T>
  T radial(T squared) const {
    return squared;
  }
};

/// Stands in for the traits of what is no kernel, so that one error is all that the compiler gives.
template <int Dim>
struct StandInTraits : FormulaTraits<StandInKernel, Dim> {
  template <class Kernel>
  StandInTraits(const Kernel& /*kernel*/, int exponent)
      : FormulaTraits<StandInKernel, Dim>({}, exponent) {}
};

template <class Kernel, int Dim, class Real>
struct CheckedTraits {
  static_assert(Dim == 2 || Dim == 3, "fmm: the dimension must be 2 or 3");
  static_assert(std::is_same_v<Real, float> || std::is_same_v<Real, double>,
                "fmm: the number type must be float or double");
  static constexpr bool is_kernel = !requires { KernelTraits<Kernel, Dim, Real>::is_missing; };
  static_assert(is_kernel,
                "fmm: this is no kernel of this dimension. A kernel needs "
                "`template <class T> T radial(T r2) const` or "
                "`template <class T> T operator()(const std::array<T, Dim>& d) const`");
  using type = std::conditional_t<is_kernel, KernelTraits<Kernel, Dim, Real>, StandInTraits<Dim>>;
};

/// `Fast` is the fast method. Without it the sums are direct, in double and to every digit.
template <class Kernel, int Dim, class InputType, bool Fast,
          class Arithmetic = std::conditional_t<Fast, InputType, double>>
class Engine {
 public:
  using Input = InputType;
  using Traits = typename CheckedTraits<Kernel, Dim, Arithmetic>::type;
  using Real = typename Traits::Real;
  static constexpr bool on_one_process = true;

  /// A fast engine may start with the plan of a direct one, whose sums then share its near loops.
  template <bool FastPlan = Fast>
  Engine(const Kernel& kernel, const Options& options, const PointInput<Input>& points,
         std::bool_constant<FastPlan> /*plans_fast*/ = {})
      : kernel_(kernel), options_(options), evaluate_(&detail::evaluate<Real, Dim, Input>) {
    if constexpr (FastPlan) {
      sum_ = &fast_group_sum<Real, Dim>;
    } else {
      sum_ = &direct_group_sum<Real, Dim>;
    }
    PyramidBuilder<Real, Dim> builder;
    Distribution<Real, Dim> alone;
    Watch watch(options, Stage::plan);
    make_plan<Traits, FastPlan>(kernel_, options_, points, alone, builder, plans_[0]);
    watch.finish();
  }

  /// Plans for other points in the memory of the plan before last, so that a failure loses nothing.
  void update(const PointInput<Input>& points, const Lattice& lattice) {
    Options options = options_;
    options.lattice = lattice;
    Distribution<Real, Dim> alone;
    Watch watch(options, Stage::plan);
    make_plan<Traits, Fast>(kernel_, options, points, alone, builder_, plans_[1 - current_]);
    const auto& amendment = plan().amendment;
    const auto renewed = amendment ? amendment->for_plan(plans_[1 - current_]) : nullptr;
    watch.finish();  // nothing may fail after this
    // What the old table keeps cannot serve another plan.
    plans_[current_].expansions.reset();
    plans_[current_].kernel.reset();
    plans_[1 - current_].amendment = renewed ? renewed : amendment;
    plans_[current_].amendment.reset();
    current_ = 1 - current_;
    options_ = options;
  }

  /// Replaces the amendment to its sums, which lasts through `update`. Null stands for none.
  void amend(std::shared_ptr<const Amendment<Real, Dim>> amendment) {
    plans_[current_].amendment = std::move(amendment);
  }

  /// Exchanges the kernel for `other`. An `update` must follow, or a second exchange.
  void swap_kernel(Kernel& other) { std::swap(kernel_, other); }

  /// work(the engine that has the plan), which is this one.
  template <class Work>
  auto visit(Work work) const {
    return work(*this);
  }

  /// prepare() checks the caller's arguments and returns the operands.
  template <Request R, bool SeveralColumns, class Prepare>
  Report evaluate(Prepare prepare) const {
    const Operands<Input>& operands = prepare();
    auto workspace = pool_.take();
    BoundRequest<Traits, R, SeveralColumns, Fast ? usual_near_loops(R) : NearLoops::direct> request(
        *plan().kernel);
    Report report;
    with_threads(plan().threads, [&] {
      const auto exponents = strength_exponents(std::span(operands.strengths), source_count(),
                                                operands.columns, plan().settings.length_exponent);
      report =
          evaluate_(sum_, plan(), options_, Collective(), request, operands, exponents, *workspace);
    });
    pool_.give_back(std::move(workspace));
    return report;
  }

  /// Calls work(collective).
  template <class Work>
  void together(Work work) const {
    work(Collective());
  }

  Stats stats() const {
    Stats stats = stats_of(plan());
    stats.method = method_for({}, plan(), options_);
    stats.bytes = plans_[0].bytes() + plans_[1].bytes() + builder_.bytes() + pool_.bytes();
    return stats;
  }

  /// Of the last evaluation to finish.
  PhaseTimes phase_times() const {
    auto workspace = pool_.take();
    const PhaseTimes times = workspace->times;
    pool_.give_back(std::move(workspace));
    return times;
  }

  std::size_t source_count() const { return plan().sources.points.size; }
  std::size_t target_count() const { return plan().targets().points.size; }
  const SumPlan<Real, Dim>& plan() const { return plans_[current_]; }
  const Kernel& kernel() const { return kernel_; }
  const Options& options() const { return options_; }

 private:
  Kernel kernel_;
  Options options_;
  std::array<SumPlan<Real, Dim>, 2> plans_;
  int current_ = 0;
  PyramidBuilder<Real, Dim> builder_;
  Pool<Workspace<Real, Dim>> pool_;
  // The constructor sets these, so that only a file that compiles it compiles the sums.
  Report (*evaluate_)(GroupSum<Real, Dim>, const SumPlan<Real, Dim>&, Options, const Collective&,
                      RequestTable<Real, Dim>&, const Operands<Input>&, const std::vector<int>&,
                      Workspace<Real, Dim>&);
  GroupSum<Real, Dim> sum_ = nullptr;
};

template <class Kernel, int Dim, class Input>
using FastEngine =
    WithPrecisionFor<Engine<Kernel, Dim, Input, true>, Engine<Kernel, Dim, Input, true, double>>;

}  // namespace fmm::inline FMM_ABI::detail
