// Collects shifts until each lane has one, and runs them as one panel.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <span>

#include "fmm/core/buffer.hpp"
#include "fmm/expansion/family.hpp"
#include "fmm/expansion/operators/channels.hpp"
#include "fmm/expansion/operators/slot.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Shifts in the arithmetic of `Lane`. Belongs to one thread.
template <class Family, class Lane>
class ShiftBatch {
  using Real = typename Family::Real;
  using V = Simd<Lane>;
  static constexpr int dim = Family::dim;
  static constexpr int width = lanes<Lane>;

 public:
  FMM_COMPACT ShiftBatch(const Family& family, const Channels<Real, dim>& channels,
                         int highest_order)
      : family_(family),
        channels_(channels),
        shifter_(family, highest_order),
        panel_size_(round_up(family.size(highest_order), coefficient_padding)) {
    panels_.reset_to_zero(static_cast<std::size_t>(panel_size_) *
                          (channels.moment_channel ? channels.count : 1));
  }

  /// `Stored` is the type of the slots that the shifts come from.
  template <class Stored>
  void run(ShiftKind kind, std::span<const Shift<dim>> shifts) {
    kind_ = kind;
    gather_ = &ShiftBatch::gather<Stored>;
    for (const Shift<dim>& shift : shifts) {
      const auto* terms = shift.from->template terms<Stored>();
      for (int k = 0, size = family_.size(shift.from_order); k < size; k += block_size<Stored>)
        __builtin_prefetch(terms + k);
      add(*shift.from, shift.from_order, *shift.to, shift.to_order);
    }
    flush();
  }

 private:
  void add(const Slot<dim>& from, int from_order, const Slot<dim>& to, int to_order) {
    for (int axis = 0; axis < dim; ++axis) {
      offset_[axis][count_] = static_cast<Lane>(to.centre[axis] - from.centre[axis]);
    }
    from_scale_[count_] = static_cast<Lane>(from.scale);
    to_scale_[count_] = static_cast<Lane>(to.scale);
    if constexpr (Softens<Family>) {
      squared_width_[count_] =
          static_cast<Lane>(kind_ == ShiftKind::multipole_to_local
                                ? from.least_squared_width + to.least_squared_width
                                : std::abs(from.least_squared_width - to.least_squared_width));
    }
    from_[count_] = from.data;
    from_stride_[count_] = from.stride;
    to_[count_] = to.template terms<Real>();
    to_stride_[count_] = to.stride;
    slot_order_[count_] = to.order;
    from_order_ = std::max(from_order_, from_order);
    to_order_ = std::max(to_order_, to_order);
    if (++count_ == width) flush();
  }

  void flush() {
    if (count_ == 0) return;
    for (int lane = count_; lane < width; ++lane) {  // an idle lane shifts zeros like lane 0
      for (auto& component : offset_) component[lane] = component[0];
      from_scale_[lane] = from_scale_[0];
      to_scale_[lane] = to_scale_[0];
      if constexpr (Softens<Family>) squared_width_[lane] = squared_width_[0];
      from_stride_[lane] = to_stride_[lane] = 0;
    }
    joins_next_ = 0;
    for (int lane = 0; lane + 1 < count_; ++lane) {
      joins_next_ |= static_cast<unsigned>(to_[lane] == to_[lane + 1] &&
                                           to_stride_[lane] == to_stride_[lane + 1])
                     << lane;
    }
    ShiftGeometry<Lane, dim> shift{
        kind_, {}, load(from_scale_.data()), load(to_scale_.data()), from_order_, to_order_};
    for (int axis = 0; axis < dim; ++axis) shift.offset[axis] = load(offset_[axis].data());
    if constexpr (Softens<Family>) shift.squared_width = load(squared_width_.data());
    shifter_.aim(shift);
    const int together = channels_.moment_channel ? channels_.count : 1;
    for (int first = 0; first < channels_.expansions(); first += together) {
      for (int i = 0; i < together; ++i) (this->*gather_)(first + i, panel(i));
      if (channels_.moment_channel) recentre_moments(shift.offset);
      for (int i = 0; i < together; ++i) {
        shifter_.apply(panel(i));
        scatter(panel(i), first + i);
      }
    }
    clear_padding();
    count_ = from_order_ = to_order_ = 0;
  }

