// The direct sum: the reference for the fast method, and its rival for few points.
#pragma once

#include "fmm/core/hide_macros.hpp"
//
#include <Eigen/Core>
#include <memory>
#include <type_traits>

#include "fmm/api/source_input.hpp"
#include "fmm/api/sums.hpp"
#include "fmm/core/floating_point_mode.hpp"
#include "fmm/engine/engine.hpp"

namespace fmm::inline FMM_ABI {

/// Sums every pair, vectorised and threaded, with the conventions and evaluation methods of
/// `Evaluator`. The arithmetic is in double, whatever `Real` is. Of the options it uses `threads`
/// and `lattice`, on which it is Ewald's sum.
template <class Kernel, int Dim, class Real = double>
class Direct : public detail::Sums<detail::Engine<Kernel, Dim, Real, false>> {
  using Engine = detail::Engine<Kernel, Dim, Real, false>;
  using Points = detail::EigenPoints<Real, Dim>;

 public:
  /// The targets are the sources, Dim × N.
  template <detail::PointsOrElements Sources>
  Direct(const Kernel& kernel, const Sources& sources, const Options& options = {})
      : Direct(kernel, options, detail::source_input<Real, Dim>(kernel, sources).with()) {}

  /// With separate targets, Dim × M.
  template <detail::PointsOrElements Sources, class Targets>
  Direct(const Kernel& kernel, const Sources& sources, const Eigen::DenseBase<Targets>& targets,
         const Options& options = {})
      : Direct(kernel, options,
               detail::source_input<Real, Dim>(kernel, sources)
                   .with(Points(targets, "targets").view())) {}

  /// For a kernel without parameters.
  template <detail::PointsOrElements Sources>
  explicit Direct(const Sources& sources, const Options& options = {})
      : Direct(Kernel{}, sources, options) {}

  /// For a kernel without parameters, with separate targets.
  template <detail::PointsOrElements Sources, class Targets>
  Direct(const Sources& sources, const Eigen::DenseBase<Targets>& targets,
         const Options& options = {})
      : Direct(Kernel{}, sources, targets, options) {}

 private:
  Direct(const Kernel& kernel, const Options& options, const detail::PointInput<Real>& points)
      : detail::Sums<Engine>(detail::in_standard_mode(
            [&] { return std::make_unique<Engine>(kernel, options, points); })) {}
};

namespace detail {

template <class Kernel, class Sources>
struct DirectFor {
  static constexpr int dim = Sources::RowsAtCompileTime;
  static_assert(dim == 2 || dim == 3,
                "fmm: fmm::direct needs points whose type has 2 or 3 rows; for others use "
                "fmm::Direct<Kernel, Dim>");
  using type =
      Direct<Kernel, dim,
             std::conditional_t<std::is_same_v<typename Sources::Scalar, float>, float, double>>;
};

template <class Kernel, SetOfElements Sources>
struct DirectFor<Kernel, Sources> {
  using type = Direct<Kernel, Sources::dim>;
};

}  // namespace detail

/// The values of one direct sum at the sources. `Direct` has the other outputs.
template <class Kernel, detail::PointsOrElements Sources, class Strengths>
[[nodiscard]] auto direct(const Kernel& kernel, const Sources& sources,
                          const Strengths& strengths) {
  return typename detail::DirectFor<Kernel, Sources>::type(kernel, sources)(strengths);
}

/// The values of one direct sum at separate targets.
template <class Kernel, detail::PointsOrElements Sources, class Targets, class Strengths>
[[nodiscard]] auto direct(const Kernel& kernel, const Sources& sources,
                          const Eigen::DenseBase<Targets>& targets, const Strengths& strengths) {
  return typename detail::DirectFor<Kernel, Sources>::type(kernel, sources, targets)(strengths);
}

}  // namespace fmm::inline FMM_ABI

#include "fmm/core/restore_macros.hpp"
