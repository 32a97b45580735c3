#include "instruction_sets.hpp"

#include <cstdlib>
#include <string_view>

#include "errors.hpp"

#ifdef FMM_C_DISPATCH
extern "C" const fmm_c::Build fmm_c_sse2, fmm_c_avx2, fmm_c_avx512;
#else
extern "C" const fmm_c::Build fmm_c_only;
#endif

namespace fmm_c {
namespace {

/// The first extension that `build` uses and this processor lacks, or null.
const char* missing_extension([[maybe_unused]] const Build& build) {
#ifdef __x86_64__
  struct Extension {
    const char* name;
    bool present;
  };
  __builtin_cpu_init();
#define FMM_C_PROBE(macro, name) Extension{name, __builtin_cpu_supports(name) != 0},
  const std::array extensions{FMM_C_EXTENSIONS(FMM_C_PROBE)};
  for (std::size_t i = 0; i < extensions.size(); ++i) {
    if (build.uses_extension[i] && !extensions[i].present) return extensions[i].name;
  }
#endif
  return nullptr;
}

#ifdef FMM_C_DISPATCH
const Build& preferred_build() {
  const char* variable = std::getenv("FMM_INSTRUCTION_SET");
  const std::string_view widest = variable != nullptr && *variable != 0 ? variable : "avx512";
  if (widest != "sse2" && widest != "avx2" && widest != "avx512") {
    refuse("FMM_INSTRUCTION_SET is '", widest, "', but must be sse2, avx2 or avx512");
  }
  if (widest == "avx512" && missing_extension(fmm_c_avx512) == nullptr) return fmm_c_avx512;
  return widest != "sse2" && missing_extension(fmm_c_avx2) == nullptr ? fmm_c_avx2 : fmm_c_sse2;
}
#else
const Build& preferred_build() { return fmm_c_only; }
#endif

}  // namespace

const Build& usable_build() {
  const Build& build = preferred_build();
  if (const char* missing = missing_extension(build)) {
    refuse<std::runtime_error>(
        "this library was compiled for a processor with ", missing,
        ", which this one lacks; build it here, or with FMM_C_VECTORS=dispatch for any processor");
  }
  return build;
}

}  // namespace fmm_c
