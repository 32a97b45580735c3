// The matrix product of any BLAS, without its header.
//
// Vendors' headers contradict one another, and Eigen's. So the functions get names of our own, and
// only the linker sees the real ones. These are Fortran's, which every BLAS has.
#pragma once

#include <cstddef>
#include <cstdint>
#include <mutex>

#include "fmm/core/abi.hpp"
#include "fmm/core/process_state.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Passed by address on a little-endian machine, it serves a BLAS of 32-bit integers too.
using BlasInt = std::int64_t;

/// The last two arguments are the lengths of the first two.
template <class Real>
using Gemm = void(const char*, const char*, const BlasInt* m, const BlasInt* n, const BlasInt* k,
                  const Real* alpha, const Real* a, const BlasInt* lda, const Real* b,
                  const BlasInt* ldb, const Real* beta, Real* c, const BlasInt* ldc, std::size_t,
                  std::size_t);

extern "C" {
Gemm<float> fmm_sgemm __asm__(FMM_QUOTE(__USER_LABEL_PREFIX__) "sgemm_");
Gemm<double> fmm_dgemm __asm__(FMM_QUOTE(__USER_LABEL_PREFIX__) "dgemm_");
}

#ifdef __ELF__
// Null unless OpenBLAS is linked. Of a static one, only the parts that gemm needs are there.
[[gnu::weakref("openblas_get_parallel")]] static int openblas_threading();
[[gnu::weakref("blas_memory_alloc")]] static void* openblas_allocator(int);
[[gnu::weakref("blas_thread_init")]] static int openblas_thread_pool();

/// Of the known libraries, only the sequential build of OpenBLAS may be unsafe on threads.
inline bool blas_lacks_locks() {
  if (&openblas_threading != nullptr) return openblas_threading() == 0;
  return &openblas_allocator != nullptr && &openblas_thread_pool == nullptr;
}
#else
inline bool blas_lacks_locks() { return true; }  // there is no telling
#endif

/// c = a · b, column-major, where a is m × k and b is k × n.
template <class Real>
void gemm(BlasInt m, BlasInt n, BlasInt k, const Real* a, BlasInt lda, const Real* b, BlasInt ldb,
          Real* c, BlasInt ldc) {
  static const bool takes_turns = blas_lacks_locks();
  std::unique_lock turn(process_state::blas_mutex, std::defer_lock);
  if (takes_turns) turn.lock();
  const Real one = 1;
  const Real zero = 0;
  if constexpr (sizeof(Real) == 4) {
    fmm_sgemm("N", "N", &m, &n, &k, &one, a, &lda, b, &ldb, &zero, c, &ldc, 1, 1);
  } else {
    fmm_dgemm("N", "N", &m, &n, &k, &one, a, &lda, b, &ldb, &zero, c, &ldc, 1, 1);
  }
}

}  // namespace fmm::inline FMM_ABI::detail
