// Fills a `RequestTable` from a kernel's traits. This is all that is compiled for each request.
#pragma once

#include <algorithm>
#include <cstdint>
#include <span>

#include "fmm/core/function_ref.hpp"
#include "fmm/kernels/operators/channels_of.hpp"
#include "fmm/kernels/operators/kernel_table.hpp"
#include "fmm/kernels/traits/short_range.hpp"
#include "fmm/near/absolute_sum.hpp"
#include "fmm/near/column_pair.hpp"
#include "fmm/near/float_near_sum.hpp"
#include "fmm/near/near_sum.hpp"
#include "fmm/near/single_terms.hpp"

namespace fmm::inline FMM_ABI::detail {

/// How many loops over pairs a request compiles.
enum class NearLoops : std::uint8_t {
  direct,  ///< those with every digit, and no sum for the error control
  exact,   ///< those with every digit
  all      ///< also those with fewer Newton steps, and in float
};

/// Hessians of dipoles are rare, and their loops are the longest.
constexpr NearLoops usual_near_loops(Request request) {
  return request.derivatives() > 2 ? NearLoops::exact : NearLoops::all;
}

/// The most loops that a program allows a request. One that compiles every request of many kernels,
/// as the C library does, specialises this for its traits.
enum class LoopLimit : std::uint8_t {
  one_way,  ///< a single loop, with every digit: a mutual pair is then met from each end in turn
  exact,    ///< those with every digit
  none
};

template <class Traits>
struct LoopLimits {
  static constexpr LoopLimit of(Request /*request*/, bool /*several_columns*/) {
    return LoopLimit::none;
  }
};

/// Visits the sources of a mutual row that are not its own targets. None of them comes before
/// those.
inline void for_each_beyond(BlockRange targets, std::span<const BlockRange> runs,
                            FunctionRef<void(BlockRange)> visit) {
  for (const BlockRange run : runs) {
    if (run.end > targets.end) visit({std::max(run.begin, targets.end), run.end});
  }
}

/// `SeveralColumns` is false if the caller's types show one right-hand side.
template <class Traits, Request R, bool SeveralColumns, NearLoops Loops>
class BoundRequest final : public RequestTable<typename Traits::Real, Traits::dim> {
  using Real = typename Traits::Real;

 public:
  /// `kernel` has these traits, and must outlive the table.
  explicit BoundRequest(const KernelTable<Real, Traits::dim>& kernel)
      : BoundRequest(*static_cast<const Traits*>(kernel.traits())) {}

  void add_near(const NearArithmetic& arithmetic, bool mutual, const NearData<Real>& data,
                BlockRange targets, std::span<const BlockRange> runs) const override {
    if constexpr (limit<false> == LoopLimit::one_way) {
      static_assert(!R.column_pair);
      using Loop = NearSum<Traits, R, SeveralColumns, exact_steps<Real>, false>;
      Loop::run(traits_, data, targets, runs);
      if (mutual)
        for_each_beyond(targets, runs, [&](BlockRange others) {
          Loop::run(traits_, data, others, {&targets, 1});
        });
    } else {
      loop_for(arithmetic, mutual, data.columns)(traits_, data, targets, runs);
    }
  }

  void add_absolute([[maybe_unused]] const NearData<Real>& data,
                    [[maybe_unused]] BlockRange targets,
                    [[maybe_unused]] BlockRange sources) const override {
    if constexpr (Loops != NearLoops::direct) {
      add_absolute_terms<Traits, R>(traits_, data, targets, sources);
    }
  }

  void add_short_range([[maybe_unused]] const SmoothPart& smooth, [[maybe_unused]] bool mutual,
                       [[maybe_unused]] const NearData<Real>& data,
                       [[maybe_unused]] BlockRange targets,
                       [[maybe_unused]] std::span<const BlockRange> runs) const override {
    if constexpr (Traits::has_short_range && Loops != NearLoops::direct)
      sum_short_range<Traits, R, SeveralColumns, has_all>(traits_, smooth, mutual, data, targets,
                                                          runs);
  }

  bool has_float_near() const override {
    return narrows && (!SeveralColumns || this->channels.block_columns == 1);
  }

 private:
  template <bool Several>
  static constexpr LoopLimit limit = LoopLimits<Traits>::of(R, Several);
  static constexpr bool has_all = Loops == NearLoops::all && limit<false> == LoopLimit::none;
  // Float is faster than double without a step, and several right-hand sides share their steps.
  static constexpr bool narrows = has_all && sums_in_float<Traits>;
  static constexpr int fewest_steps = !has_all || !Traits::uses_estimates ? exact_steps<Real>
                                      : narrows                           ? 1
                                                                          : 0;

  explicit BoundRequest(const Traits& traits)
      : RequestTable<Real, Traits::dim>(R, channels_of<Traits, R>(traits), output_rows(traits, R)),
        traits_(traits) {
    this->cancels_within_terms = detail::cancels_within_terms<Traits>(R);
    if constexpr (is_scalar_kernel<Traits> && sizeof(Real) == 8)
      this->single_terms = &write_single_terms<Traits, R>;
  }

  // A `ColumnPair` counts as one right-hand side.
  static NearFunction<Traits> loop_for(const NearArithmetic& arithmetic, bool mutual,
                                       [[maybe_unused]] int columns) {
    const int steps = arithmetic.steps;
    if constexpr (SeveralColumns) {
      constexpr int fewest =
          limit<true> == LoopLimit::none ? std::max(fewest_steps, 1) : exact_steps<Real>;
      if (columns > 1) return near_function<Traits, R, true, fewest>(steps, mutual);
    }
    if constexpr (R.column_pair) {
      using Pair = ColumnPair<Traits>;
      if constexpr (narrows) {
        if (arithmetic.closest)
          return for_column_pair<Traits, &float_near_function<Pair, R>>(steps, mutual);
      }
      return for_column_pair<Traits, &near_function<Pair, R, false, fewest_steps>>(steps, mutual);
    } else {
      if constexpr (narrows) {
        if (arithmetic.closest) return float_near_function<Traits, R>(steps, mutual);
      }
      return near_function<Traits, R, false, fewest_steps>(steps, mutual);
    }
  }

  const Traits& traits_;
};

}  // namespace fmm::inline FMM_ABI::detail
