// Passes the progress of C++ on to the caller's function.
#pragma once

#include <cstddef>
#include <fmm/core/progress.hpp>

namespace fmm_c {

/// For `fmm::Options::progress`, whose data must be the `fmm_options`. It throws `Cancelled` if
/// their function asks for that.
void relay_progress(const fmm::Progress& progress);

/// While it lives, what this thread relays is that of one sum among `count` in a call.
class PartOfCall {
 public:
  PartOfCall(std::ptrdiff_t index, std::ptrdiff_t count);
  PartOfCall(const PartOfCall&) = delete;
  PartOfCall& operator=(const PartOfCall&) = delete;
  ~PartOfCall();

  double fraction_of_call(double fraction) const;

 private:
  std::ptrdiff_t index_;
  std::ptrdiff_t count_;
  const PartOfCall* outer_;
};

}  // namespace fmm_c
