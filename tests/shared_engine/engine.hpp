// The code that no kernel changes. A merged build of the tests compiles it once, in engine.cc, and
// puts this header ahead of its other programs.
#pragma once

#include <fmm/fmm.hpp>

#include "../../bindings/c/src/units/engine.hpp"

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are parts of declarations.
#define FMM_TEST_FAMILY(prefix, ...) FMM_C_INSTANCE(prefix, expansions_of<fmm::detail::__VA_ARGS__>)

#define FMM_TEST_ENGINE(prefix, dim)                        \
  FMM_C_INSTANCE(prefix, plan_fast_sum<float, dim, float>); \
  FMM_C_INSTANCE(prefix, fast_group_sum<float, dim>);       \
  FMM_TEST_FAMILY(prefix, Harmonic<double, dim>);           \
  FMM_TEST_FAMILY(prefix, CartesianTaylor<dim>);            \
  FMM_TEST_FAMILY(prefix, StreamSeries<dim>);               \
  FMM_TEST_FAMILY(prefix, Waves<dim, std::complex<double>>)
// NOLINTEND(bugprone-macro-parentheses)

FMM_TEST_ENGINE(extern, 2);
FMM_TEST_ENGINE(extern, 3);
