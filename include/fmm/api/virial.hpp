// The virial of Laplace charges in space, by the first of three ways that keeps the tolerance.
//
// The mesh and Ewald's sum give it with their outputs, and may also run beside the tree for it. In
// free space it is a moment of the forces, if their errors allow. Otherwise it takes a sum of
// `VirialKernel`, in which no error is multiplied by the size of the cloud.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <memory>
#include <optional>
#include <stdexcept>
#include <type_traits>
#include <vector>

#include "fmm/api/estimate_error.hpp"
#include "fmm/api/virial_sums.hpp"
#include "fmm/engine/engine.hpp"
#include "fmm/kernels/laplace.hpp"
#include "fmm/kernels/traits/virial.hpp"

namespace fmm::inline FMM_ABI::detail {

// These three are what the virial needs of an engine. mpi/virial.hpp has the same for ranks.

template <class Kernel, int Dim, class Input, bool Fast, class Arithmetic>
const auto& plan_of(const Engine<Kernel, Dim, Input, Fast, Arithmetic>& engine) {
  return engine.plan();
}

/// In the caller's order and units.
template <class Kernel, int Dim, class Input, bool Fast, class Arithmetic>
Eigen::Matrix3Xd sources_of(const Engine<Kernel, Dim, Input, Fast, Arithmetic>& engine) {
  const auto& plan = engine.plan();
  return sample_of(plan.sources.points, plan.settings.length_exponent, engine.source_count())
      .points;
}

/// An engine of another kernel for the same points and pairs.
template <class Other, class Kernel, int Dim, class Input, bool Fast, class Arithmetic>
auto engine_like(const Engine<Kernel, Dim, Input, Fast, Arithmetic>& engine, const Options& options,
                 double tree_surcharge = 1) {
  const Eigen::Matrix3Xd points = sources_of(engine);
  PointInput<double> input{view_of_memory(points), std::nullopt};
  input.tree_surcharge = tree_surcharge;
  auto other = std::make_unique<Engine<Other, Dim, double, Fast>>(Other{}, options, input);
  if constexpr (sizeof(typename Engine<Kernel, Dim, Input, Fast, Arithmetic>::Real) == 8)
    other->amend(engine.plan().amendment);
  return other;
}

/// As far as the types tell. `Types` is the `Call`.
template <class Types, class Engine>
constexpr bool may_have_virial() {
  using Kernel = std::remove_cvref_t<decltype(std::declval<Engine>().kernel())>;
  constexpr Request request = Types::request(Output::value);
  return std::is_same_v<Kernel, Laplace> && Engine::Traits::dim == 3 && !request.dipoles &&
         std::is_same_v<typename Types::Scalar, typename Engine::Input>;
}

template <class Types, class Engine>
[[noreturn]] void refuse_virial([[maybe_unused]] const Engine& engine) {
  using Kernel = std::remove_cvref_t<decltype(engine.kernel())>;
  if (!std::is_same_v<Kernel, Laplace> || Engine::Traits::dim != 3) {
    fail("the virial is that of Laplace in 3 dimensions, and not of ", name_of_kernel<Kernel>(),
         " in ", Engine::Traits::dim);
  }
  fail("the virial is that of real charges, and not of ",
       Types::request(Output::value).dipoles ? "dipoles" : "complex ones");
}

/// A copy of the caller's charges, with one right-hand side a column.
template <class Columns, class Given>
Columns in_columns(const Given& charges) {
  using Scalar = typename Columns::Scalar;
  if constexpr (is_row_vector<Given>) {
    return charges.derived().matrix().transpose().template cast<Scalar>();
  } else {
    return charges.derived().matrix().template cast<Scalar>();
  }
}

/// One call on one engine. `Charges` is N × k.
template <class Engine, class Charges, class Values, class Gradients>
class VirialCall {
  using Input = typename Engine::Input;

 public:
  /// Sums the values and the gradients, to a share of the tolerance. It passes on the last argument
  /// as `Operands::virials`.
  using SumOutputs = FunctionRef<Report(double share, std::vector<UpperTriangle>*)>;

