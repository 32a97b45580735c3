// The near field of elements: matrices of integrals, kept or made anew, times the strengths.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <span>
#include <string>
#include <vector>

#include "fmm/elements/contacts.hpp"
#include "fmm/elements/near_matrix.hpp"
#include "fmm/elements/near_store.hpp"
#include "fmm/near/near_data.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Integrals that may err by this much or more are rounded to float.
inline constexpr double finest_in_float = 0x1p-24;

/// The integrals between some targets and some elements.
struct NearMatrix {
  const std::byte* entries = nullptr;
  std::vector<std::size_t> touching;  ///< the targets that have a `Contact`
};

/// What all sums of one plan share. `Traits` are those of Laplace or Helmholtz.
template <class Traits, int Corners>
struct ElementSources {
  static constexpr int dim = Traits::dim;

  ElementSources(const ElementKernel<Traits>& kernel, std::size_t most_kept_bytes)
      : kernel(kernel), store(most_kept_bytes) {}

  ElementKernel<Traits> kernel;
  ElementSet<dim, Corners> set;
  Contacts<dim, Corners> contacts{set};
  mutable NearStore<NearMatrix> store;
  bool fits_float = false;  ///< float has the range for every integral
};

/// The sums of one request. Strengths are densities times measures, since the integrals are means.
template <class Traits, int Corners>
class NearIntegrals {
  using V = Simd<double>;
  static constexpr int dim = Traits::dim;
  static constexpr std::size_t block = block_size<double>;
  static constexpr bool vortices = dim == 3 && Corners == 2;
  static constexpr int output_parts = Traits::complex ? 2 : 1;
  using Runs = std::span<const BlockRange>;

 public:
  /// `sources` and the plan's `targets` must outlive this.
  NearIntegrals(const ElementSources<Traits, Corners>& sources,
                const PointSet<double, dim>& targets, const Request& request)
      : sources_(sources),
        targets_(targets),
        request_(request),
        parts_(request.complex_strengths ? 2 : 1),
        recipes_{recipe(request, false), recipe(request, true)} {}

  /// Adds the integrals over `runs` to the outputs of `targets`. Each errs by `precision` at most.
  FMM_COMPACT void add(double precision, const NearData<double>& data, BlockRange targets,
                       Runs runs) const {
    const Strengths strengths = pack(data, runs, std::max(precision / 8, 0x1p-50));
    if (strengths.count == 0) return;
    const bool in_float = sources_.fits_float && precision >= finest_in_float;
    const Job job{data, targets, runs, strengths, precision};
    in_float ? add_in<float>(job) : add_in<double>(job);
  }

  /// Adds Σ |G||q| to the first real of each of the `outputs`, as in near/absolute_sum.hpp.
  FMM_COMPACT void add_absolute(std::span<const OutputRows> outputs, const NearData<double>& data,
                                BlockRange targets, BlockRange run) const {
    const Strengths strengths = pack(data, {&run, 1}, -1);
    const MatrixRecipe<dim>& recipe = *strengths.recipe;
    const std::size_t count = strengths.count;
    const int charges = vortices ? 3 : request_.charges ? 1 : 0;
    Buffer<double> matrix(recipe.entries.size() * count * V::size);
    const auto add_kind = [&](std::size_t i, OutputRows rows, int first, int size) {
      for (std::size_t e = 0; e < count && size > 0; ++e) {
        V squares(0);
        for (int k = 0; k < rows.count * size; ++k) {
          const int entry = (rows.first + k / size) * recipe.components + first + k % size;
          const V term = load(&matrix[(entry * count + e) * V::size]);
          squares = add_product(squares, term, term);
        }
        for (int column = 0; column < data.columns; ++column) {
          double square = 0;
          for (int k = 0; k < parts_ * size; ++k)
            square += std::pow(strengths.of(column * parts_ + k / size, first + k % size)[e], 2);
          add_to(output(data, i, column, rows.first),
                 xsimd::sqrt(squares * (square / std::min(rows.count, size * parts_))));
        }
      }
    };
    const Job job{data, targets, {&run, 1}, strengths, 1e-2};
    fill<double>(job, matrix.data(), 0, [&](std::size_t i, unsigned /*touching*/) {
      for (const OutputRows& rows : outputs) {
        add_kind(i, rows, 0, charges);
        add_kind(i, rows, charges, recipe.components - charges);
      }
    });
  }

