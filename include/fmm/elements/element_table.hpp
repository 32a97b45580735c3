// The tables through which the engine reaches elements. To it they are sources at their centroids,
// in wider boxes, whose strengths are their densities times their measures.
#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstddef>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "fmm/elements/far_operators.hpp"
#include "fmm/elements/near_integrals.hpp"
#include "fmm/kernels/operators/kernel_table.hpp"

namespace fmm::inline FMM_ABI::detail {

/// The relative errors that a plan allows its near integrals, the largest first. Each has matrices
/// of its own, and kept ones cost a sum the same at any precision. So a plan that keeps them has
/// one for most sums, in float if the tolerance allows, and one for any cancellation.
inline std::vector<double> quadrature_ladder(double tolerance, bool keeps_integrals) {
  // The tolerance is relative to a millionth of Σ |G||q| at the least.
  const double finest = std::max(tolerance * 1e-6 / 64, 1e-16);
  double error = keeps_integrals ? tolerance / 64 : tolerance;
  if (keeps_integrals && tolerance >= 8 * finest_in_float) error = std::max(error, finest_in_float);
  std::vector<double> errors;
  for (; error > 8 * finest && (errors.empty() || !keeps_integrals); error /= 8)
    errors.push_back(error);
  errors.push_back(finest);
  return errors;
}

/// `Traits` are those of Laplace or Helmholtz.
template <class Traits, int Corners>
class ElementRequest final : public RequestTable<double, Traits::dim> {
  static constexpr int dim = Traits::dim;

 public:
  /// A strength is a density times its measure times `per_measure`.
  ElementRequest(const RequestTable<double, dim>& for_points,
                 const ElementSources<Traits, Corners>& sources,
                 const PointSet<double, dim>& targets, std::span<const double> ladder,
                 double per_measure)
      : RequestTable<double, dim>(for_points.asked, for_points.channels, for_points.outputs),
        set_(sources.set),
        near_(sources, targets, for_points.asked),
        ladder_(ladder),
        per_measure_(per_measure) {}

  void weigh(double* strengths) const override {
    constexpr std::size_t block = block_size<double>;
    const std::size_t reals = this->channels.strength_reals();
    for (std::size_t first = 0; first < set_.measures.size(); first += block) {
      for (std::size_t c = 0; c < reals; ++c, strengths += block) {
        for (std::size_t i = 0; i < block; i += lanes<double>) {
          (load(strengths + i) * (load(&set_.measures[first + i]) * per_measure_))
              .store_unaligned(strengths + i);
        }
      }
    }
  }

  void add_near(const NearArithmetic& arithmetic, bool /*mutual*/, const NearData<double>& data,
                BlockRange targets, std::span<const BlockRange> runs) const override {
    near_.add(from(arithmetic.quadrature_error).front(), data, targets, runs);
  }

  std::vector<double> quadrature_errors(double tolerance) const override {
    const auto errors = from(tolerance);
    return {errors.begin(), errors.end() - 1};
  }

  void add_absolute(const NearData<double>& data, BlockRange targets,
                    BlockRange sources) const override {
    near_.add_absolute(this->outputs, data, targets, sources);
  }

  bool has_float_near() const override { return false; }

 private:
  // The errors of the ladder from the first that is allowed. The last always is.
  std::span<const double> from(double allowed) const {
    std::size_t first = 0;
    while (first + 1 < ladder_.size() && ladder_[first] > allowed) ++first;
    return ladder_.subspan(first);
  }

  const ElementSet<dim, Corners>& set_;
  NearIntegrals<Traits, Corners> near_;
  std::span<const double> ladder_;
  double per_measure_;
};

template <class Traits, int Corners>
class ElementTable final : public KernelTable<double, Traits::dim> {
  static constexpr int dim = Traits::dim;
  using Table = KernelTable<double, dim>;
  using Elements = LargeVector<Element<dim, Corners>>;

 public:
  /// `kernel` is in the units of the plan, and `elements` are in the caller's. `coarser` is as in
  /// `ElementSet::assign`.
  ElementTable(std::shared_ptr<Table> for_points, const ElementKernel<Traits>& kernel,
               std::shared_ptr<const Elements> elements, double largest_measure, double coarser,
               const ElementUse& use)
      : Table(facts_of(for_points->facts, unit_of(largest_measure, use))),
        for_points_(std::move(for_points)),
        elements_(std::move(elements)),
        sources_(kernel, most_kept_bytes(elements_->size(), use)),
        use_(use),
        ladder_(quadrature_ladder(use.tolerance, sources_.store.is_open())),
        coarser_(coarser),
        per_measure_(1 / unit_of(largest_measure, use)) {}

