// A `Sum` as the call of an evaluation method: all the requests that a kernel compiles.
#pragma once

#include <complex>
#include <fmm/kernels/rotlets.hpp>
#include <fmm/kernels/stresslets.hpp>
#include <type_traits>

#include "conversions.hpp"
#include "engine.hpp"
#include "kernels.hpp"
#include "loop_limits.hpp"
#include "plan.hpp"

namespace fmm_c {

/// `Type` is the `fmm_kernel_type` of the engine's kernel.
template <int Type, int Dim, class Engine>
class SumRunner {
  static constexpr KernelFacts facts = facts_of(Type);
  static constexpr int charge_size = facts.charge_size(Dim);
  static constexpr int value_size = facts.value_size(Dim);
  using Scalar = std::conditional_t<facts.complex, std::complex<double>, double>;

 public:
  SumRunner(const fmm::detail::Sums<Engine>& sums, const Sum& sum) : sums_(sums), sum_(sum) {}

  fmm::Report run() {
    const auto charges = strengths<charge_size>(sum_.charges);
    if (sum_.method == Method::with_virial) {
      if constexpr (Type == FMM_LAPLACE && Dim == 3) with_virial(charges);
    } else if (sum_.extra == Extra::none) {
      sum_.method == Method::value ? values_of_charges() : derivatives(charges);
    } else if constexpr (facts.kind == Kind::scalar) {
      const auto dipoles = strengths<Dim>(sum_.extras);
      if (sum_.method == Method::value && sum_.charges.point_stride == 0) {
        values(fmm::dipoles(dipoles));
      } else {
        any_output(fmm::charges_and_dipoles(charges, dipoles));
      }
    } else if constexpr (facts.has_stress()) {
      if (sum_.extra == Extra::stresslets) {
        const auto normals = vectors<Dim>(sum_.source_normals, sums_.source_count());
        any_output(fmm::stokeslets_and_stresslets(charges, strengths<Dim>(sum_.extras), normals));
      } else {
        const auto torques = strengths<KernelFacts::rotation_size(Dim)>(sum_.extras);
        any_output(fmm::stokeslets_and_rotlets(charges, torques));
      }
    }
    return report_;
  }

 private:
  template <int Size>
  auto strengths(Strided<const double> array) const {
    return view<Scalar, Size>(array, sums_.source_count());
  }

  template <int Size>
  auto output(int index) const {
    return view<Scalar, Size>(sum_.outputs[index], sums_.target_count());
  }

  template <class Charges>
  void with_virial(const Charges& charges) {
    const auto result = sums_.with_virial(charges, &report_);
    output<1>(0) = result.value;
    output<3>(1) = result.gradient;
    Eigen::Matrix3d::Map(sum_.outputs[2].data) = result.virial;
  }

  void values_of_charges() {
    const std::ptrdiff_t sides = sum_.right_hand_sides;
    sums_.evaluate_into(
        view<Scalar, charge_size, true>(sum_.charges, sums_.source_count(), sides),
        view<Scalar, value_size, true>(sum_.outputs[0], sums_.target_count(), sides), &report_);
  }

  template <class Strengths>
  void any_output(const Strengths& given) {
    sum_.method == Method::value ? values(given) : derivatives(given);
  }

  template <class Strengths>
  void values(const Strengths& given) {
    sums_.evaluate_into(given, output<value_size>(0), &report_);
  }

  template <class Strengths>
  void derivatives(const Strengths& given) {
    if constexpr (facts.kind == Kind::current) {
      const auto result = sums_.with_curl(given, &report_);
      output<value_size>(0) = result.value;
      output<value_size>(1) = result.curl;
    } else if (sum_.method == Method::gradient) {
      sums_.evaluate_gradient_into(given, output<value_size * Dim>(0), &report_);
    } else if (sum_.method == Method::with_gradient) {
      sums_.evaluate_into(given, output<value_size>(0), output<value_size * Dim>(1), &report_);
    } else if constexpr (facts.kind == Kind::scalar) {
      sums_.evaluate_into(given, output<1>(0), output<Dim>(1), output<Dim * Dim>(2), &report_);
    } else if constexpr (facts.has_stress()) {
      if (sum_.method == Method::stress) {
        output<Dim * Dim>(0) = sums_.stress(given, &report_);
      } else if (sum_.method == Method::traction) {
        const auto normals = vectors<Dim>(sum_.target_normals, sums_.target_count());
        output<Dim>(0) = sums_.traction(given, normals, &report_);
      } else if constexpr (facts.kind == Kind::fluid) {
        sums_.evaluate_with_pressure_into(given, output<Dim>(0), output<1>(1), &report_);
      }
    }
  }

  const fmm::detail::Sums<Engine>& sums_;
  const Sum& sum_;
  fmm::Report report_;
};

template <int Type, int Dim, class Engine>
fmm::Report run_sum(const fmm::detail::Sums<Engine>& sums, const Sum& sum) {
  return SumRunner<Type, Dim, Engine>(sums, sum).run();
}

template <class Engine>
void exclude_from(fmm::detail::Sums<Engine>& sums, const ExcludedPairs& list) {
  const auto pairs = Eigen::Matrix<std::int32_t, 2, Eigen::Dynamic>::Map(
      list.pairs, 2, static_cast<Eigen::Index>(list.count));
  list.scale != nullptr ? sums.exclude(pairs, scalars(list.scale, list.count))
                        : sums.exclude(pairs);
}

}  // namespace fmm_c
