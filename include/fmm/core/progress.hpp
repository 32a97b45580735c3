// What a long plan or sum tells its caller.
#pragma once

namespace fmm {

/// What a call is doing.
enum class Stage : int {
  plan,  ///< a constructor, `update_points` or `pairs_within`
  sum    ///< an evaluation
};

/// The argument of `Options::progress`.
struct Progress {
  Stage stage = Stage::plan;
  /// An estimate of how much of the call is done. It starts at 0, never falls, and is 1 only at the
  /// end.
  double fraction = 0;
  /// `Options::progress_data`.
  void* data = nullptr;
};

}  // namespace fmm