  /// All arguments must outlive the call.
  VirialCall(const Engine& engine, const Charges& charges, const Values& values,
             const Gradients& gradients, SumOutputs sum_outputs)
      : engine_(engine),
        options_(engine.options()),
        charges_(charges),
        values_(values),
        gradients_(gradients),
        sum_outputs_(sum_outputs),
        virials_(charges.cols()) {}

  /// Returns the virials of the right-hand sides, stacked.
  Eigen::Matrix<Input, Eigen::Dynamic, 3> run(Report* told) {
    check_plan();
    std::optional<Watch> watch;  // of all sums
    engine_.together([&](const Collective&) { watch.emplace(options_, Stage::sum); });
    Report report;
    if (!options_.lattice.empty()) {
      report = take_from_outputs();
      if constexpr (Engine::on_one_process) take_from_mesh();
    } else {
      report = take_from_forces();
    }
    take_from_hessians(report);
    auto all = stacked();
    engine_.together([&](const Collective&) { watch->finish(); });
    if (told != nullptr) *told = report;
    return all;
  }

 private:
  // The forces start at this share of the tolerance, and four numbers stand for their errors. Those
  // have to be so far below the tolerance that no luck of theirs hides an error above it.
  static constexpr double first_share = 1.0 / 16;
  static constexpr double most_shown = 1.0 / 8;

  bool is_fast() const { return plan_of(engine_).expansions || plan_of(engine_).has_budget; }

  void check_plan() const {
    const auto& plan = plan_of(engine_);
    if (plan.elements) fail("the virial is that of points, and not of Triangles or Segments");
    if (!plan.settings.same_points)
      fail("the virial needs targets that are the sources, but there are separate targets");
    if (!options_.lattice.empty() && options_.lattice.periods != 3) {
      fail("the virial needs free space or a lattice of 3 vectors, but this one has ",
           options_.lattice.periods);
    }
  }

  Report take_from_outputs() {
    std::vector<UpperTriangle> given;
    const Report report = sum_outputs_(1, &given);
    if (given.size() == virials_.size())
      std::transform(given.begin(), given.end(), virials_.begin(), tensor_of);
    return report;
  }

  // A sum of `VirialKernel` costs ten gradients or more, so a mesh pays where it would not
  // otherwise.
  void take_from_mesh() {
    constexpr double tree_surcharge = 8;
    if (plan_of(engine_).method != Method::multipole) return;
    const auto other = engine_like<Laplace>(engine_, options_of_other(), tree_surcharge);
    if (other->plan().method == Method::multipole) return;
    for (Eigen::Index column = 0; column < charges_.cols(); ++column) {
      std::vector<UpperTriangle> given;
      Eigen::Matrix3Xd gradients;
      sum_other<Output::gradient>(*other, column, 1, gradients, &given);
      if (!given.empty()) virials_[column] = tensor_of(given[0]);
    }
  }

  static VirialTensor tensor_of(const UpperTriangle& entries) {
    VirialTensor virial;
    for (int k = 0; k < 9; ++k) virial(k) = entries[symmetric_entry<3>(k / 3, k % 3)];
    return virial;
  }

  Report take_from_forces() {
    // A direct sum is asked for all its digits. It has no more to give, nor has a given order.
    const double tolerance = is_fast() ? options_.tolerance : tightest_tolerance<Input>;
    const double least = is_fast() && !options_.order
                             ? std::clamp(tightest_tolerance<Input> / 10 / tolerance, 1e-4, 1.0)
                             : 1;
    Eigen::Matrix3Xd points;
    engine_.together([&](const Collective&) { points = sources_of(engine_); });
    double share = std::max(first_share, least);
    for (int repeats = 0;; ++repeats) {
      Report report = sum_outputs_(share, nullptr);
      report.repeats += repeats;
      double excess = 0;
      for_each_missing([&](Eigen::Index column, const auto& sums) {
        const auto [virial, error] = sums.from_forces(points, gradients_.middleRows(3 * column, 3));
        const double own = error / (most_shown * tolerance);
        if (own <= 1) virials_[column] = virial;
        if (!(own <= excess)) excess = own;
      });
      if (excess <= 1 || !(share / excess > least) || report.method == Method::direct)
        return report;
      share = std::max(share / (4 * excess), least);
    }
  }

