// The choice among the instruction sets that were built.
#include <cstdlib>
#include <string_view>

#include "errors.hpp"
#include "plan.hpp"

#ifdef FMM_C_DISPATCH

extern "C" const fmm_c::BuiltKernels fmm_c_sse2, fmm_c_avx2, fmm_c_avx512;

fmm_c::BuiltKernels fmm_c::built_kernels() {
  const char* variable = std::getenv("FMM_INSTRUCTION_SET");
  const std::string_view widest = variable != nullptr && *variable != 0 ? variable : "avx512";
  if (widest != "sse2" && widest != "avx2" && widest != "avx512") {
    refuse("FMM_INSTRUCTION_SET is '", widest, "', but must be sse2, avx2 or avx512");
  }
  __builtin_cpu_init();
  const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
  const bool avx512 = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
                      __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl");
  if (!avx2 || widest == "sse2") return fmm_c_sse2;
  return avx512 && widest == "avx512" ? fmm_c_avx512 : fmm_c_avx2;
}

#else

extern "C" const fmm_c::BuiltKernels fmm_c_only;

fmm_c::BuiltKernels fmm_c::built_kernels() { return fmm_c_only; }

#endif