 private:
  // Those of some runs, as a matrix multiplies them. Each part of a complex column is a side.
  struct Strengths {
    const MatrixRecipe<dim>* recipe;
    std::size_t count;
    Buffer<double> values;

    std::size_t side_size() const { return recipe->components * count; }
    const double* of(int side, int component = 0) const {
      return values.data() + side * side_size() + component * count;
    }
  };

  struct Job {
    const NearData<double>& data;
    BlockRange targets;
    Runs runs;
    const Strengths& strengths;
    double precision;
  };

  static MatrixRecipe<dim> recipe(const Request& request, bool along_normals) {
    return vortices ? MatrixRecipe<dim>() : MatrixRecipe<dim>(request, output_parts, along_normals);
  }

  const double* strength(const NearData<double>& data, std::size_t place, int side, int j) const {
    const int size = recipes_[0].components * parts_;
    return data.strengths + blocked_offset<double>(place, size * data.columns) +
           (side / parts_ * size + j * parts_ + side % parts_) * block;
  }

  double* output(const NearData<double>& data, std::size_t i, int column, int row) const {
    const int rows = recipes_[0].rows;
    return data.outputs + blocked_offset<double>(i, rows * data.columns) +
           (column * rows + row) * block;
  }

  // Dipoles count as along the normals if the rest is below `slack` of each.
  Strengths pack(const NearData<double>& data, Runs runs, double slack) const {
    Strengths packed{&recipes_[request_.dipoles && slack > 0 ? 1 : 0], 0, {}};
    for (const BlockRange run : runs) packed.count += run.size() * block;
    if (!try_pack(data, runs, slack, packed)) {
      packed.recipe = recipes_.data();
      try_pack(data, runs, slack, packed);
    }
    return packed;
  }

  [[gnu::noinline, gnu::flatten]] bool try_pack(const NearData<double>& data, Runs runs,
                                                double slack, Strengths& packed) const {
    const int components = packed.recipe->components;
    const std::size_t stride = recipes_[0].components * parts_ * data.columns;
    double* to = packed.values.reset(data.columns * parts_ * packed.side_size());
    V excess(0);
    for (int k = 0; k < data.columns * parts_ * components; ++k) {
      const double* first = strength(data, 0, k / components, k % components);
      const bool projects = packed.recipe->entries[k % components].along_normal;
      for (const BlockRange run : runs) {
        for (std::size_t i = run.begin * block; i < run.end * block; i += V::size, to += V::size) {
          const double* from = first + blocked_offset<double>(i, stride);
          if (!projects) {
            load(from).store_unaligned(to);
            continue;
          }
          std::array<V, dim> v, n;
          unroll<dim>([&](auto axis) {
            v[axis] = load(from + axis * parts_ * block);
            n[axis] = load_coordinate<dim>(sources_.set.normals.data(), axis, i);
          });
          const V moment = dot(v, n);
          moment.store_unaligned(to);
          unroll<dim>([&](auto axis) {
            const V rest = xsimd::abs(add_product<-1>(v[axis], moment, n[axis]));
            excess = xsimd::max(excess, rest - xsimd::abs(moment) * slack);
          });
        }
      }
    }
    return !xsimd::any(excess > V(0));
  }

  // Fills the matrix of each vector of targets, `stride` after the last, and then calls
  // filled(its first target, the lanes that touch).
  template <class Stored>
  void fill(const Job& job, Stored* matrix, std::size_t stride,
            FunctionRef<void(std::size_t, unsigned)> filled) const {
    const MatrixRecipe<dim>& recipe = *job.strengths.recipe;
    unroll<3>([&](auto k) {
      if constexpr (k == 1 || !vortices) {
        if (k != recipe.derivatives) return;
        const MatrixFiller<Traits, Corners, k> filler(sources_.kernel, sources_.set, recipe,
                                                      job.precision);
        for (std::size_t i = job.targets.begin * block; i < job.targets.end * block;
             i += V::size, matrix += stride) {
          std::array<V, dim> x;
          for (int axis = 0; axis < dim; ++axis)
            x[axis] = load_coordinate<dim>(job.data.targets, axis, i);
          filled(i, filler.fill(x, job.runs, job.strengths.count, matrix));
        }
      }
    });
  }

