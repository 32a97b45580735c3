// The targets at which an evaluation is compared with direct sums.
//
// The error of an expansion is largest far from its centre, so such targets are drawn more often,
// and weigh less.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <span>
#include <vector>

#include "fmm/accuracy/constants.hpp"
#include "fmm/tree/pyramid.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Each rehearsal takes all pairs above the pilots.
inline constexpr std::size_t most_pilots = 48;

/// The first are the pilots, which set the budget. All take part in the check.
template <class Real, int Dim>
struct SampledTargets {
  struct Own {
    Index sample;  ///< its number among those of all ranks
    Index place;   ///< among the plan's targets
    Index leaf;    ///< the box that holds it
  };

  std::vector<Own> own;
  std::vector<double> coordinates;  ///< of all ranks' samples, in blocks of `Real`
  std::vector<double> weights;      ///< in proportion to the targets that each stands for
  std::size_t pilots = 0;
  std::vector<double> squared_widths{};

  std::size_t size() const { return weights.size(); }
  std::span<const double> pilot_weights() const { return std::span(weights).first(pilots); }
};

/// So many samples of all `targets`, of which `before` belong to lower ranks.
struct SampleShare {
  std::size_t samples;
  std::size_t targets;
  std::size_t before;
};

/// A number in [0, 1) that looks random.
inline double scrambled(std::uint64_t i) {
  i = (i + 1) * 0x9E3779B97F4A7C15;
  i = (i ^ i >> 31) * 0xBF58476D1CE4E5B9;
  return static_cast<double>((i ^ i >> 29) >> 11) * 0x1p-53;
}

struct Candidate {
  Index place;
  Index leaf;
  std::array<double, 2> squared_errors;  ///< in proportion, as expected at degree 8 and at 32
  double score = 0;                      ///< its chance, over the mean
};

template <class Real, int Dim>
Candidate candidate_at(const Pyramid<Real, Dim>& targets, std::size_t place) {
  const std::array<double, Dim> point = targets.points.at(place);
  if (targets.boxes.empty()) return {static_cast<Index>(place), 0, {1, 1}};
  const double growth = std::exp2(2 * accuracy_constants.bits_per_level);
  std::array<double, 2> expected{};
  for (Index index = 1;;) {
    const Box<Dim>& box = targets.boxes[index];
    double outward = 0;
    for (int axis = 0; axis < Dim && box.radius > 0; ++axis) {
      const double offset = (point[axis] - box.centre[axis]) / box.radius;
      outward += offset * offset;
    }
    outward = std::max(outward, 0x1p-8);
    for (int squaring = 0; squaring < 3; ++squaring) outward *= outward;
    const double per_tail = 1 / rough_exp2(2 * box.tail);
    expected[0] = expected[0] / growth + outward * per_tail;
    expected[1] = expected[1] / growth + outward * outward * outward * outward * per_tail;
    if (box.is_leaf()) return {static_cast<Index>(place), index, expected};
    index = box.child + (place / block_size<Real> < targets.boxes[box.child].blocks.end ? 0 : 1);
  }
}

/// A third of the draws follow the error at each degree. The rest stay uniform, which bounds the
/// weights.
inline void score(std::span<Candidate> candidates) {
  std::array<double, 2> totals{};
  for (const Candidate& candidate : candidates) {
    for (int k = 0; k < 2; ++k) totals[k] += candidate.squared_errors[k];
  }
  for (Candidate& candidate : candidates) {
    const auto [low, high] = candidate.squared_errors;
    candidate.score =
        (1 + static_cast<double>(candidates.size()) * (low / totals[0] + high / totals[1])) / 3;
  }
}

/// Draws this rank's samples, one from each stretch of its targets. What belongs to other ranks is
/// left zero.
template <class Real, int Dim>
FMM_COMPACT void draw_samples(const Pyramid<Real, Dim>& targets, SampleShare share,
                              SampledTargets<Real, Dim>& drawn) {
  constexpr std::size_t candidates_per_sample = 24;
  const std::size_t size = targets.points.size;
  const std::size_t total = std::min(share.samples, share.targets);
  drawn.own.clear();
  drawn.weights.assign(total, 0);
  drawn.coordinates.assign(round_up(total, block_size<Real>) * Dim, 0);
  drawn.squared_widths.assign(round_up(total, block_size<Real>), 0);
  drawn.pilots = std::min(total - total / 4, most_pilots);
  if (size == 0) return;
  const std::size_t first = share.before * total / share.targets;
  const std::size_t count = (share.before + size) * total / share.targets - first;
  const std::size_t places = targets.points.original.size();
  const std::size_t stretches = std::min(places, count * candidates_per_sample);

  std::vector<Candidate> candidates;
  for (std::size_t i = 0; i < stretches; ++i) {
    const std::size_t begin = i * places / stretches;
    const std::size_t end = (i + 1) * places / stretches;
    const auto length = static_cast<double>(end - begin);
    const std::size_t place = begin + static_cast<std::size_t>(scrambled(i) * length);
    if (targets.points.original[place] >= size) continue;
    candidates.push_back(candidate_at(targets, place));
  }
  score(candidates);
  const auto scores = static_cast<double>(candidates.size());
  auto chosen = candidates.begin();
  double passed = 0;
  for (std::size_t k = 0; k < count; ++k) {
    const double mark =
        (static_cast<double>(k) + scrambled(~k)) * scores / static_cast<double>(count);
    while (chosen + 1 != candidates.end() && passed + chosen->score <= mark)
      passed += chosen++->score;
    const bool takes_all = total == share.targets;
    const Candidate& candidate = takes_all ? candidates[k] : *chosen;
    const std::size_t turn = first + k;
    const std::size_t pilots_before = turn * drawn.pilots / total;
    const bool is_pilot = (turn + 1) * drawn.pilots / total > pilots_before;
    const std::size_t sample = is_pilot ? pilots_before : drawn.pilots + turn - pilots_before;
    drawn.own.push_back({static_cast<Index>(sample), candidate.place, candidate.leaf});
    drawn.weights[sample] = takes_all ? 1 : 1 / candidate.score;
    if (targets.points.squared_widths.size() > 0) {
      drawn.squared_widths[sample] = targets.points.squared_widths[candidate.place];
    }
    for (int axis = 0; axis < Dim; ++axis) {
      drawn.coordinates[blocked_offset<Real>(sample, Dim) + axis * block_size<Real>] =
          targets.points.at(candidate.place)[axis];
    }
  }
}

}  // namespace fmm::inline FMM_ABI::detail
