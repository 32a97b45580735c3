// A kernel as the engine sees it: facts, and operators that each cover a leaf or a batch.
//
// Nothing above this folder depends on the type of a kernel. bound_kernel.hpp and bound_request.hpp
// fill the two tables from a kernel's traits.
#pragma once

#include <array>
#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

#include "fmm/core/point_input.hpp"
#include "fmm/core/request.hpp"
#include "fmm/core/widths.hpp"
#include "fmm/expansion/operators/expansions.hpp"
#include "fmm/kernels/traits/potential.hpp"
#include "fmm/near/near_data.hpp"
#include "fmm/tree/pyramid.hpp"

namespace fmm::inline FMM_ABI::detail {

struct SmoothPart;

/// The constants of kernels/traits.hpp, for one set of parameters and in the plan's units.
struct KernelFacts {
  std::string_view name;
  int parity;
  bool singular;
  bool may_vanish;
  bool takes_estimates;  ///< its near pairs may take fewer than all Newton steps
  double factor;
  double length_power;
  double pair_cost;
  double setup_cost;  ///< of a far field of any size, in the units of `pair_cost`
  int channels;
  int base_derivatives;
  /// What its images on a lattice are summed from. A formula has none, and its tail is fitted.
  std::optional<Potential> potential;
  double exact_pair_factor = 1;  ///< how much more than `pair_cost` the direct sum pays for a pair
  bool takes_float = false;      ///< its near pairs may run in float, though `Real` is double
};

/// The operators that depend on the sources and outputs of one call.
template <class Real, int Dim>
class RequestTable {
 public:
  RequestTable(Request asked, const Channels<Real, Dim>& channels, std::vector<OutputRows> outputs)
      : asked(asked), channels(channels), outputs(std::move(outputs)) {}
  RequestTable(const RequestTable&) = delete;
  RequestTable& operator=(const RequestTable&) = delete;
  virtual ~RequestTable() = default;

  /// P2P: adds the sums of some `runs` of sources to the outputs of `targets`. If they are
  /// `mutual`, each pair serves both its ends.
  virtual void add_near(const NearArithmetic& arithmetic, bool mutual, const NearData<Real>& data,
                        BlockRange targets, std::span<const BlockRange> runs) const = 0;

  /// Adds A = Σ |G||q| to the first real of each output instead.
  virtual void add_absolute(const NearData<Real>& data, BlockRange targets,
                            BlockRange sources) const = 0;

  /// As `add_near`, for the kernel less a smooth part. Only traits that say so have it.
  virtual void add_short_range(const SmoothPart& /*smooth*/, bool /*mutual*/,
                               const NearData<Real>& /*data*/, BlockRange /*targets*/,
                               std::span<const BlockRange> /*runs*/) const {}

  /// Whether `add_near` can run in float, for the present number of right-hand sides.
  virtual bool has_float_near() const = 0;

  /// The values of `NearArithmetic::quadrature_error` that are worth a trial, the largest first.
  virtual std::vector<double> quadrature_errors(double /*tolerance*/) const { return {}; }

  /// Turns the caller's strengths, in the plan's order, into those that the operators take.
  virtual void weigh(Real* /*strengths*/) const {}

  Request asked;
  Channels<Real, Dim> channels;
  std::vector<OutputRows> outputs;
  /// A term may be far smaller than its parts, as that of a dipole across the offset is.
  bool cancels_within_terms = false;
  /// Writes the terms of listed pairs, given `Channels::traits`. Scalar kernels in double have it.
  void (*single_terms)(const void* traits, const SingleTerms<Real>&) = nullptr;
};

/// It serves one plan, and is safe from several threads at once.
template <class Real, int Dim>
class KernelTable {
 public:
  explicit KernelTable(const KernelFacts& facts) : facts(facts) {}
  KernelTable(const KernelTable&) = delete;
  KernelTable& operator=(const KernelTable&) = delete;
  virtual ~KernelTable() = default;

  virtual Tuning tuning(double tolerance) const = 0;
  /// These two may refuse the plan by throwing.
  virtual void check_plan(const ExpansionSettings& settings) const = 0;
  virtual std::shared_ptr<const Expansions<Real, Dim>> expansions(
      const ExpansionSettings& settings) const = 0;
  /// As `CouplingRules::squared_clearance`.
  virtual double squared_clearance(double tolerance) const = 0;
  /// The values for unit strengths at the offset d, whose last entry is the pair's squared width.
  virtual std::vector<double> values_at(const std::array<double, Dim + 1>& d) const = 0;

  /// Shows the table its sources in their final order, before any pair is judged. If they are more
  /// than points, it widens their boxes.
  virtual void adopt_sources(Pyramid<Real, Dim>& /*sources*/, int /*threads*/) {}
  /// The table that serves a call in place of `for_points`, which must outlive it, or else null.
  virtual std::unique_ptr<RequestTable<Real, Dim>> adapt(
      RequestTable<Real, Dim>& /*for_points*/, const PointSet<Real, Dim>& /*targets*/) const {
    return nullptr;
  }
  virtual std::size_t bytes() const { return 0; }
  /// The `KernelTraits` behind the table.
  virtual const void* traits() const = 0;

  const KernelFacts facts;
};

/// What a plan tells the table of its elements.
struct ElementUse {
  int length_exponent;
  double tolerance;  ///< 0 for the direct sum
  std::size_t targets;
};

/// What every `SourceElements` is. They are summed in double.
template <int Dim>
struct ElementTables : SourceElements {
  /// The table that serves a plan in place of `for_points`.
  virtual std::shared_ptr<KernelTable<double, Dim>> table(
      std::shared_ptr<KernelTable<double, Dim>> for_points, const ElementUse& use) const = 0;
};

/// The values in a direction of no symmetry, about so far away.
template <class Real, int Dim>
std::vector<double> kernel_values(const KernelTable<Real, Dim>& kernel, double distance) {
  std::array<double, Dim + 1> d;
  for (int axis = 0; axis <= Dim; ++axis) d[axis] = distance / (axis + 2);
  return kernel.values_at(d);
}

}  // namespace fmm::inline FMM_ABI::detail