  template <class Stored>
  void multiply(const Job& job, std::size_t i, const Stored* matrix) const {
    const std::size_t size = job.strengths.side_size();
    for (int row = 0; row < job.strengths.recipe->rows; ++row, matrix += size * V::size) {
      for (int side = 0; side < job.data.columns * parts_; ++side) {
        const V sum = row_product(matrix, job.strengths.of(side), size);
        const bool times_i = side % parts_ == 1;
        add_to(output(job.data, i, side / parts_, times_i ? row ^ 1 : row),
               times_i && row % 2 == 1 ? negate(sum) : sum);
      }
    }
  }

  std::string key_of(const Job& job) const {
    std::string key;
    const auto append = [&](const auto* values, std::size_t count) {
      key.append(reinterpret_cast<const char*>(values), count * sizeof(*values));
    };
    const std::array<std::size_t, 6> kind{
        job.targets.size(),
        request_.charges,
        static_cast<std::size_t>(job.strengths.recipe->components),
        request_.dipoles,
        static_cast<std::size_t>(job.strengths.recipe->rows),
        job.runs.size()};
    append(job.data.targets + job.targets.begin * block * dim, job.targets.size() * block * dim);
    append(job.runs.data(), job.runs.size());
    append(&job.precision, 1);
    append(kind.data(), kind.size());
    return key;
  }

  template <class Stored>
  void add_in(const Job& job) const {
    auto& store = sources_.store;
    const std::size_t first = job.targets.begin * block;
    const std::size_t targets = job.targets.size() * block;
    const std::size_t per_target = job.strengths.recipe->rows * job.strengths.side_size();
    const std::string key = store.is_open() ? key_of(job) : std::string();
    if (const NearMatrix* kept = store.is_open() ? store.find(key) : nullptr) {
      const auto* entries = reinterpret_cast<const Stored*>(kept->entries);
      for (std::size_t i = 0; i < targets; i += V::size)
        multiply(job, first + i, entries + i * per_target);
      for (const std::size_t i : kept->touching) check_contacts(job.data, first + i);
      return;
    }
    std::byte* const memory = store.allocate(targets * per_target * sizeof(Stored));
    Buffer<Stored> scratch(memory != nullptr ? 0 : per_target * V::size);
    Stored* entries = memory != nullptr ? reinterpret_cast<Stored*>(memory) : scratch.data();
    const std::size_t stride = memory != nullptr ? per_target : 0;
    NearMatrix matrix{memory, {}};
    fill<Stored>(job, entries, stride * V::size, [&](std::size_t i, unsigned touching) {
      multiply(job, i, entries + (i - first) * stride);
      for (; touching != 0; touching &= touching - 1)
        matrix.touching.push_back(i - first + std::countr_zero(touching));
    });
    if (memory != nullptr) store.keep(key, matrix);
    for (const std::size_t i : matrix.touching) check_contacts(job.data, first + i);
  }

  // Refuses the sum if it is infinite at target i, which touches an element.
  FMM_COMPACT void check_contacts(const NearData<double>& data, std::size_t i) const {
    std::array<double, dim> x;
    for (int axis = 0; axis < dim; ++axis)
      x[axis] = data.targets[blocked_offset<double>(i, dim) + axis * block];
    const std::vector<Contact> contacts = sources_.contacts.at(x);
    for (int side = 0; side < data.columns * parts_; ++side) {
      const auto culprit =
          Contacts<dim, Corners>::divergent(contacts, request_, [&](std::size_t place, int j) {
            return *strength(data, place, side, j) / sources_.set.elements[place].measure;
          });
      if (culprit) return refuse(x, sources_.set.original[*culprit]);
    }
  }

  // A point that only fills a block is none of the caller's targets, and passes.
  [[gnu::cold]] void refuse(const std::array<double, dim>& x, Index element) const {
    for (Index i = 0; i < targets_.size; ++i) {
      if (targets_.at(targets_.places[i]) != x) continue;
      fail("target ", i, Corners == 3 ? " lies on an edge or a vertex of " : " lies on an end of ",
           element_name<Corners>, " ", element, ", where the ",
           request_.output == Output::gradient ? "gradient" : "value",
           " is infinite for these densities");
    }
  }

  const ElementSources<Traits, Corners>& sources_;
  const PointSet<double, dim>& targets_;
  Request request_;
  int parts_;                                 // of a strength
  std::array<MatrixRecipe<dim>, 2> recipes_;  // for any dipoles, and for those along the normals
};

}  // namespace fmm::inline FMM_ABI::detail
