// The three shifts of Cartesian Taylor expansions.
#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "fmm/core/buffer.hpp"
#include "fmm/expansion/family.hpp"
#include "fmm/expansion/shift_scaling.hpp"

namespace fmm::inline FMM_ABI::detail {

/// The regular functions are (stretch · x/s)^α / α!. This stretch keeps both them and the kernel's
/// derivatives, which grow like α!, within the range of float.
inline constexpr int taylor_stretch = 8;

/// Multipole to local is L_β = Σ_α T_(α+β) M_α over |α| + |β| ≤ p, with the kernel's derivatives T.
/// They lie in a cube, where the place of a product of monomials is the sum of their places.
///
/// `Terms` numbers the monomials by degree and gives T, as `CartesianTaylor::Terms` does. An axis
/// after those of space is the squared width, each power of which counts as two degrees.
template <class Lane, class Terms>
class TaylorShifter {
  using V = Simd<Lane>;
  static constexpr int dim = Terms::dim;
  static constexpr int axes = Terms::axes;

 public:
  TaylorShifter(const Terms& terms, int order)
      : table_(terms),
        terms_(start(order + 1)),
        before_(order + 1),
        after_(order + 1),
        steps_(axes * (order + 1)) {
    const int side = (order + 1) | 1;  // odd, to spread the rows over the cache
    int volume = 1;
    for (int axis = dim - 1; axis >= 0; --axis, volume *= side) {
      for (int later = axis; later < dim; ++later) strides_[later] += volume;
    }
    if constexpr (axes > dim) {
      strides_[dim] = volume;
      volume *= order / 2 + 1;
    }
    cube_.reset(volume);
    for (std::size_t i = 0; i < terms_.size(); ++i) {
      int place = 0;
      for (int axis = 0; axis < axes; ++axis) place += exponents_[i][axis] * strides_[axis];
      places_.push_back(place);
    }
  }

  void aim(const ShiftGeometry<Lane, dim>& shift) {
    kind_ = shift.kind;
    from_order_ = shift.from_order;
    to_order_ = shift.to_order;
    order_ = std::max(from_order_, to_order_);
    if (kind_ == ShiftKind::multipole_to_local) return aim_far(shift);
    const bool upward = kind_ == ShiftKind::multipole_to_multipole;
    const V inverse = V(1) / (upward ? shift.to_scale : shift.from_scale);
    fill_powers(V(1), upward ? shift.from_scale * inverse : V(1), from_order_, before_.data());
    fill_powers(V(1), upward ? V(1) : shift.to_scale * inverse, to_order_, after_.data());
    for (int axis = 0; axis < axes; ++axis) {
      const V step = axis < dim ? shift.offset[axis] * inverse * Lane{upward ? -1.0F : 1.0F}
                                : shift.squared_width * inverse * inverse * Lane{taylor_stretch};
      V* steps = &steps_[axis * (order_ + 1)];
      steps[0] = V(1);
      for (int j = 1; j <= order_; ++j) {
        steps[j] = steps[j - 1] * step * (Lane{taylor_stretch} / static_cast<Lane>(j));
      }
    }
  }

  void apply(V* panel) {
    if (kind_ == ShiftKind::multipole_to_local) return apply_far(panel);
    V* cube = cube_.data();
    const int* places = places_.data();
    for (int n = 0; n <= order_; ++n) {
      for (int i = start(n); i < start(n + 1); ++i) {
        cube[places[i]] = n <= from_order_ ? panel[i] * before_[n] : V(0);
      }
    }
    for (int axis = 0; axis < axes; ++axis) translate(axis);
    for (int n = 0; n <= to_order_; ++n) {
      for (int i = start(n); i < start(n + 1); ++i) panel[i] = cube[places[i]] * after_[n];
    }
  }

 private:
  static constexpr int start(int degree) { return Terms::start(degree); }

