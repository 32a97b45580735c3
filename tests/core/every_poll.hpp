// A callback that hears of every poll, and can cancel at one of them.
#pragma once

#include <cstddef>
#include <limits>
#include <stdexcept>
#include <utility>
#include <vector>

#include "fmm/core/watch.hpp"

class EveryPoll {
 public:
  struct Cancelled : std::runtime_error {
    using std::runtime_error::runtime_error;
  };

  static constexpr std::size_t never = std::numeric_limits<std::size_t>::max();

  EveryPoll() = default;
  EveryPoll(const EveryPoll&) = delete;
  EveryPoll& operator=(const EveryPoll&) = delete;
  ~EveryPoll() { fmm::detail::Watch::interval() = usual_; }

  /// The same, with this callback.
  fmm::Options options(fmm::Options others = {}) {
    others.progress_data = this;
    others.progress = [](const fmm::Progress& progress) {
      auto& self = *static_cast<EveryPoll*>(progress.data);
      self.stage = progress.stage;
      self.fractions.push_back(progress.fraction);
      if (self.fractions.size() > self.cancel_at) throw Cancelled("the test cancels");
    };
    return others;
  }

  void restart(std::size_t cancelling_at) {
    fractions.clear();
    cancel_at = cancelling_at;
  }

  std::size_t cancel_at = never;  ///< an index of `fractions`
  std::vector<double> fractions;
  fmm::Stage stage = fmm::Stage::plan;

 private:
  fmm::detail::Watch::Clock::duration usual_ = std::exchange(fmm::detail::Watch::interval(), {});
};
