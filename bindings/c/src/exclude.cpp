// The exported function that excludes pairs.
#include <cstddef>
#include <cstdint>
#include <limits>

#include "handle.hpp"
#include "plan_arguments.hpp"
#include "status.hpp"

using namespace fmm_c;

int fmm_exclude(fmm_plan* plan, size_t pair_count, const int32_t* pairs, const double* scale) {
  return status_of([&] {
    const fmm_plan& known = checked(plan);
    if (known.kernel.kind != Kind::scalar)
      refuse("exclude serves scalar kernels, and ", known.kernel.name, " is none");
    constexpr std::size_t most = std::numeric_limits<std::ptrdiff_t>::max() / 64;
    check_array(pairs, pair_count, most, "pairs", "pair_count");
    known.sums->exclude({pair_count, pairs, scale});
  });
}