  // Moves the centre of the expansion in the cube along one axis, in place.
  void translate(int axis) {
    const V* steps = &steps_[axis * (order_ + 1)];
    const bool upward = kind_ == ShiftKind::multipole_to_multipole;
    const std::ptrdiff_t stride = upward ? -strides_[axis] : strides_[axis];
    for (int done = 0; done < order_; ++done) {
      const int n = upward ? order_ - done : done;
      const int room = axis < dim ? order_ - n : (order_ - n) / 2;
      for (int i = start(n); i < start(n + 1); ++i) {
        V* term = &cube_[places_[i]];
        V sum = *term;
        for (int j = upward ? exponents_[i][axis] : room; j > 0; --j) {
          sum = add_product(sum, steps[j], term[j * stride]);
        }
        *term = sum;
      }
    }
  }

  void aim_far(const ShiftGeometry<Lane, dim>& shift) {
    const V scale = xsimd::max(shift.from_scale, shift.to_scale);
    fill_powers(V(1), negate(shift.from_scale) / scale, from_order_, before_.data());
    fill_powers(V(1), shift.to_scale / scale, to_order_, after_.data());
    table_.derivatives(shift, scale * (Lane{1} / taylor_stretch), order_, terms_.data());
    V* cube = cube_.data();
    const V* terms = terms_.data();
    const int* places = places_.data();
    for (int i = 0, size = start(order_ + 1); i < size; ++i) cube[places[i]] = terms[i];
  }

  void apply_far(V* panel) {
    static constexpr auto kernels = []<int... I>(std::integer_sequence<int, I...>) {
      return std::array{&correlate<I + 1>...};
    }
    (std::make_integer_sequence<int, most_at_once>{});
    V* moments = terms_.data();
    for (int n = 0; n <= from_order_; ++n) {
      const V factor = before_[n];
      for (int i = start(n); i < start(n + 1); ++i) moments[i] = panel[i] * factor;
    }
    for (int k = 0; k <= to_order_; ++k) {
      const int count = start(std::min(from_order_, order_ - k) + 1);
      const int wanted = table_.local_terms(k);
      if constexpr (axes > dim) std::fill(panel + start(k) + wanted, panel + start(k + 1), V(0));
      for (int i = start(k), left = wanted; left > 0;) {
        const int rows = left <= most_at_once ? left : std::min(left / 2, most_at_once);
        kernels[rows - 1](cube_.data(), places_.data(), moments, count, i, after_[k], panel);
        i += rows;
        left -= rows;
      }
    }
  }

  static constexpr int most_at_once = 8;

  // `Rows` local terms from `first` on, from `count` moments. The smallest products come first.
  template <int Rows>
  [[gnu::flatten]] static void correlate(const V* cube, const int* places, const V* moments,
                                         int count, int first, V factor, V* locals) {
    constexpr int chains = Rows >= 4 ? 1 : Rows == 1 ? 4 : 2;  // each waits on its last sum
    std::array<const V*, Rows> rows;
    std::array<V, Rows * chains> sums;
    unroll<Rows>([&](auto row) { rows[row] = cube + places[first + row]; });
    unroll<Rows * chains>([&](auto i) { sums[i] = V(0); });
    const auto add = [&](int i, auto chain) {
      const V moment = moments[i];
      const std::ptrdiff_t place = places[i];
      unroll<Rows>([&](auto row) {
        V& sum = sums[chain * Rows + row];
        sum = add_product(sum, moment, rows[row][place]);
      });
    };
    for (; count >= chains; count -= chains) {
      unroll<chains>([&](auto chain) { add(count - 1 - chain, chain); });
    }
    while (chains > 1 && count > 0) add(--count, std::integral_constant<int, 0>{});
    unroll<Rows*(chains - 1)>([&](auto i) { sums[i % Rows] += sums[Rows + i]; });
    unroll<Rows>([&](auto row) { locals[first + row] = sums[row] * factor; });
  }

  Terms table_;
  const std::array<int, axes>* exponents_ = Terms::exponents();
  Buffer<V> cube_, terms_, before_, after_, steps_;
  std::array<int, axes> strides_{};
  std::vector<int> places_;
  ShiftKind kind_{};
  int from_order_ = 0;
  int to_order_ = 0;
  int order_ = 0;
};

}  // namespace fmm::inline FMM_ABI::detail
