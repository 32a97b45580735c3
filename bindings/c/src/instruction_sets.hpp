// What is compiled once for each instruction set, and the choice among those that were built.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "plan.hpp"

// The extensions of x86-64 that a compiler may use of its own accord: its macro, and the name that
// __builtin_cpu_supports has for it. The few that the latter lacks came with one of these.
// clang-format off
#define FMM_C_EXTENSIONS(each)                    \
  each(__SSE3__, "sse3")                          \
  each(__SSSE3__, "ssse3")                        \
  each(__SSE4_1__, "sse4.1")                      \
  each(__SSE4_2__, "sse4.2")                      \
  each(__SSE4A__, "sse4a")                        \
  each(__POPCNT__, "popcnt")                      \
  each(__AVX__, "avx")                            \
  each(__AVX2__, "avx2")                          \
  each(__FMA__, "fma")                            \
  each(__FMA4__, "fma4")                          \
  each(__XOP__, "xop")                            \
  each(__BMI__, "bmi")                            \
  each(__BMI2__, "bmi2")                          \
  each(__GFNI__, "gfni")                          \
  each(__AVX512F__, "avx512f")                    \
  each(__AVX512CD__, "avx512cd")                  \
  each(__AVX512DQ__, "avx512dq")                  \
  each(__AVX512BW__, "avx512bw")                  \
  each(__AVX512VL__, "avx512vl")                  \
  each(__AVX512IFMA__, "avx512ifma")              \
  each(__AVX512VBMI__, "avx512vbmi")              \
  each(__AVX512VBMI2__, "avx512vbmi2")            \
  each(__AVX512VNNI__, "avx512vnni")              \
  each(__AVX512BITALG__, "avx512bitalg")          \
  each(__AVX512VPOPCNTDQ__, "avx512vpopcntdq")    \
  each(__AVX512BF16__, "avx512bf16")
// clang-format on

namespace fmm_c {

struct BuiltKernel {
  int type;
  int dim;
  MakePlan* make;
};

/// The pairs of `fmm_pairs_within`: the targets of source j are those from starts[j] on.
struct Pattern {
  std::vector<std::int32_t> starts;
  std::vector<std::int32_t> targets;
};

using FindPairs = Pattern(int dim, const fmm_points&, std::span<const double> distances,
                          const fmm_options&);

/// The arrays that `MeasureElements` writes, unless they are null. `sizes` are areas or lengths.
struct Measures {
  double *centroids, *tangents, *normals, *sizes;
};

/// One of the two sets is null.
using MeasureElements = void(int dim, const fmm_triangles*, const fmm_segments*, const Measures&);

/// Constant data, which any processor can read before it runs any of the code.
struct Build {
  std::span<const BuiltKernel> kernels;
  FindPairs* pairs_within;
  MeasureElements* measure;
  std::span<const bool> uses_extension;  ///< for each of `FMM_C_EXTENSIONS`
};

/// That of the widest instruction set that the library, the processor and the environment allow.
/// It throws if the processor can run none.
const Build& usable_build();

}  // namespace fmm_c
