// What the engine asks of an expansion family.
//
// A family factors the kernel about a centre c, with lengths measured against a box's scale:
//
//   G(x − y) = Σ_i source_to_multipole_i(y − c) · multipole_to_target_i(x − c)    y near c
//   G(x − y) = Σ_i source_to_local_i(y − c)     · local_to_target_i(x − c)        x near c
//
// The terms of one order come first among those of the next. In a complex family each term is two
// reals, the real part first, and nothing is conjugated.
#pragma once

#include "fmm/core/hide_macros.hpp"
//
#include <algorithm>
#include <array>
#include <concepts>
#include <cstdint>
#include <functional>

#include "fmm/core/pair.hpp"
#include "fmm/expansion/pair_lanes.hpp"
#include "fmm/simd/panel_product.hpp"
#include "fmm/simd/simd.hpp"

namespace fmm::inline FMM_ABI::detail {

/// The four sets of functions above. The first and last are regular at the centre.
enum class Basis : std::uint8_t {
  source_to_multipole,
  multipole_to_target,
  source_to_local,
  local_to_target
};

constexpr bool is_regular(Basis basis) {
  return basis == Basis::source_to_multipole || basis == Basis::local_to_target;
}

enum class ShiftKind : std::uint8_t { multipole_to_multipole, multipole_to_local, local_to_local };

/// One shift in each lane. A box's scale is its radius, or more where that is nearly 0, so it is
/// positive; the offset between a parent and its child may be 0.
template <class Real, int Dim>
struct ShiftGeometry {
  ShiftKind kind;
  std::array<Simd<Real>, Dim> offset;  ///< new centre − old centre
  Simd<Real> from_scale;
  Simd<Real> to_scale;
  int from_order;
  int to_order;
  /// For a family that `Softens`: the `Box::least_squared_width` of the child less that of its
  /// parent, or those of a far pair added.
  Simd<Real> squared_width = Simd<Real>(0);
};

/// What a family is told about the plan that it serves.
struct ExpansionSettings {
  double tolerance = 1e-6;
  double theta = 0.5;
  bool theta_is_given = false;  ///< by the caller, who then expects separated pairs to be expanded
  int levels = 0;               ///< the depths of the two pyramids, added
  int length_exponent = 0;      ///< lengths are in units of 2^this
  double diameter = 0;          ///< of all points, in those units
  bool force_blas = false;
  bool order_is_given = false;  ///< by the caller, so that no pair is judged
  bool same_points = false;     ///< the targets are the sources
  bool leaf_size_is_given = false;
  double small_leaf_radius = 0;  ///< 98% of the leaves are wider; 0 if that is not known
  bool parent_coupling = true;   ///< without it, pairs are more and farther apart
  bool evenly_spaced = false;    ///< always false; kept for the families that read it
  double smaller_diameter = 0;   ///< that of the sources or of the targets, whichever is less
};

/// Several vectors of points, or of numbers for them, whose chains of products run side by side.
inline constexpr int bundle_size = 4;

template <class T>
using Bundle = std::array<T, bundle_size>;

/// The same points in float.
template <class T>
using HalfBundle = std::array<T, bundle_size / 2>;

/// So many sets of coefficients share the basis, on as many vectors as their sums leave registers
/// for. A half bundle is given no set that no output reads, so its gradient has three.
struct SetGroup {
  int sets, vectors;
};
template <std::size_t Vectors>
inline constexpr SetGroup set_group =
    Vectors == bundle_size ? SetGroup{4, vector_registers / 16} : SetGroup{3, Vectors};

/// A choice of θ and of the leaf size that is about the fastest.
struct Tuning {
  double theta;
  int leaf_size;
};

// clang-format off
/// Such a family leaves its orders to the error budget of each evaluation.
template <class Family>
concept EstimatesTerms = requires(const Family& family, PairGeometry<Family::dim> pair,
                                  const double* terms) {
  { family.estimate(pair, Demand{}) } -> std::same_as<TermEstimate>;
  /// squared_moment(terms, degree, scale), for terms in float or double: the squared size of one
  /// degree of a multipole, which is about 1 for a unit source at the distance `scale`.
  { family.squared_moment(terms, 0, 1.0) } -> std::convertible_to<double>;
};

/// Such a family has its estimate in closed form, so that a plan judges a vector of pairs at once.
template <class Family>
concept EstimatesShapes = requires(const Family& family, PairLanes pairs, Simd<float> bits) {
  /// As `estimate`, for the bits of its `Demand`.
  { family.estimate_shape(pairs, bits) } -> std::same_as<TermLanes>;
  /// Whether that serves this plan.
  { family.estimates_shapes() } -> std::convertible_to<bool>;
};

/// Such a family fixes each pair's orders in the plan. An evaluation may raise them all.
template <class Family>
concept JudgesPairs = requires(const Family& family, PairGeometry<Family::dim> pair) {
  { family.judge(pair) } -> std::same_as<Verdict>;
};

template <class Family>
concept ExpansionFamily = requires(const Family& family, int order, typename Family::Real scale,
                                   std::array<Simd<typename Family::Real>, Family::dim> offset,
                                   Simd<typename Family::Real>* values,
                                   typename Family::template Shifter<typename Family::Real> shifter,
                                   ShiftGeometry<typename Family::Real, Family::dim> shift) {
  { Family::complex } -> std::convertible_to<bool>;
  /// At most 250. Bases and derivatives are asked for up to `max_derivatives` more.
  { Family::max_order } -> std::convertible_to<int>;
  /// The regular functions are polynomials, so that a derivative never raises their degree.
  { Family::polynomial } -> std::convertible_to<bool>;
  /// `Shifter<float>` may serve a family in double, where the tolerance allows. A family that
  /// knows only from the pairs that it has judged also has `bool fits_float() const`.
  { Family::float_shifts } -> std::convertible_to<bool>;
  /// It reads `PairGeometry::reach`. If all reaches below some length are alike to it, the
  /// family gives that as `double short_reach() const`.
  { Family::decays } -> std::convertible_to<bool>;
  /// Reals in an expansion.
  { family.size(order) } -> std::convertible_to<int>;
  /// Writes size(order) vectors, for one point a lane at `offset` from the centre.
  family.basis(Basis{}, offset, scale, order, values);
  /// derivative(axis, scale, order, emit) calls emit(i, j, v) for each v ≠ 0 in ∂R_i = Σ_j v R_j,
  /// for the regular functions R_i up to `order`. Dipoles, gradients and Hessians follow from it.
  family.derivative(0, scale, order, [](int, int, auto) {});
  requires EstimatesTerms<Family> || JudgesPairs<Family>;
  /// The orders that a child needs to serve its parent's pairs: (parent's, its radius, child's).
  { family.child_orders(Orders{}, 1.0, 1.0) } -> std::same_as<Orders>;
  /// Vector instructions a lane, for a multipole-to-local shift and for one point's basis.
  { family.shift_cost(order) } -> std::convertible_to<double>;
  { family.point_cost(order) } -> std::convertible_to<double>;
  /// Shifter(family, highest order) belongs to one thread. After `aim`, each `apply` shifts a
  /// panel in place: row i holds real i of the expansion in each lane.
  decltype(shifter)(family, order);
  shifter.aim(shift);
  shifter.apply(values);
};

/// A real family may also sum its basis for a bundle of offsets, without storing it.
template <class Family>
concept SumsItsBasis = requires(const Family& family, int order, typename Family::Real scale,
                                Bundle<std::array<Simd<typename Family::Real>, Family::dim>> offsets,
                                Bundle<Simd<typename Family::Real>> numbers) {
  /// terms[i] = Σ_v weights[v] · basis_i(offsets[v]), as (..., weights, terms).
  family.sum_over_points(Basis{}, offsets, scale, order, numbers, numbers.data());
  /// values[v · count + s] = Σ_i sets(s, i) · basis_i(offsets[v]), as (..., sets, values).
  family.sum_over_terms(Basis{}, offsets, scale, order, MatrixBlock<typename Family::Real>{},
                        numbers.data());
  /// Whether those two serve this plan, or this basis in it.
  requires requires { family.sums_its_basis(); } || requires { family.sums_its_basis(Basis{}); };
};

/// A family in double may take those sums in float too. They then leave out the factor `unit()` of
/// the local basis, whose first function must be that constant.
template <class Family>
concept SumsInFloat = SumsItsBasis<Family> && sizeof(typename Family::Real) == 8 &&
    requires(const Family& family, HalfBundle<std::array<Simd<float>, Family::dim>> offsets,
             HalfBundle<Simd<float>> numbers) {
  family.sum_over_points(Basis{}, offsets, 1.0, 1, numbers, numbers.data());
  family.sum_over_terms(Basis{}, offsets, 1.0, 1, MatrixBlock<float>{}, numbers.data());
  { family.unit() } -> std::convertible_to<double>;
};

/// Such a family expands in the squared widths of its points too. Its `basis` takes them
/// last: less the least of the box for a regular function, and plus that for a singular one.
template <class Family>
concept Softens = Family::softens;
// clang-format on

template <SumsItsBasis Family>
bool sums_its_basis(const Family& family, [[maybe_unused]] Basis basis) {
  if constexpr (requires { family.sums_its_basis(basis); }) {
    return family.sums_its_basis(basis);
  } else {
    return family.sums_its_basis();
  }
}

/// About the sum of the squares of the terms from `begin` to `end`.
template <class T>
double sum_of_squares(const T* terms, int begin, int end) {
  constexpr int width = lanes<double>;
  double sum = 0;
  if (end - begin >= width) {  // the last vector overlaps, which counts some terms twice at most
    Simd<double> sums(0);
    for (int i = begin; i < end; i += width) {
      const Simd<double> some = load_as<double>(terms + std::min(i, end - width));
      sums = add_product(sums, some, some);
    }
    return fold(sums, std::plus<>());
  }
  for (int i = begin; i < end; ++i) sum += double{terms[i]} * terms[i];
  return sum;
}

/// The highest order that gains digits. A family that knows it only from its plan has that member.
template <class Family>
int max_useful_order(const Family& family) {
  if constexpr (requires { family.max_useful_order; }) {
    return family.max_useful_order;
  } else {
    return Family::max_order;
  }
}

/// What a family costs a sum of any size, in near pairs. It may have that as a member.
template <class Family>
inline constexpr double setup_pairs = 0;
template <class Family>
requires requires { Family::setup_pairs; }
inline constexpr double setup_pairs<Family> = Family::setup_pairs;

inline constexpr int usual_float_order = 40;

/// The highest order at which a family's shifts may run in float.
template <class Family>
int max_float_order(const Family& family) {
  if constexpr (requires { family.max_float_order; }) {
    return family.max_float_order;
  } else {
    return usual_float_order;
  }
}

}  // namespace fmm::inline FMM_ABI::detail

#include "fmm/core/restore_macros.hpp"
