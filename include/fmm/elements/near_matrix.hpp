// The matrix of the mean integrals between one vector of targets and some runs of elements.
//
// It has a row for each real of a target's outputs. A row has one vector for each component of the
// strengths and each element, with the elements innermost. Dipoles along the normals have one
// component, which makes a double layer as cheap as a single one.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstring>
#include <span>
#include <vector>

#include "fmm/core/request.hpp"
#include "fmm/elements/element_set.hpp"
#include "fmm/elements/mean_terms.hpp"

namespace fmm::inline FMM_ABI::detail {

/// How the entries of a matrix come from the derivatives of the kernel.
template <int Dim>
struct MatrixRecipe {
  /// One real of the derivatives with a sign, or else the normal's product with Dim of them.
  struct Entry {
    std::array<int, Dim> reals;
    double sign;
    bool along_normal = false;
  };

  int rows = 0;
  int components = 0;
  int derivatives = 0;
  std::vector<Entry> entries;  ///< by row, then by component

  /// For a scalar kernel, whose values have so many `parts`.
  MatrixRecipe(const Request& request, int parts, bool along_normals)
      : derivatives(request.derivatives()) {
    const int outputs = multi_index_count(Dim, request.output_derivatives());
    for (int real = request.skips_value ? parts : 0; real < outputs * parts; ++real, ++rows) {
      if (request.charges) entries.push_back({{real}, 1});
      if (!request.dipoles) continue;
      std::array<int, Dim> slopes;  // a dipole differentiates with respect to the source
      for (int axis = 0; axis < Dim; ++axis) {
        slopes[axis] = differentiated<Dim>(real / parts, axis) * parts + real % parts;
        if (!along_normals) entries.push_back({{slopes[axis]}, -1});
      }
      if (along_normals) entries.push_back({slopes, -1, true});
    }
    components = static_cast<int>(entries.size()) / rows;
  }

  /// For the velocity ∇G × q of vortices.
  MatrixRecipe() : rows(3), components(3), derivatives(1) {
    for (int i = 0; i < 3; ++i) {
      for (int c = 0; c < 3; ++c)
        entries.push_back({{i == c ? 0 : 4 - i - c}, i == c ? 0.0 : (i + 1) % 3 == c ? -1.0 : 1.0});
    }
  }
};

template <class Stored>
inline void store_as(Simd<double> x, Stored* to) {
  const auto stored = __builtin_convertvector(std::bit_cast<Native<double>>(x),
                                              typename NativeVector<Stored, lanes<double>>::type);
  std::memcpy(to, &stored, sizeof(stored));
}

/// Fills matrices of one recipe, whose highest derivative is K.
template <class Traits, int Corners, int K>
class MatrixFiller {
  using V = Simd<double>;
  static constexpr int dim = Traits::dim;
  using Means = MeanTerms<Traits, Corners, K>;
  using Shape = Element<dim, Corners>;

 public:
  /// The first three must outlive this.
  MatrixFiller(const ElementKernel<Traits>& kernel, const ElementSet<dim, Corners>& set,
               const MatrixRecipe<dim>& recipe, double precision)
      : means_(kernel, precision), set_(set), recipe_(recipe) {}

  /// The runs have `count` elements. Returns the lanes that touch one, as `MeanTerms::at` does.
  template <class Stored>
  unsigned fill(const std::array<V, dim>& targets, std::span<const BlockRange> runs,
                std::size_t count, Stored* matrix) const {
    constexpr int steps = sizeof(Stored) == 4 ? steps_for<double>(1e-8) : exact_steps<double>;
    constexpr Index chunk_blocks = 4;
    std::array<typename Means::Terms, chunk_blocks * block_size<double>> terms;
    unsigned touching = 0;
    for (const BlockRange run : runs) {
      for (Index first = run.begin; first < run.end; first += chunk_blocks) {
        const auto elements = set_.in({first, std::min(first + chunk_blocks, run.end)});
        touching |= integrate<steps>(targets, elements, terms.data());
        for (std::size_t i = 0; i < recipe_.entries.size(); ++i)
          write(recipe_.entries[i], elements, terms.data(), matrix + i * count * V::size);
        matrix += elements.size() * V::size;
      }
    }
    return touching;
  }

 private:
  template <int Steps>
  [[gnu::noinline, gnu::flatten]] unsigned integrate(const std::array<V, dim>& targets,
                                                     std::span<const Shape> elements,
                                                     typename Means::Terms* terms) const {
    const std::array<V, dim> x = targets;
    unsigned touching = 0;
    for (const Shape& element : elements) {
      if (element.measure > 0) {
        means_.template at<Steps>(element, x, *terms, touching);
      } else {
        std::memset(static_cast<void*>(terms), 0, sizeof(*terms));
      }
      ++terms;
    }
    return touching;
  }

  template <class Stored>
  [[gnu::flatten]] static void write(const typename MatrixRecipe<dim>::Entry entry,
                                     std::span<const Shape> elements,
                                     const typename Means::Terms* terms, Stored* to) {
    const auto real = [&](std::size_t i, int k) {
      return load(reinterpret_cast<const double*>(terms + i) + entry.reals[k] * V::size);
    };
    if (!entry.along_normal) {
      for (std::size_t i = 0; i < elements.size(); ++i)
        store_as(real(i, 0) * entry.sign, to + i * V::size);
      return;
    }
    for (std::size_t i = 0; i < elements.size(); ++i) {
      V sum = real(i, 0) * elements[i].normal[0];
      FMM_UNROLLED
      for (int axis = 1; axis < dim; ++axis)
        sum = add_product(sum, real(i, axis), V(elements[i].normal[axis]));
      store_as(sum * entry.sign, to + i * V::size);
    }
  }

  Means means_;
  const ElementSet<dim, Corners>& set_;
  const MatrixRecipe<dim>& recipe_;
};

/// One row of a matrix times the strengths. Their `count` is a whole number of blocks.
template <class Stored>
[[gnu::noinline, gnu::flatten]] Simd<double> row_product(const Stored* row, const double* strengths,
                                                         std::size_t count) {
  using V = Simd<double>;
  std::array<V, block_size<double>> sums;
  sums.fill(V(0));
  for (std::size_t i = 0; i < count; i += sums.size()) {
    FMM_UNROLLED
    for (std::size_t k = 0; k < sums.size(); ++k)
      sums[k] = add_product(sums[k], load_as<double>(row + (i + k) * V::size), V(strengths[i + k]));
  }
  return ((sums[0] + sums[1]) + (sums[2] + sums[3])) + ((sums[4] + sums[5]) + (sums[6] + sums[7]));
}

}  // namespace fmm::inline FMM_ABI::detail
