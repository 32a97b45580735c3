#include "progress.hpp"

#include <utility>

#include "errors.hpp"
#include "fmm/fmm.h"

namespace fmm_c {
namespace {

thread_local const PartOfCall* current_part = nullptr;

static_assert(static_cast<int>(fmm::Stage::plan) == FMM_STAGE_PLAN &&
              static_cast<int>(fmm::Stage::sum) == FMM_STAGE_SUM);

}  // namespace

PartOfCall::PartOfCall(std::ptrdiff_t index, std::ptrdiff_t count)
    : index_(index), count_(count), outer_(std::exchange(current_part, this)) {}

PartOfCall::~PartOfCall() { current_part = outer_; }

double PartOfCall::fraction_of_call(double fraction) const {
  return (static_cast<double>(index_) + fraction) / static_cast<double>(count_);
}

void relay_progress(const fmm::Progress& progress) {
  const auto& options = *static_cast<const fmm_options*>(progress.data);
  fmm_progress told{sizeof told, progress.fraction, options.progress_data,
                    static_cast<int>(progress.stage)};
  if (current_part != nullptr) told.fraction = current_part->fraction_of_call(told.fraction);
  const PartOfCall whole(0, 1);  // for the calls that the function makes itself
  if (options.progress(&told) != 0) refuse<Cancelled>("the progress function cancelled the call");
}

}  // namespace fmm_c