  /// An integral costs more than a pair of points, so the leaves are smaller.
  Tuning tuning(double tolerance) const override {
    const Tuning of_points = for_points_->tuning(tolerance);
    return {of_points.theta, of_points.leaf_size / 2};
  }

  void check_plan(const ExpansionSettings& settings) const override {
    for_points_->check_plan(settings);
    const double unit = std::ldexp(1.0, settings.length_exponent);
    const double least_width = 0x1p-150 * settings.diameter * unit;  // for its sixth power
    const double wavenumber = std::abs(sources_.kernel.ik) / unit;
    constexpr double most = RuleChoice<Corners>::most_radians;
    for (std::size_t i = 0; i < elements_->size(); ++i) {
      const auto& element = (*elements_)[i];
      if (element.measure == 0) continue;
      if (element.width < least_width) {
        fail(element_name<Corners>, " ", i, " is ", element.width,
             " across, but among these must be empty or at least ", least_width);
      }
      if (wavenumber * element.radius > most) {
        fail(element_name<Corners>, " ", i, " spans too many wavelengths: |k| times its radius is ",
             wavenumber * element.radius, ", but must be at most ", most);
      }
    }
  }

  std::shared_ptr<const Expansions<double, dim>> expansions(
      const ExpansionSettings& settings) const override {
    return std::make_shared<ElementExpansions<dim, Corners>>(
        for_points_->expansions(settings), sources_.set, use_.tolerance, settings.tolerance,
        std::abs(sources_.kernel.ik));
  }

  double squared_clearance(double tolerance) const override {
    return for_points_->squared_clearance(tolerance);
  }
  std::vector<double> values_at(const std::array<double, dim + 1>& d) const override {
    return for_points_->values_at(d);
  }
  const void* traits() const override { return for_points_->traits(); }
  std::size_t bytes() const override {
    return bytes_of(*elements_) + sources_.set.bytes() + sources_.store.bytes();
  }

  void adopt_sources(Pyramid<double, dim>& sources, int /*threads*/) override {
    sources_.set.assign(*elements_, sources.points, use_.length_exponent, coarser_);
    widen_boxes(sources_.set, std::span(sources.boxes));
    // The plan's cloud is less than 2^17 across.
    const double damping = -sources_.kernel.ik.real() * 0x1p17;
    sources_.fits_float = sources_.set.narrowest > 0x1p-20 && damping < 30;
  }

  std::unique_ptr<RequestTable<double, dim>> adapt(
      RequestTable<double, dim>& for_points, const PointSet<double, dim>& targets) const override {
    const Output output = for_points.asked.output;
    if (output == Output::hessian)
      fail("a Hessian is asked for, but elements give only values and gradients");
    if (output != Output::value && dim == 3 && Corners == 2)
      fail("a gradient is asked for, but Segments in 3D give only the velocity");
    return std::make_unique<ElementRequest<Traits, Corners>>(for_points, sources_, targets, ladder_,
                                                             per_measure_);
  }

 private:
  // A solver sums many times, with about one target for each element. A field is plotted once.
  static std::size_t most_kept_bytes(std::size_t elements, const ElementUse& use) {
    if (use.tolerance == 0 || use.targets > 2 * elements) return 0;
    return std::max(std::size_t{1} << 30, elements * 4096);
  }

  // Of the measures, in the plan's units.
  static double unit_of(double largest_measure, const ElementUse& use) {
    if (largest_measure == 0) return 1;
    return std::ldexp(1.0, std::ilogb(largest_measure) - (Corners - 1) * use.length_exponent);
  }

  static KernelFacts facts_of(KernelFacts facts, double unit_of_measures) {
    facts.parity = 0;
    facts.takes_estimates = facts.takes_float = false;
    facts.factor *= unit_of_measures;
    facts.length_power += Corners - 1;
    facts.pair_cost *= 4;
    facts.exact_pair_factor = 16;
    facts.potential.reset();
    return facts;
  }

  std::shared_ptr<Table> for_points_;
  std::shared_ptr<const Elements> elements_;
  ElementSources<Traits, Corners> sources_;
  ElementUse use_;
  std::vector<double> ladder_;
  double coarser_;
  double per_measure_;
};

}  // namespace fmm::inline FMM_ABI::detail
