// The code that is compiled for one request. The rest of the engine is compiled once for a kernel.
#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "fmm/accuracy/reference.hpp"
#include "fmm/expansion/operators/channels.hpp"
#include "fmm/near/column_pair.hpp"
#include "fmm/near/float_near_sum.hpp"
#include "fmm/near/near_sum.hpp"

namespace fmm::inline FMM_ABI::detail {

template <class Traits>
struct CompiledRequest {
  using NearChoice = NearFunction<Traits> (*)(int steps, bool mutual);

  Channels<typename Traits::Real, Traits::dim> channels;
  std::vector<OutputRows> outputs;
  Request asked;
  NearChoice near_of_one = nullptr;
  NearChoice near_of_several = nullptr;  ///< null if the caller's types rule those out
  NearChoice near_in_float = nullptr;    ///< for one right-hand side, if the kernel has it
  NearFunction<Traits> absolute_terms = nullptr;
  bool cancels_within_terms = false;

  /// A `ColumnPair` counts as one.
  bool has_one_column() const { return near_of_several == nullptr || channels.block_columns == 1; }
  bool narrows() const { return near_in_float != nullptr && has_one_column(); }

  NearFunction<Traits> near(int steps, bool mutual) const {
    return (has_one_column() ? near_of_one : near_of_several)(steps, mutual);
  }
  NearFunction<Traits> near(const NearArithmetic& arithmetic, bool mutual) const {
    return arithmetic.closest ? near_in_float(arithmetic.steps, mutual)
                              : near(arithmetic.steps, mutual);
  }
};

/// A direct sum is `Exact`: it has every digit, and needs no budget.
template <class Traits, Request R, bool SeveralColumns, bool Exact>
CompiledRequest<Traits> compile_request(const Traits& traits) {
  // Float is faster than double without a step, and several right-hand sides share their steps.
  constexpr int exact = exact_steps<typename Traits::Real>;
  constexpr bool narrows = !Exact && sums_in_float<Traits>;
  constexpr int fewest = Exact || !Traits::uses_estimates ? exact : narrows ? 1 : 0;
  CompiledRequest<Traits> request{channels_of<Traits, R>(traits), output_rows(traits, R), R};
  if constexpr (SeveralColumns) {
    request.near_of_several = &near_function<Traits, R, true, std::max(fewest, 1)>;
  }
  if constexpr (R.column_pair) {
    using Pair = ColumnPair<Traits>;
    request.near_of_one = &for_column_pair<Traits, &near_function<Pair, R, false, fewest>>;
    if constexpr (narrows)
      request.near_in_float = &for_column_pair<Traits, &float_near_function<Pair, R>>;
  } else {
    request.near_of_one = &near_function<Traits, R, false, fewest>;
    if constexpr (narrows) request.near_in_float = &float_near_function<Traits, R>;
  }
  request.cancels_within_terms = cancels_within_terms<Traits>(R);
  if constexpr (!Exact) request.absolute_terms = &add_absolute_terms<Traits, R>;
  return request;
}

}  // namespace fmm::inline FMM_ABI::detail
