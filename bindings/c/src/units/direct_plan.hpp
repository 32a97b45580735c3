// The sums of `fmm::Direct`, in the engine of `fmm::Evaluator`, so that both share their requests.
#pragma once

#include <fmm/evaluator.hpp>
#include <memory>
#include <optional>
#include <type_traits>

#include "errors.hpp"
#include "kernel_of.hpp"
#include "run_sum.hpp"
#include "sources.hpp"

namespace fmm_c {

template <class Kernel, int Type, int Dim>
class DirectPlan final : public Plan {
  using Engine = fmm::detail::FastEngine<Kernel, Dim, double>;

  struct Sums : fmm::detail::Sums<Engine> {
    explicit Sums(std::unique_ptr<Engine> made) : fmm::detail::Sums<Engine>(std::move(made)) {}
    using fmm::detail::Sums<Engine>::engine;
  };

 public:
  DirectPlan(const fmm_kernel& kernel, const fmm_points& points, const fmm_options& options)
      : sums_(fmm::detail::in_standard_mode([&] {
          return make_engine(kernel_of<Kernel, Type>(kernel, points), points,
                             options_of(options, lattice_of<Dim>(points)));
        })) {}

  void update(const fmm_points& /*points*/) override {
    refuse("the points of a direct sum cannot be updated; make a new plan");
  }

  void exclude(const ExcludedPairs& list) override { exclude_from(sums_, list); }
  fmm::Report run(const Sum& sum) const override { return run_sum<Type, Dim>(sums_, sum); }
  fmm::Stats stats() const override {
    return fmm::detail::in_standard_mode([&] { return sums_.engine().stats(); });
  }
  std::size_t source_count() const override { return sums_.source_count(); }
  std::size_t target_count() const override { return sums_.target_count(); }

 private:
  static std::unique_ptr<Engine> make_engine(const Kernel& kernel, const fmm_points& points,
                                             const fmm::Options& options) {
    const auto targets = vectors<Dim>(points.targets, points.target_count);
    const fmm::detail::EigenPoints<double, Dim> separate(targets, "targets");
    const auto make = [&](const auto& sources) {
      const auto input = fmm::detail::source_input<double, Dim>(kernel, sources);
      return std::make_unique<Engine>(
          kernel, options, points.targets != nullptr ? input.with(separate.view()) : input.with(),
          std::false_type());
    };
    return with_sources<Dim>(points, make);
  }

  Sums sums_;
};

}  // namespace fmm_c
