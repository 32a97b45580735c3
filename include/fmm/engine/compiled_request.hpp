// The code that is compiled for one request. The rest of the engine is compiled once for a kernel.
#pragma once

#include <algorithm>

#include "fmm/engine/far/channels.hpp"
#include "fmm/engine/near/near_sum.hpp"

namespace fmm::inline FMM_ABI::detail {

/// All that depends on the request at compile time.
template <class Traits>
struct CompiledRequest {
  using NearChoice = NearFunction<Traits> (*)(int steps, bool mutual);

  Channels<typename Traits::Real, Traits::dim> channels;
  NearChoice near_of_one;
  NearChoice near_of_several;  ///< null if the caller's types rule out several right-hand sides

  NearFunction<Traits> near(int steps, bool mutual) const {
    return (channels.columns == 1 ? near_of_one : near_of_several)(steps, mutual);
  }
};

/// `Exact` leaves out the near sums that stop short of every digit.
template <class Traits, Request R, bool SeveralColumns, bool Exact>
CompiledRequest<Traits> compile_request() {
  constexpr int fewest = Exact || !Traits::uses_estimates ? exact_steps<typename Traits::Real> : 0;
  CompiledRequest<Traits> request{channels_of<Traits, R>(),
                                  &near_function<Traits, R, false, fewest>, nullptr};
  // Several right-hand sides share a Newton step, so a sum without one is not worth compiling.
  if constexpr (SeveralColumns)
    request.near_of_several = &near_function<Traits, R, true, std::max(fewest, 1)>;
  return request;
}

}  // namespace fmm::inline FMM_ABI::detail
