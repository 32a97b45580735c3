// The shape and the memory of the truncated series in one evaluation of a formula.
#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include "fmm/autodiff/monomials.hpp"
#include "fmm/core/buffer.hpp"
#include "fmm/simd/simd.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Polynomials in 1 to 3 variables up to `order`, with one coefficient of each lane in a vector.
class SeriesSpace {
  using V = Simd<double>;

 public:
  /// Begins anew in this thread's space, which ends the life of all series in it. With `cautious`
  /// the one variable ranges over [−1, 1], and no exponential may hide how large it gets there.
  static SeriesSpace& begin(int variables, int order, bool cautious = false) {
    thread_local SeriesSpace space;
    space.variables_ = variables;
    space.order_ = order;
    space.cautious_ = cautious;
    space.chunk_ = space.used_ = 0;
    return space;
  }

  int order() const { return order_; }
  bool cautious() const { return cautious_; }
  int start(int degree) const { return degree_start(variables_, degree); }
  int size(int degree) const { return start(degree + 1); }

  /// Room for a polynomial, with unspecified contents.
  V* allocate(int degree) {
    const auto count = static_cast<std::size_t>(size(degree));
    for (; chunk_ < chunks_.size() && used_ + count > chunks_[chunk_].size(); ++chunk_) used_ = 0;
    if (chunk_ == chunks_.size()) chunks_.emplace_back(std::max<std::size_t>(count, 1024));
    used_ += count;
    return chunks_[chunk_].data() + (used_ - count);
  }

  /// Sets degree n of `out` to Σ_j (weight + slope · j) a_j b_(n−j) for j from `first` to `last`,
  /// where a_j is the part of degree j. The parts that are read must not be the one written.
  void convolve(int n, const V* a, const V* b, int first, int last, double weight, double slope,
                V* out) const {
    if (variables_ == 1) {
      V sum(0);
      for (int j = last; j >= first; --j) {  // the newest term of a recurrence comes last
        sum = add_product(sum, a[j] * (weight + slope * j), b[n - j]);
      }
      out[n] = sum;
      return;
    }
    std::fill(out + start(n), out + size(n), V(0));
    for (int j = first; j <= last; ++j) {
      const int low = std::min(j, n - j);
      add_homogeneous((low == j ? a : b) + start(low), low, (low == j ? b : a) + start(n - low),
                      n - low, V(weight + slope * j), out + start(n));
    }
  }

 private:
  // In 3 variables a homogeneous part is a triangle of rows, and in 2 it is one row.
  void add_homogeneous(const V* a, int a_degree, const V* b, int b_degree, V weight, V* out) const {
    if (variables_ == 2) return add_rows(a, a_degree, b, b_degree, weight, out);
    const auto row = [](int i) { return i * (i + 1) / 2; };
    for (int i = 0; i <= a_degree; ++i) {
      for (int j = 0; j <= b_degree; ++j) {
        add_rows(a + row(i), i, b + row(j), j, weight, out + row(i + j));
      }
    }
  }

  static void add_rows(const V* a, int a_last, const V* b, int b_last, V weight, V* out) {
    for (int i = 0; i <= a_last; ++i) {
      const V factor = a[i] * weight;
      for (int j = 0; j <= b_last; ++j) out[i + j] = add_product(out[i + j], factor, b[j]);
    }
  }

  int variables_ = 1;
  int order_ = 0;
  bool cautious_ = false;
  std::vector<Buffer<V>> chunks_;
  std::size_t chunk_ = 0;
  std::size_t used_ = 0;
};

}  // namespace fmm::inline FMM_ABI::detail
