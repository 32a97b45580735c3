// The plan of one kernel in one dimension: all that is compiled for each of them.
#pragma once

#include <complex>
#include <fmm/evaluator.hpp>
#include <fmm/kernels/rotlets.hpp>
#include <fmm/kernels/stresslets.hpp>
#include <type_traits>

#include "conversions.hpp"
#include "errors.hpp"
#include "kernel_of.hpp"
#include "kernels.hpp"
#include "plan.hpp"

namespace fmm_c {

/// `Type` is the `fmm_kernel_type` of `Kernel`.
template <class Kernel, int Type, int Dim>
class KernelPlan final : public Plan {
  static constexpr KernelFacts facts = facts_of(Type);
  static constexpr int charge_size = facts.charge_size(Dim);
  static constexpr int value_size = facts.value_size(Dim);
  using Evaluator = fmm::Evaluator<Kernel, Dim>;
  using Scalar = std::conditional_t<facts.complex, std::complex<double>, double>;

 public:
  KernelPlan(const fmm_kernel& kernel, const fmm_points& points, const fmm_options& options)
      : lattice_(lattice_of<Dim>(points)),
        evaluator_(make_evaluator(kernel_of<Kernel, Type>(kernel, points), points,
                                  options_of(options, lattice_))) {}

  void update(const fmm_points& points) override {
    const auto sources = vectors<Dim>(points.sources, points.source_count);
    const fmm::Lattice lattice = points.lattice != nullptr ? lattice_of<Dim>(points) : lattice_;
    const auto update_with = [&](const auto&... targets) {
      if constexpr (facts.parameter == Parameter::widths) {
        if (!lattice.empty()) refuse(facts.name, " has no periodic sum");
        evaluator_.update_points(kernel_of<Kernel, Type>({}, points), sources, targets...);
      } else {
        evaluator_.update_points(sources, targets..., lattice);
      }
    };
    if (points.targets == nullptr) {
      update_with();
    } else {
      update_with(vectors<Dim>(points.targets, points.target_count));
    }
    lattice_ = lattice;
  }

  fmm::Report run(const Sum& sum) const override {
    const std::size_t count = source_count();
    const auto charges = view<Scalar, charge_size>(sum.charges, count);
    if constexpr (facts.kind == Kind::scalar) {
      if (sum.extra == Extra::dipoles) {
        return run_with<false>(
            fmm::charges_and_dipoles(charges, view<Scalar, Dim>(sum.extras, count)), sum);
      }
    } else if constexpr (facts.has_stress()) {
      if (sum.extra == Extra::stresslets) {
        return run_with<false>(
            fmm::stokeslets_and_stresslets(charges, view<Scalar, Dim>(sum.extras, count),
                                           vectors<Dim>(sum.source_normals, count)),
            sum);
      }
      if (sum.extra == Extra::rotlets) {
        const auto torques = view<Scalar, KernelFacts::rotation_size(Dim)>(sum.extras, count);
        return run_with<false>(fmm::stokeslets_and_rotlets(charges, torques), sum);
      }
    }
    return run_with<true>(charges, sum);
  }

  fmm::Stats stats() const override { return evaluator_.stats(); }
  std::size_t source_count() const override { return evaluator_.source_count(); }
  std::size_t target_count() const override { return evaluator_.target_count(); }

 private:
  static Evaluator make_evaluator(const Kernel& kernel, const fmm_points& points,
                                  const fmm::Options& options) {
    const auto sources = vectors<Dim>(points.sources, points.source_count);
    if (points.targets == nullptr) return {kernel, sources, options};
    return {kernel, sources, vectors<Dim>(points.targets, points.target_count), options};
  }

  template <bool ChargesAlone, class Strengths>
  fmm::Report run_with(const Strengths& strengths, const Sum& sum) const {
    const std::size_t count = target_count();
    const auto& [first, second, third] = sum.outputs;
    auto value = view<Scalar, value_size>(first, count);
    fmm::Report report;
    if (sum.method == Method::value) {
      if constexpr (ChargesAlone) {
        evaluator_.evaluate_into(
            view<Scalar, charge_size, true>(sum.charges, source_count(), sum.right_hand_sides),
            view<Scalar, value_size, true>(first, count, sum.right_hand_sides), &report);
      } else {
        evaluator_.evaluate_into(strengths, value, &report);
      }
    } else if constexpr (facts.kind == Kind::current) {
      const auto result = evaluator_.with_curl(strengths, &report);
      value = result.value;
      view<Scalar, value_size>(second, count) = result.curl;
    } else if (sum.method == Method::with_gradient) {
      evaluator_.evaluate_into(strengths, value, view<Scalar, value_size * Dim>(second, count),
                               &report);
    } else if constexpr (facts.kind == Kind::scalar) {
      if (sum.method == Method::with_hessian) {
        evaluator_.evaluate_into(strengths, value, view<Scalar, Dim>(second, count),
                                 view<Scalar, Dim * Dim>(third, count), &report);
      } else if constexpr (ChargesAlone) {
        evaluator_.evaluate_gradient_into(strengths, view<Scalar, Dim>(first, count), &report);
      }
    } else if constexpr (facts.has_stress()) {
      if (sum.method == Method::stress) {
        view<Scalar, Dim * Dim>(first, count) = evaluator_.stress(strengths, &report);
      } else if (sum.method == Method::traction) {
        value = evaluator_.traction(strengths, vectors<Dim>(sum.target_normals, count), &report);
      } else if constexpr (facts.kind == Kind::fluid) {
        evaluator_.evaluate_with_pressure_into(strengths, value, view<Scalar, 1>(second, count),
                                               &report);
      }
    }
    return report;
  }

  fmm::Lattice lattice_;
  Evaluator evaluator_;
};

}  // namespace fmm_c
