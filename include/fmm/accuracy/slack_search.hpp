// Finds the slack at which a rehearsal meets the aim.
//
// The error is about proportional to 2^slack, so each step takes what the last one missed by. The
// search is wary of an error that few pilots hold, and notices one that has stopped falling.
#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <optional>

#include "fmm/accuracy/budget.hpp"

namespace fmm::inline FMM_ABI::detail {

class SlackSearch {
 public:
  enum Verdict : std::uint8_t {
    again,   ///< rehearse with the new slack
    met,     ///< the new slack meets the aim
    stalled  ///< rounding decides, or the highest order
  };

  /// It never loosens to more than `most`.
  SlackSearch(float start, float most) : slack_(start), most_(most), last_fall_{start} {}

  float slack() const { return slack_; }
  /// Where the error last fell.
  float useful_slack() const { return last_fall_.slack; }

  /// `seen` is the error of a rehearsal, and `expected` its estimate over what the shares allow.
  FMM_COMPACT Verdict step(const Excess& seen, double expected, bool in_float) {
    constexpr int most_rounds = 12;
    constexpr int most_loosenings = 3;
    const auto& constants = accuracy_constants;
    if (++rounds_ > most_rounds) return stalled;
    const float room = std::clamp(-rough_log2(seen.over_aim) - doubt_bits(seen), -16.0F, 5.0F);
    if (room > -constants.close_bits) {
      passed_ = slack_;
      // The fewer pilots hold the error, the less they may overrule the estimates.
      const float most = std::min(most_, constants.usual_slack + constants.loosening_bits +
                                             rough_log2(seen.effective_samples));
      const float gain = std::min(constants.caution * room, most - slack_);
      const bool loosens = rounds_ <= most_loosenings &&
                           gain >= constants.close_bits / constants.caution &&
                           expected >= constants.least_expected;
      slack_ += loosens ? gain : std::min(room, 0.0F);
      return loosens ? again : met;
    }
    if (passed_) {
      slack_ = std::max(*passed_, slack_ + room / constants.caution);
      return met;
    }
    return tighten(room, seen, in_float ? constants.futile_bits_in_float : constants.futile_bits);
  }

 private:
  struct Fall {
    float slack;
    double excess = std::numeric_limits<double>::infinity();
  };

  // An error that few pilots hold has a heavy tail, of which they show too little. That matters
  // once the shares are larger than the estimates usually allow.
  float doubt_bits(const Excess& seen) const {
    const float doubt = rough_log2(accuracy_constants.trusted_samples / seen.effective_samples) / 2;
    return std::clamp(doubt, 0.0F, std::max(slack_ - accuracy_constants.usual_slack, 0.0F));
  }

  // Takes the slack down, and ever faster while the error falls by less than half a bit.
  Verdict tighten(float room, const Excess& seen, float futile_bits) {
    const float spent = last_fall_.slack - slack_;
    const float fall = rough_log2(last_fall_.excess) - rough_log2(seen.over_aim);
    const bool suffices = seen.over_alarm < accuracy_constants.sufficient_share;
    if (fall > std::max(0.5F, spent / 4)) {
      last_fall_ = {slack_, seen.over_aim};
    } else if (suffices) {
      if (fall < 0.25F) slack_ = std::max(slack_, last_fall_.slack - 1);
      return met;
    } else if (spent > futile_bits) {
      return stalled;
    }
    slack_ = std::min(slack_ + room, last_fall_.slack - std::min(3 * (last_fall_.slack - slack_),
                                                                 futile_bits + 0.5F));
    return again;
  }

  float slack_;
  float most_;
  Fall last_fall_;
  std::optional<float> passed_;  // the most slack that met the aim
  int rounds_ = 0;
};

}  // namespace fmm::inline FMM_ABI::detail
