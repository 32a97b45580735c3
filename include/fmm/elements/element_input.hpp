// Hands elements to an evaluator, or refuses a kernel that has no integrals over them.
#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <limits>
#include <memory>
#include <numbers>
#include <optional>
#include <type_traits>
#include <utility>

#include "fmm/api/source_input.hpp"
#include "fmm/elements/element_table.hpp"
#include "fmm/elements/geometry.hpp"
#include "fmm/kernels/biot_savart.hpp"
#include "fmm/kernels/helmholtz.hpp"
#include "fmm/kernels/laplace.hpp"
#include "fmm/kernels/operators/bound_kernel.hpp"

namespace fmm::inline FMM_ABI::detail {

/// `Potential` is Laplace or Helmholtz: the kernel whose integrals the sums are made from.
template <class Potential, int Dim, int Corners>
class KernelOnElements final : public ElementTables<Dim> {
  using Traits = KernelTraits<Potential, Dim, double>;

 public:
  KernelOnElements(const Potential& kernel, const Geometry<Dim, Corners>& geometry, double coarser)
      : kernel_(kernel), elements_(elements_of(geometry)), coarser_(coarser) {
    for (const auto& element : *elements_) {
      largest_measure_ = std::max(largest_measure_, element.measure);
      for (const auto& corner : element.corners) {
        for (int axis = 0; axis < Dim; ++axis) {
          this->extent.low[axis] = std::min(this->extent.low[axis], corner[axis]);
          this->extent.high[axis] = std::max(this->extent.high[axis], corner[axis]);
        }
      }
    }
  }

  std::shared_ptr<KernelTable<double, Dim>> table(
      std::shared_ptr<KernelTable<double, Dim>> for_points, const ElementUse& use) const override {
    ElementKernel<Traits> kernel{Traits(kernel_, use.length_exponent), 0,
                                 use.length_exponent * std::numbers::ln2};
    if constexpr (Traits::complex)
      kernel.ik = -kappa_of(kernel_.k) * std::ldexp(1.0, use.length_exponent);
    return std::make_shared<ElementTable<Traits, Corners>>(std::move(for_points), kernel, elements_,
                                                           largest_measure_, coarser_, use);
  }

 private:
  Potential kernel_;
  std::shared_ptr<const typename Geometry<Dim, Corners>::Elements> elements_;
  double coarser_;
  double largest_measure_ = 0;
};

template <class Real, class Kernel, int Dim, int Corners>
std::shared_ptr<const SourceElements> bind_elements(const Kernel& kernel,
                                                    const Geometry<Dim, Corners>& geometry) {
  constexpr double coarser =
      std::numeric_limits<Real>::epsilon() / std::numeric_limits<double>::epsilon();
  constexpr bool are_wires = Dim == 3 && Corners == 2;
  if constexpr (are_wires && std::is_same_v<Kernel, BiotSavart>) {
    if (kernel.sigma != 0)
      fail("BiotSavart::sigma is ", kernel.sigma, ", but Segments take no core");
    return std::make_shared<KernelOnElements<Laplace, Dim, Corners>>(Laplace{}, geometry, coarser);
  } else if constexpr ((!are_wires && std::is_same_v<Kernel, Laplace>) ||
                       (Corners == 3 && std::is_same_v<Kernel, Helmholtz>)) {
    return std::make_shared<KernelOnElements<Kernel, Dim, Corners>>(kernel, geometry, coarser);
  } else {
    fail("the kernel is ", name_of_kernel<Kernel>(), ", but ",
         Corners == 3 ? "Triangles take only Laplace and Helmholtz"
         : are_wires  ? "Segments in 3D take only BiotSavart"
                      : "Segments in 2D take only Laplace");
  }
}

template <class Real, int Dim>
class ElementInput {
 public:
  template <class Kernel, int ElementDim, int Corners>
  ElementInput(const Kernel& kernel, const Geometry<ElementDim, Corners>& geometry)
      : elements_(in_standard_mode([&] { return bind_elements<Real>(kernel, geometry); })),
        centroids_(geometry.centroids().template cast<Real>()) {
    static_assert(ElementDim == Dim,
                  "fmm: these elements are of another dimension than the evaluator");
  }

  /// Without `targets` they are the centroids, but in boxes of their own, which need no widening.
  PointInput<Real> with(std::optional<MatrixView<const Real>> targets = std::nullopt) const {
    return {.sources = centroids_.view(),
            .targets = targets.value_or(centroids_.view()),
            .elements = elements_};
  }

 private:
  std::shared_ptr<const SourceElements> elements_;
  EigenInput<Real> centroids_;
};

}  // namespace fmm::inline FMM_ABI::detail
