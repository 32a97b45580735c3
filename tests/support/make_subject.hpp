// Wraps an evaluator as a `Subject`.
#pragma once

#include <stdexcept>
#include <string>
#include <utility>

#include "support/one_process.hpp"
#include "support/subject.hpp"
#ifdef FMM_TEST_ON_RANKS
#include "mpi/ranks.hpp"
#endif

namespace support {

#ifdef FMM_TEST_ON_RANKS
using Place = Ranks;
#else
using Place = OneProcess;
#endif

inline constexpr Request values{};
inline constexpr Request gradients{.output = Output::gradient};
inline constexpr Request gradient_alone{.output = Output::gradient, .skips_value = true};
inline constexpr Request dipole_values{.charges = false, .dipoles = true};
inline constexpr Request everything{.dipoles = true, .output = Output::hessian};

constexpr Request complex(Request request) {
  request.complex_strengths = true;
  return request;
}

template <class Kernel, int Dim, class Real, Request... Requests>
class PlannedEvaluator final : public Planned {
  using Traits = fmm::KernelTraits<Kernel, Dim, Real>;
  using Evaluator = Place::Evaluator<Kernel, Dim, Real>;

 public:
  /// The dipoles of Stokes and Elasticity are rotlets in all requests, or else stresslets:
  /// strengths g above normals n.
  static constexpr bool rotlets = (Requests.torques || ...);
  static constexpr bool stresslets = Traits::provides(Output::stress) && !rotlets;
  static constexpr int dipole_size =
      stresslets ? 2 * Dim : fmm::detail::dipole_components<Traits>(rotlets);

  PlannedEvaluator(const Kernel& kernel, const Points& points, const fmm::Options& options)
      : evaluator_(points.separate_targets
                       ? Place::make<Evaluator>(kernel, own(points.sources), own(points.targets()),
                                                options)
                       : Place::make<Evaluator>(kernel, own(points.sources), options)) {}

  Outputs evaluate(const Request& request, const Strengths& strengths,
                   fmm::Report* report) const override {
    const Strengths share{Place::share(strengths.charges), Place::share(strengths.dipoles)};
    Outputs outputs;
    if (!((request == Requests && (outputs = run<Requests>(share, report), true)) || ...)) {
      throw std::logic_error("this request was not compiled");
    }
    return outputs;
  }

  Eigen::MatrixXcd evaluate_several(const Eigen::MatrixXd& charges) const override {
    if constexpr (((Requests.output == Output::value) || ...)) {
      const Matrix share = own(charges);
      const auto sums = evaluator_(Traits::charge_size == 1 ? Matrix(share.transpose()) : share);
      return Traits::value_size == 1 ? widen(sums.transpose()) : widen(sums);
    } else {
      throw std::logic_error("no request for values alone was compiled");
    }
  }

  fmm::Stats stats() const override { return Place::total(evaluator_.stats()); }

 private:
  using Matrix = Eigen::Matrix<Real, Eigen::Dynamic, Eigen::Dynamic>;

  static Matrix own(const Eigen::MatrixXd& all) { return Place::share(all).template cast<Real>(); }

  template <class Scalar, int Size>
  static auto narrow(const Eigen::MatrixXcd& all, int first_row = 0) {
    Eigen::Matrix<Scalar, Size, Eigen::Dynamic> part(Size, all.cols());
    for (Eigen::Index i = 0; i < part.size(); ++i) {
      const std::complex<double> entry = all(first_row + i % Size, i / Size);
      if constexpr (std::is_same_v<Scalar, Real>) {
        part(i) = static_cast<Real>(entry.real());
      } else {
        part(i) = Scalar(entry);
      }
    }
    return part;
  }

  template <class Result>
  static Eigen::MatrixXcd widen(const Result& output) {
    constexpr bool vector = Result::IsVectorAtCompileTime;
    Eigen::MatrixXcd wide(vector ? 1 : output.rows(), vector ? output.size() : output.cols());
    for (Eigen::Index i = 0; i < output.size(); ++i) {
      wide(i) = output(i % output.rows(), i / output.rows());
    }
    return Place::gather(wide);
  }

