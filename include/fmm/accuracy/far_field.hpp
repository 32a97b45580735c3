// The far field as the error control sees it, and the plan and the evaluation that it belongs to.
//
// Behind the interface stand the tree, the remainder of a lattice, the Gaussian's grid, Ewald's
// sum and the mesh.
#pragma once

#include <array>
#include <cstddef>
#include <memory>
#include <span>
#include <vector>

#include "fmm/accuracy/budget.hpp"
#include "fmm/accuracy/output_sizes.hpp"
#include "fmm/accuracy/samples.hpp"
#include "fmm/core/options.hpp"
#include "fmm/core/report.hpp"
#include "fmm/passes/passes.hpp"

namespace fmm::inline FMM_ABI::detail {

/// It serves one group of right-hand sides, which take their turns in order.
class FarField {
 public:
  /// What `add` has to say.
  struct Outcome {
    /// False if a repeat with this plan would do no better.
    bool may_improve = true;
    /// An error over the aim that it knows of, and that the samples may miss. It is infinite if
    /// the method cannot reach the aim, and has added nothing.
    double known_excess = 0;
  };

  FarField() = default;
  FarField(const FarField&) = delete;
  FarField& operator=(const FarField&) = delete;
  virtual ~FarField() = default;

  /// Adds what it would give the samples to `sums`, which hold all that comes before it, for the
  /// sake of those that come after. Returns false if it has changed its precision, and wants
  /// another rehearsal.
  virtual bool rehearse(int /*column*/, SampleTable& /*sums*/) { return true; }

  /// Adds one right-hand side to the outputs, within its budget. A method that takes all at once
  /// does so at the first.
  virtual Outcome add(int column, Report& report) = 0;

  /// The same to a few digits, without a rehearsal.
  virtual void add_roughly(int column) {
    Report ignored;
    add(column, ignored);
  }

  /// Begins anew with the first right-hand side, after a check has failed.
  virtual void start_over() {}
};

template <class Real, int Dim>
struct Evaluation;
template <class Real, int Dim>
struct SumPlan;

/// What a plan holds of a far field that adds to that of its couplings, or takes their place.
template <class Real, int Dim>
class FarFieldPlan {
 public:
  FarFieldPlan() = default;
  FarFieldPlan(const FarFieldPlan&) = delete;
  FarFieldPlan& operator=(const FarFieldPlan&) = delete;
  virtual ~FarFieldPlan() = default;

  /// For a sum with a budget. The evaluation outlives these two. A null reference stands for direct
  /// sums in free space.
  virtual std::unique_ptr<Reference> reference(Evaluation<Real, Dim>& /*evaluation*/) const {
    return nullptr;
  }
  virtual std::unique_ptr<FarField> far_field(Evaluation<Real, Dim>& /*evaluation*/) const {
    return nullptr;
  }
  /// For a sum without: adds all right-hand sides, to every digit.
  virtual void add_in_full(Evaluation<Real, Dim>& /*evaluation*/) const {}
  /// If the plan has no boxes: a plan of the same points with couplings, for a sum that this one
  /// has given up.
  virtual std::unique_ptr<SumPlan<Real, Dim>> last_resort(const SumPlan<Real, Dim>& /*plan*/,
                                                          const Options& /*options*/) const {
    return nullptr;
  }
  virtual std::size_t bytes() const { return 0; }

  /// For one that takes the place of the couplings: the leaves that it wants, or 0 for the usual
  /// ones, and whether it still costs least when the plan has its pyramids.
  virtual int leaf_size() const { return 0; }
  virtual bool suits(const Plan<Real, Dim>& /*plan*/) const { return true; }
};

/// Sums one group of right-hand sides. Returns the largest size of each real of a point's outputs.
template <class Real, int Dim>
using GroupSum = std::vector<double> (*)(Evaluation<Real, Dim>&, Report&);

/// A change to the terms of a sum, of which the rest of its plan knows nothing. Only programs that
/// make one compile it.
template <class Real, int Dim>
class Amendment {
 public:
  Amendment() = default;
  Amendment(const Amendment&) = delete;
  Amendment& operator=(const Amendment&) = delete;
  virtual ~Amendment() = default;

