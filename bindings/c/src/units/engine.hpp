// The engine depends on the dimension alone. So engine.cpp.in compiles it once for each, and no
// kernel compiles it again.
#pragma once

#include <fmm/evaluator.hpp>

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are parts of declarations.
#define FMM_C_INSTANCE(prefix, ...) \
  prefix template decltype(fmm::detail::__VA_ARGS__) fmm::detail::__VA_ARGS__

#define FMM_C_ENGINE(prefix, dim)                               \
  FMM_C_INSTANCE(prefix, plan_fast_sum<double, dim, double>);   \
  FMM_C_INSTANCE(prefix, plan_direct_sum<double, dim, double>); \
  FMM_C_INSTANCE(prefix, plan_fast_on_lattice<dim, double>);    \
  FMM_C_INSTANCE(prefix, plan_direct_on_lattice<dim, double>);  \
  FMM_C_INSTANCE(prefix, fast_group_sum<double, dim>);          \
  FMM_C_INSTANCE(prefix, direct_group_sum<double, dim>);        \
  FMM_C_INSTANCE(prefix, make_exclusions<dim>);                 \
  FMM_C_INSTANCE(prefix, evaluate<double, dim, double>)
// NOLINTEND(bugprone-macro-parentheses)

FMM_C_ENGINE(extern, 2);
FMM_C_ENGINE(extern, 3);
