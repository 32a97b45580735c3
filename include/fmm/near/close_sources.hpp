// The few sources that a sum in float leaves to double, gathered into blocks of their own.
#pragma once

#include <array>
#include <span>

#include "fmm/near/near_data.hpp"

namespace fmm::inline FMM_ABI::detail {

template <int Dim, int Axes, int Strengths, int Outputs>
class CloseSources {
 public:
  bool is_full() const { return count_ == capacity; }

  void push(std::size_t place) { places_[count_++] = place; }

  /// Adds them to `targets` by the one-sided sum(data, targets, runs), and if `mutual` the targets
  /// to them. None is left then.
  template <class Sum>
  void add_to(const NearData<double>& data, BlockRange targets, bool mutual, Sum sum) {
    if (count_ == 0) return;
    const BlockRange own{0, static_cast<Index>(ceil_div(count_, block))};
    alignas(64) std::array<double, capacity * Dim> coordinates;
    alignas(64) std::array<double, capacity> widths;
    alignas(64) std::array<double, capacity * Strengths> strengths;
    for (std::size_t i = 0; i < own.end * block; ++i) {
      const std::size_t place = places_[std::min(i, count_ - 1)];
      for (int c = 0; c < Dim; ++c) coordinates[at(i, Dim, c)] = data.sources[at(place, Dim, c)];
      if constexpr (Axes > Dim) widths[i] = data.source_widths[place];
      for (int c = 0; c < Strengths; ++c)
        strengths[at(i, Strengths, c)] = i < count_ ? data.strengths[at(place, Strengths, c)] : 0;
    }
    NearData<double> action = data;
    action.sources = coordinates.data();
    action.source_widths = widths.data();
    action.strengths = strengths.data();
    sum(action, targets, std::span(&own, 1));
    if (mutual) {
      alignas(64) std::array<double, capacity * Outputs> outputs;
      std::fill_n(outputs.data(), own.end * block * Outputs, 0.0);
      NearData<double> reaction = data;
      reaction.targets = coordinates.data();
      reaction.target_widths = widths.data();
      reaction.outputs = outputs.data();
      sum(reaction, own, std::span<const BlockRange>(&targets, 1));
      for (std::size_t i = 0; i < count_; ++i) {
        for (int c = 0; c < Outputs; ++c)
          data.outputs[at(places_[i], Outputs, c)] += outputs[at(i, Outputs, c)];
      }
    }
    count_ = 0;
  }

 private:
  static constexpr std::size_t block = block_size<double>;
  static constexpr std::size_t capacity = 64;

  static std::size_t at(std::size_t point, int components, int c) {
    return blocked_offset<double>(point, components) + c * block;
  }

  std::array<std::size_t, capacity> places_;
  std::size_t count_ = 0;
};

}  // namespace fmm::inline FMM_ABI::detail
