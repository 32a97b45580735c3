// Turns exceptions into the codes and the message of fmm.h.
#pragma once

#include "fmm/fmm.h"

namespace fmm_c {

/// The code of the exception being handled. Its text becomes this thread's message.
int status_of_current_exception() noexcept;

/// The body of an exported function.
template <class Work>
int status_of(Work work) noexcept {
  try {
    work();
    return FMM_SUCCESS;
  } catch (...) {
    return status_of_current_exception();
  }
}

}  // namespace fmm_c