  template <Request R, class Given>
  Outputs outputs_of(const Given& given, fmm::Report* report) const {
    constexpr Output wanted = R.output;
    if constexpr (wanted == Output::gradient && R.skips_value) {
      return {widen(evaluator_.gradient(given, report))};
    } else if constexpr (wanted == Output::value) {
      return {widen(evaluator_(given, report))};
    } else if constexpr (wanted == Output::gradient) {
      const auto [value, gradient] = evaluator_.with_gradient(given, report);
      return {widen(value), widen(gradient)};
    } else if constexpr (wanted == Output::hessian) {
      const auto [value, gradient, hessian] = evaluator_.with_hessian(given, report);
      return {widen(value), widen(gradient), widen(hessian)};
    } else if constexpr (wanted == Output::stress) {
      return {widen(evaluator_.stress(given, report))};
    } else if constexpr (wanted == Output::curl) {
      const auto [value, curl] = evaluator_.with_curl(given, report);
      return {widen(value), widen(curl)};
    } else {
      const auto [velocity, pressure] = evaluator_.with_pressure(given, report);
      return {widen(velocity), widen(pressure)};
    }
  }

  template <Request R>
  Outputs run(const Strengths& strengths, fmm::Report* report) const {
    using Scalar = std::conditional_t<R.complex_strengths, std::complex<Real>, Real>;
    const auto q = [&] { return narrow<Scalar, Traits::charge_size>(strengths.charges); };
    const auto v = [&] {
      return narrow < Scalar, rotlets ? dipole_size : Dim > (strengths.dipoles);
    };
    const auto n = [&] { return narrow<Real, Dim>(strengths.dipoles, Dim); };
    if constexpr (!R.dipoles) {
      return outputs_of<R>(q(), report);
    } else if constexpr (rotlets && R.charges) {
      return outputs_of<R>(fmm::stokeslets_and_rotlets(q(), v()), report);
    } else if constexpr (rotlets) {
      return outputs_of<R>(fmm::rotlets(v()), report);
    } else if constexpr (stresslets && R.charges) {
      return outputs_of<R>(fmm::stokeslets_and_stresslets(q(), v(), n()), report);
    } else if constexpr (stresslets) {
      return outputs_of<R>(fmm::stresslets(v(), n()), report);
    } else if constexpr (R.charges) {
      return outputs_of<R>(fmm::charges_and_dipoles(q(), v()), report);
    } else {
      return outputs_of<R>(fmm::dipoles(v()), report);
    }
  }

  Evaluator evaluator_;
};

/// kernel_of(unit) and formula_of(unit) give the kernel and its closed formula, for a cloud of
/// that size. Each request costs compile time.
template <int Dim, class Real, Request... Requests, class KernelOf>
Subject make_subject(const std::string& name, KernelOf kernel_of,
                     std::function<Formula(double)> formula_of) {
  using Kernel = decltype(kernel_of(1.0));
  using Traits = fmm::KernelTraits<Kernel, Dim, Real>;
  using Wrapper = PlannedEvaluator<Kernel, Dim, Real, Requests...>;
  Subject subject;
  subject.name = name + (Dim == 2 ? "-2d" : "-3d") + (sizeof(Real) == 4 ? "-float" : "");
  subject.dim = Dim;
  subject.is_float = sizeof(Real) == 4;
  subject.singular = Traits(kernel_of(1.0), 0).singular();
  subject.charge_size = Traits::charge_size;
  subject.dipole_size = Wrapper::dipole_size;
  subject.max_order = Traits::Expansion::max_order;
  subject.shifts_in_float = !subject.is_float && Traits::Expansion::float_shifts;
  subject.requests = {Requests...};
  subject.formula = std::move(formula_of);
  subject.plan = [kernel_of](const Points& points, const fmm::Options& options, double unit) {
    return std::unique_ptr<Planned>(std::make_unique<Wrapper>(kernel_of(unit), points, options));
  };
  return subject;
}

}  // namespace support