  V* panel(int i) { return &panels_[static_cast<std::size_t>(i) * panel_size_]; }

  template <class Stored>
  [[gnu::flatten]] void gather(int expansion, V* panel) const {
    static constexpr std::array<Stored, width> zeros{};
    for (int k = 0, size = family_.size(from_order_); k < size; k += width) {
      std::array<V, width> square;
      FMM_UNROLLED
      for (int lane = 0; lane < width; ++lane) {
        const int stride = from_stride_[lane];
        const auto* from = static_cast<const Stored*>(from_[lane]);
        square[lane] = load_as<Lane>(k < stride ? from + expansion * stride + k : zeros.data());
      }
      transpose(square);
      FMM_UNROLLED
      for (int row = 0; row < width; ++row) panel[k + row] = square[row];
    }
  }

  [[gnu::flatten]] void scatter(V* panel, int expansion) const {
    const int size = family_.size(to_order_);
    std::fill(panel + size, panel + round_up(size, width), V(0));
    for (int k = 0; k < size; k += width) {
      std::array<V, width> square;
      FMM_UNROLLED
      for (int row = 0; row < width; ++row) square[row] = panel[k + row];
      transpose(square);
      FMM_UNROLLED
      for (int lane = 0; lane < width; ++lane) {
        const int stride = to_stride_[lane];
        // Adjacent lanes of one target would each wait on the last one's store.
        if ((joins_next_ >> lane & 1) != 0) {
          square[(lane + 1) % width] += square[lane];
        } else if (k < stride) {
          add_to(to_[lane] + expansion * stride + k, square[lane]);
        }
      }
    }
  }

  // All lanes run at the highest order, which spills part of a degree into the padding of a shorter
  // expansion. Cartesian terms cancel within their degree, so a part can be far above the whole.
  void clear_padding() const {
    for (int lane = 0; lane < count_; ++lane) {
      if (slot_order_[lane] >= to_order_ || to_stride_[lane] == 0) continue;
      const int size = family_.size(slot_order_[lane]);
      for (int expansion = 0; expansion < channels_.expansions(); ++expansion) {
        Real* terms = to_[lane] + expansion * to_stride_[lane];
        std::fill(terms + size, terms + to_stride_[lane], Real{0});
      }
    }
  }

  // Offsets from the new centre are those from the old one, less the shift.
  void recentre_moments(const std::array<V, dim>& offset) {
    V* moments = panel(channels_.count - 1);
    for (int axis = 0; axis < dim; ++axis) {
      V* channel = panel(axis);
      if (channels_.second_moments) {  // |y − s|² = |y|² − s·y − s·(y − s)
        const V* totals = panel(dim);
        for (int k = 0, size = family_.size(from_order_); k < size; ++k) {
          moments[k] = add_product<-1>(moments[k], offset[axis], channel[k]);
          channel[k] = add_product<-1>(channel[k], offset[axis], totals[k]);
        }
      }
      for (int k = 0, size = family_.size(from_order_); k < size; ++k) {
        moments[k] = add_product<-1>(moments[k], offset[axis], channel[k]);
      }
    }
  }

  const Family& family_;
  const Channels<Real, dim>& channels_;
  typename Family::template Shifter<Lane> shifter_;
  int panel_size_;
  Buffer<V> panels_;
  std::array<std::array<Lane, width>, dim> offset_{};
  std::array<Lane, width> from_scale_{}, to_scale_{}, squared_width_{};
  std::array<const void*, width> from_{};
  std::array<Real*, width> to_{};
  std::array<int, width> from_stride_{}, to_stride_{}, slot_order_{};
  void (ShiftBatch::*gather_)(int, V*) const = nullptr;
  ShiftKind kind_{};
  unsigned joins_next_ = 0;  // a bit for each lane whose target is that of the next
  int count_ = 0;
  int from_order_ = 0;
  int to_order_ = 0;
};

}  // namespace fmm::inline FMM_ABI::detail