  void take_from_hessians(Report& report) {
    if (std::ranges::all_of(virials_, [](const auto& one) { return one.has_value(); })) return;
    // Rounding ends the need for digits, and the bound is far from what errors of any sign give.
    const double least = tightest_tolerance<double> / options_.tolerance;
    // The images of r cancel so far that looser sums of neutral molecules fail their check.
    constexpr double loosest = 1e-5;
    double share = is_fast() ? std::min(1.0, loosest / options_.tolerance) : 0;
    for_each_missing([&](Eigen::Index column, const auto& sums) {
      share = std::min(share, sums.share_for(values_.col(column).transpose()));
    });
    share = std::max(share, least);
    Options options = options_of_other();
    options.tolerance *= share;
    const auto other = engine_like<VirialKernel>(engine_, options);

    for (Eigen::Index column = 0; column < charges_.cols(); ++column) {
      for (double own = share; !virials_[column];) {
        Eigen::Matrix<double, 9, Eigen::Dynamic> hessians;
        report.repeats += sum_other<Output::hessian>(*other, column, own / share, hessians).repeats;
        with_sums(column, [&](const auto& sums) {
          // The first share took the values for the Hessians, which are mostly the smaller.
          const double needed = std::max(sums.share_for(hessians), least);
          if (own <= 1.5 * needed) virials_[column] = sums.from_hessians(hessians);
          own = needed;
        });
      }
    }
  }

  // The caller's shape was meant for the first sum. Its order would be too low for a Hessian.
  Options options_of_other() const {
    Options options = options_;
    options.per_target = false;
    options.order.reset();
    options.theta.reset();
    options.leaf_size.reset();
    return options;
  }

  // One output of another engine, to a share of its tolerance.
  template <Output O, class Other, class Result>
  Report sum_other(const Other& other, Eigen::Index column, double share, Result& result,
                   std::vector<UpperTriangle>* virials = nullptr) const {
    using Types = Call<typename Other::Traits, double, Eigen::VectorXd>;
    const Eigen::VectorXd charges = charges_.col(column).template cast<double>();
    std::optional<Types> call;
    return other.template evaluate<Types::request(O), false>([&] {
      call.emplace(charges, other.source_count(), other.target_count());
      call->set_tolerance_share(share);
      call->ask_for_virials(virials);
      call->template write_to_new<O>(result);
      return call->operands();
    });
  }

  template <class Work>
  void with_sums(Eigen::Index column, Work work) const {
    const auto charges = charges_.col(column);
    engine_.together(
        [&](const Collective& ranks) { work(VirialSums(ranks, charges, values_.col(column))); });
  }

  template <class Work>
  void for_each_missing(Work work) const {
    for (Eigen::Index column = 0; column < charges_.cols(); ++column) {
      if (!virials_[column]) with_sums(column, [&](const auto& sums) { work(column, sums); });
    }
  }

  Eigen::Matrix<Input, Eigen::Dynamic, 3> stacked() const {
    const char* const type = sizeof(Input) == 4 ? "float" : "double";
    Eigen::Matrix<Input, Eigen::Dynamic, 3> all(3 * charges_.cols(), 3);
    for (Eigen::Index column = 0; column < charges_.cols(); ++column) {
      const VirialTensor virial = virials_[column].value_or(VirialTensor::Zero());
      const long double size = virial.cwiseAbs().maxCoeff();
      if (!virial.allFinite() || size > std::numeric_limits<Input>::max())
        fail<std::range_error>("virial of right-hand side ", column, " overflows ", type);
      if (size > 0 && size < std::numeric_limits<Input>::min()) {
        fail<std::range_error>("virial of right-hand side ", column, " underflows ", type,
                               "; use larger strengths or other units");
      }
      all.middleRows(3 * column, 3) = virial.cast<Input>();
    }
    return all;
  }

  const Engine& engine_;
  const Options& options_;
  const Charges& charges_;
  const Values& values_;
  const Gradients& gradients_;
  SumOutputs sum_outputs_;
  std::vector<std::optional<VirialTensor>> virials_;  // by right-hand side
};

}  // namespace fmm::inline FMM_ABI::detail
