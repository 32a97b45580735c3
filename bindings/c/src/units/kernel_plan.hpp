// The plan of one kernel in one dimension.
#pragma once

#include <fmm/evaluator.hpp>

#include "conversions.hpp"
#include "errors.hpp"
#include "kernel_of.hpp"
#include "kernels.hpp"
#include "plan.hpp"
#include "run_sum.hpp"
#include "sources.hpp"

namespace fmm_c {

/// `Type` is the `fmm_kernel_type` of `Kernel`.
template <class Kernel, int Type, int Dim>
class KernelPlan final : public Plan {
  static constexpr KernelFacts facts = facts_of(Type);
  using Evaluator = fmm::Evaluator<Kernel, Dim>;

 public:
  KernelPlan(const fmm_kernel& kernel, const fmm_points& points, const fmm_options& options)
      : lattice_(lattice_of<Dim>(points)),
        evaluator_(make_evaluator(kernel_of<Kernel, Type>(kernel, points), points,
                                  options_of(options, lattice_))) {}

  void update(const fmm_points& points) override {
    const fmm::Lattice lattice = points.lattice != nullptr ? lattice_of<Dim>(points) : lattice_;
    const auto update_with = [&](const auto& sources, const auto&... targets) {
      if constexpr (facts.parameter == Parameter::widths) {
        if (!lattice.empty()) refuse(facts.name, " has no periodic sum");
        evaluator_.update_points(kernel_of<Kernel, Type>({}, points), sources, targets...);
      } else {
        evaluator_.update_points(sources, targets..., lattice);
      }
    };
    with_sources<Dim>(points, [&](const auto& sources) {
      if (points.targets == nullptr) return update_with(sources);
      update_with(sources, vectors<Dim>(points.targets, points.target_count));
    });
    lattice_ = lattice;
  }

  void exclude(const ExcludedPairs& list) override { exclude_from(evaluator_, list); }
  fmm::Report run(const Sum& sum) const override { return run_sum<Type, Dim>(evaluator_, sum); }
  fmm::Stats stats() const override { return evaluator_.stats(); }
  std::size_t source_count() const override { return evaluator_.source_count(); }
  std::size_t target_count() const override { return evaluator_.target_count(); }

 private:
  static Evaluator make_evaluator(const Kernel& kernel, const fmm_points& points,
                                  const fmm::Options& options) {
    return with_sources<Dim>(points, [&](const auto& sources) -> Evaluator {
      if (points.targets == nullptr) return {kernel, sources, options};
      return {kernel, sources, vectors<Dim>(points.targets, points.target_count), options};
    });
  }

  fmm::Lattice lattice_;
  Evaluator evaluator_;
};

}  // namespace fmm_c
