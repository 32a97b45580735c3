// The fast multipole evaluator.
#pragma once

#include "fmm/core/hide_macros.hpp"
//
#include <Eigen/Core>
#include <memory>

#include "fmm/api/estimate_error.hpp"
#include "fmm/api/source_input.hpp"
#include "fmm/api/sums.hpp"
#include "fmm/core/floating_point_mode.hpp"
#include "fmm/direct.hpp"
#include "fmm/engine/engine.hpp"

namespace fmm::inline FMM_ABI {

/// Computes u_i = Σ_j G(x_i − x_j) q_j in linear time, to `Options::tolerance`.
///
/// The constructor plans, and keeps a copy of all that it needs. The evaluation methods
/// (`operator()`, `with_gradient`, `with_hessian`, `with_pressure`, `evaluate_into`) are declared
/// in api/sums.hpp. An evaluator is a value: it can be moved, and copied.
///
/// The sources are points, or the `Triangles` or `Segments` of fmm/elements.hpp.
///
/// Bad points, options or kernel parameters throw std::invalid_argument. Without options, a float
/// evaluator takes the tolerance 1e-5, the tightest that it has.
template <class Kernel, int Dim, class Real = double>
class Evaluator : public detail::Sums<detail::FastEngine<Kernel, Dim, Real>> {
  using Engine = detail::FastEngine<Kernel, Dim, Real>;
  using Input = detail::PointInput<Real>;
  using Points = detail::EigenPoints<Real, Dim>;

 public:
  /// The targets are the sources, Dim × N.
  template <detail::PointsOrElements Sources>
  Evaluator(const Kernel& kernel, const Sources& sources,
            const Options& options = detail::default_options<Real>)
      : Evaluator(kernel, options, detail::source_input<Real, Dim>(kernel, sources).with()) {}

  /// With separate targets, Dim × M.
  template <detail::PointsOrElements Sources, class Targets>
  Evaluator(const Kernel& kernel, const Sources& sources, const Eigen::DenseBase<Targets>& targets,
            const Options& options = detail::default_options<Real>)
      : Evaluator(kernel, options,
                  detail::source_input<Real, Dim>(kernel, sources)
                      .with(Points(targets, "targets").view())) {}

  /// For a kernel without parameters.
  template <detail::PointsOrElements Sources>
  explicit Evaluator(const Sources& sources, const Options& options = detail::default_options<Real>)
      : Evaluator(Kernel{}, sources, options) {}

  /// For a kernel without parameters, with separate targets.
  template <detail::PointsOrElements Sources, class Targets>
  Evaluator(const Sources& sources, const Eigen::DenseBase<Targets>& targets,
            const Options& options = detail::default_options<Real>)
      : Evaluator(Kernel{}, sources, targets, options) {}

  /// Plans anew for sources that are also the targets, reusing the memory. Their number may change.
  /// If it throws, the old plan stands. No evaluation may run meanwhile.
  template <detail::PointsOrElements Sources>
  void update_points(const Sources& sources) {
    update_points(sources, this->engine().options().lattice);
  }

  /// The same with separate targets.
  template <detail::PointsOrElements Sources, class Targets>
  void update_points(const Sources& sources, const Eigen::DenseBase<Targets>& targets) {
    update_points(sources, targets, this->engine().options().lattice);
  }

  /// These two change the lattice as well, from now on. An empty one is free space.
  template <detail::PointsOrElements Sources>
  void update_points(const Sources& sources, const Lattice& lattice) {
    plan_anew(detail::source_input<Real, Dim>(this->engine().kernel(), sources).with(), lattice);
  }

  template <detail::PointsOrElements Sources, class Targets>
  void update_points(const Sources& sources, const Eigen::DenseBase<Targets>& targets,
                     const Lattice& lattice) {
    plan_anew(detail::source_input<Real, Dim>(this->engine().kernel(), sources)
                  .with(Points(targets, "targets").view()),
              lattice);
  }

  /// These two change the kernel as well, such as the widths of a `VariableWidth`.
  template <detail::PointsOrElements Sources>
  void update_points(const Kernel& kernel, const Sources& sources) {
    this->update_kernel(kernel, [&] { update_points(sources); });
  }

  template <detail::PointsOrElements Sources, class Targets>
  void update_points(const Kernel& kernel, const Sources& sources,
                     const Eigen::DenseBase<Targets>& targets) {
    this->update_kernel(kernel, [&] { update_points(sources, targets); });
  }

  /// The shape and size of the plan.
  [[nodiscard]] Stats stats() const {
    return detail::in_standard_mode([&] { return this->engine().stats(); });
  }

  /// The relative ℓ₂ error of `result` against direct sums at `samples` targets, spread over the
  /// cloud. `result` is what an evaluation method gave for `strengths`. Of several outputs or
  /// right-hand sides, the worst counts.
  template <class Strengths, class Result>
  [[nodiscard]] double estimate_error(const Strengths& strengths, const Result& result,
                                      Eigen::Index samples = 200) const {
    const auto compare = [&](const auto& engine) {
      detail::check_samples(samples);
      const auto& plan = engine.plan();
      const int exponent = plan.settings.length_exponent;
      const auto targets = detail::sample_of(plan.targets().points, exponent, samples);
      const detail::SamplesAtHand sample{engine.target_count(), targets.indices};
      const auto alone = [](auto&) {};
      const auto sources = detail::sample_of(plan.sources.points, exponent, this->source_count());
      Direct<Kernel, Dim> direct(
          detail::kernel_at_samples<typename Engine::Traits>(engine.kernel(), sample,
                                                             targets.points.cols(), alone),
          detail::PlannedSources{detail::view_of_memory(sources.points), plan.elements},
          targets.points, engine.options());
      if constexpr (sizeof(typename std::decay_t<decltype(engine)>::Real) == 8) {
        if (plan.amendment)
          detail::Inspect::engine(direct).amend(plan.amendment->at_targets(targets.indices));
      }
      return detail::sampled_error_of<typename Engine::Traits>(direct, strengths, result, sample,
                                                               alone);
    };
    return detail::in_standard_mode([&] { return this->engine().visit(compare); });
  }

 private:
  Evaluator(const Kernel& kernel, const Options& options, const Input& points);
  void plan_anew(const Input& points, const Lattice& lattice);
};

// These two are not inline, so that `extern template` spares a file the plan and the far field.
template <class Kernel, int Dim, class Real>
Evaluator<Kernel, Dim, Real>::Evaluator(const Kernel& kernel, const Options& options,
                                        const Input& points)
    : detail::Sums<Engine>(detail::in_standard_mode(
          [&] { return std::make_unique<Engine>(kernel, options, points); })) {}

template <class Kernel, int Dim, class Real>
void Evaluator<Kernel, Dim, Real>::plan_anew(const Input& points, const Lattice& lattice) {
  const detail::StandardMode mode;
  this->engine().update(points, lattice);
}

}  // namespace fmm::inline FMM_ABI

#include "fmm/core/restore_macros.hpp"
