// The names that it takes to give a kernel an expansion of its own, through `fmm::KernelTraits`.
// kernels/traits.hpp has the contract of a kernel, and expansion/family.hpp that of an expansion.
#pragma once

#include "fmm/core/hide_macros.hpp"
//
#include "fmm/simd/isa.hpp"  // first, so that it sees the intrinsics before Eigen does
//
#include "fmm/core/multi_index.hpp"
#include "fmm/core/pair.hpp"
#include "fmm/expansion/family.hpp"
#include "fmm/kernels/traits.hpp"

namespace fmm::inline FMM_ABI::expert {

// The kernel's side
using detail::Complex;       ///< a complex number in each lane
using detail::Derivatives;   ///< what `pair_terms` returns
using detail::multi_index;   ///< the place of a partial derivative there
using detail::ScalarTraits;  ///< the base of a specialisation of `KernelTraits`
using detail::Simd;          ///< xsimd's vector of the widest instruction set in use
using detail::Tuning;        ///< θ and the leaf size that the kernel prefers

// The expansion's side
using detail::Basis;              ///< which functions `basis` is asked for
using detail::Demand;             ///< the accuracy that `estimate` is asked about
using detail::ExpansionFamily;    ///< the concept
using detail::ExpansionSettings;  ///< what the constructor is told
using detail::Orders;             ///< an order for each number of derivatives
using detail::PairGeometry;       ///< what `estimate` and `judge` see
using detail::ShiftGeometry;      ///< what `aim` sees
using detail::ShiftKind;          ///< which of the three shifts that is
using detail::TermEstimate;       ///< what `estimate` answers
using detail::Verdict;            ///< what `judge` answers

}  // namespace fmm::inline FMM_ABI::expert

#include "fmm/core/restore_macros.hpp"
