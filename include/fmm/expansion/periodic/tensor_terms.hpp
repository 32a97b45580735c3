// Products of one function for each axis: their numbering, and their sums over points or terms.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <vector>

#include "fmm/core/buffer.hpp"
#include "fmm/simd/simd.hpp"

namespace fmm::inline FMM_ABI::detail {

using Powers = std::array<int, 3>;

inline int degree_of(const Powers& powers) { return powers[0] + powers[1] + powers[2]; }

/// The terms whose powers lie below `counts`, up to a total degree. They lie in rows along x.
class TensorTerms {
 public:
  struct Row {
    int y, z;
    int start, length;
  };

  TensorTerms() = default;
  TensorTerms(const Powers& counts, int degree) : counts_(counts), degree_(degree) {
    starts_.resize(static_cast<std::size_t>(counts[1]) * counts[2]);
    for (int z = 0; z < counts[2]; ++z) {
      for (int y = 0; y < counts[1] && y + z <= degree; ++y) {
        starts_[z * counts[1] + y] = size_;
        size_ +=
            rows_.emplace_back(Row{y, z, size_, std::min(counts[0], degree - y - z + 1)}).length;
      }
    }
  }

  /// The monomials of `dim` variables.
  static TensorTerms up_to(int degree, int dim) {
    return {{degree + 1, degree + 1, dim == 3 ? degree + 1 : 1}, degree};
  }

  int size() const { return size_; }
  int degree() const { return degree_; }
  const Powers& counts() const { return counts_; }
  const std::vector<Row>& rows() const { return rows_; }
  int start(int y, int z) const { return starts_[z * counts_[1] + y]; }
  int place(const Powers& powers) const { return start(powers[1], powers[2]) + powers[0]; }

  /// Calls visit(place, powers) for each term.
  template <class Visit>
  void for_each(Visit visit) const {
    for (const Row& row : rows_) {
      for (int x = 0; x < row.length; ++x) visit(row.start + x, Powers{x, row.y, row.z});
    }
  }

 private:
  Powers counts_{};
  int degree_ = 0;
  int size_ = 0;
  std::vector<Row> rows_;
  std::vector<int> starts_;
};

/// The functions of each axis at some vectors of points.
class TensorBasis {
  using V = Simd<double>;

 public:
  static constexpr int vectors = 8;
  static constexpr int points = vectors * lanes<double>;
  using Values = std::array<V, vectors>;

  /// `terms` must outlive the basis.
  explicit TensorBasis(const TensorTerms& terms) : terms_(terms) {
    for (int axis = 0; axis < 3; ++axis) functions_[axis].reset(terms.counts()[axis]);
  }

  /// Makes the functions of an axis the powers of x.
  void set_powers(int axis, const Values& x) {
    Buffer<Values>& all = functions_[axis];
    all[0].fill(V(1));
    for (std::size_t n = 1; n < all.size(); ++n) {
      for (int v = 0; v < vectors; ++v) all[n][v] = all[n - 1][v] * x[v];
    }
  }

  /// Makes them Lagrange's polynomials. factors[n] is 1 / Π (nodes[n] − the other nodes).
  void set_lagrange(int axis, const Values& x, const double* nodes, const double* factors) {
    Buffer<Values>& all = functions_[axis];
    const int count = terms_.counts()[axis];
    for (int v = 0; v < vectors; ++v) {
      V before(1);
      V after(1);
      for (int n = 0; n < count; before *= x[v] - nodes[n++]) all[n][v] = before * factors[n];
      for (int n = count - 1; n >= 0; after *= x[v] - nodes[n--]) all[n][v] *= after;
    }
  }

  /// sums[i] += Σ weights · term i, lane by lane.
  [[gnu::noinline, gnu::flatten]] void add_over_points(const Values& weights, V* sums) const {
    for (const TensorTerms::Row& row : terms_.rows()) {
      Values outer;
      FMM_UNROLLED
      for (int v = 0; v < vectors; ++v) {
        outer[v] = weights[v] * functions_[1][row.y][v] * functions_[2][row.z][v];
      }
      V* sum = sums + row.start;
      for (const Values *x = functions_[0].data(), *end = x + row.length; x != end; ++x, ++sum) {
        std::array<V, 2> chains{*sum, outer[0] * (*x)[0]};
        FMM_UNROLLED
        for (int v = 1; v < vectors; ++v) {
          chains[(v + 1) % 2] = add_product(chains[(v + 1) % 2], outer[v], (*x)[v]);
        }
        *sum = chains[0] + chains[1];
      }
    }
  }

  /// Σ coefficients[i] · term i, where the functions are powers.
  [[gnu::noinline, gnu::flatten]] Values sum_over_terms(const double* coefficients) const {
    Values total;
    total.fill(V(0));
    const Values x = functions_[0][std::min(1, terms_.counts()[0] - 1)];
    for (auto row = terms_.rows().rbegin(); row != terms_.rows().rend(); ++row) {
      const double* first = coefficients + row->start;
      Values sum;
      FMM_UNROLLED
      for (int v = 0; v < vectors; ++v) sum[v] = V(first[row->length - 1]);
      for (int n = row->length - 2; n >= 0; --n) {
        FMM_UNROLLED
        for (int v = 0; v < vectors; ++v) sum[v] = add_product(V(first[n]), sum[v], x[v]);
      }
      FMM_UNROLLED
      for (int v = 0; v < vectors; ++v) {
        total[v] =
            add_product(total[v], sum[v], functions_[1][row->y][v] * functions_[2][row->z][v]);
      }
    }
    return total;
  }

 private:
  const TensorTerms& terms_;
  std::array<Buffer<Values>, 3> functions_;
};

}  // namespace fmm::inline FMM_ABI::detail