  /// The changed sum, given the `plain` one.
  virtual std::vector<double> sum(GroupSum<Real, Dim> plain, Evaluation<Real, Dim>& evaluation,
                                  Report& report) const = 0;
  /// What takes its place in a new plan, or null if it serves as it is. It may refuse the plan.
  virtual std::shared_ptr<const Amendment> for_plan(const SumPlan<Real, Dim>& plan) const = 0;
  /// The same change for some of the caller's targets, as separate ones.
  virtual std::shared_ptr<const Amendment> at_targets(std::span<const Index> targets) const = 0;
  virtual std::size_t bytes() const = 0;
};

/// All that an evaluator plans.
template <class Real, int Dim>
struct SumPlan : Plan<Real, Dim> {
  Method method = Method::direct;
  bool has_budget = false;  ///< each evaluation chooses its precision, and is checked
  bool falls_fast = false;  ///< the kernel falls off faster than any power
  std::size_t images = 0;   ///< the near ones of a lattice
  SampledTargets<Real, Dim> samples;
  /// If the plan has couplings, it adds to them. Otherwise it is the whole sum.
  std::shared_ptr<const FarFieldPlan<Real, Dim>> far_field;
  std::shared_ptr<const SourceElements> elements;         ///< null if the sources are points
  std::shared_ptr<const Amendment<Real, Dim>> amendment;  ///< null if there is none

  std::size_t bytes() const {
    return Plan<Real, Dim>::bytes() + (far_field ? far_field->bytes() : 0) +
           (this->kernel ? this->kernel->bytes() : 0) + (amendment ? amendment->bytes() : 0);
  }
};

/// One sum of a group of right-hand sides. The workspace has their strengths.
template <class Real, int Dim>
struct Evaluation {
  const SumPlan<Real, Dim>* plan;  ///< a repeat may replace it by a copy with other couplings
  const Options& options;
  const RequestTable<Real, Dim>& request;
  Workspace<Real, Dim>& workspace;
  const Collective& ranks;

  // The rest serves a sum with a budget.
  std::unique_ptr<Reference> reference{};
  std::vector<Budget> budgets{};  ///< by right-hand side
  bool is_repeat = false;
  float tighter = 0;  ///< by how many bits the error of the last attempt exceeded the aim
  KnownTerms* known_terms = nullptr;

  /// A far field that can then gives ∂E/∂ε of each right-hand side, as its upper triangle. The
  /// request must be the value and gradient of charges of 1/r, at the sources.
  bool wants_virials = false;
  std::vector<std::array<double, 6>> virials{};

  /// The samples that get a reference.
  std::size_t sample_count() const {
    return options.check_accuracy ? plan->samples.size() : plan->samples.pilots;
  }

  /// Gives the reference A and every digit, and the budgets follow. Returns whether any is new.
  bool expect_cancellation() {
    const bool has_more_digits = reference->require(0);
    if (!reference->take_absolute_sums() && !has_more_digits) return false;
    follow_reference();
    return true;
  }

  void follow_reference() {
    for (Budget& budget : budgets) budget.follow_reference();
  }

  void add_known_terms() const {
    if (known_terms != nullptr) known_terms->add_to_outputs();
  }

  BlockedOutputs<Real> outputs() const {
    return {workspace.outputs, request.channels.output_reals(), ranks, plan->threads};
  }

  /// The present outputs at the samples of all processes.
  FMM_COMPACT SampleTable outputs_at_samples() const {
    const BlockedOutputs<Real> all = outputs();
    SampleTable table(plan->samples.size(), all.reals);
    for (const auto& own : plan->samples.own) {
      for (std::size_t c = 0; c < all.reals; ++c) table[own.sample][c] = all.at(own.place, c);
    }
    ranks.add_up(table.values);
    return table;
  }
};

}  // namespace fmm::inline FMM_ABI::detail
