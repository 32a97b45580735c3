// The field of all images but the near ones, for the strengths of one evaluation.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>

#include <optional>
#include <span>
#include <vector>

#include "fmm/core/collective.hpp"
#include "fmm/core/function_ref.hpp"
#include "fmm/periodic/core_mean.hpp"
#include "fmm/periodic/periodicity.hpp"

namespace fmm::inline FMM_ABI::detail {

template <int Dim>
class Remainder {
  using V = Simd<double>;
  using Points = PointSet<double, Dim>;
  using Values = TensorBasis::Values;
  static constexpr std::size_t block = block_size<double>;

 public:
  /// The strengths and outputs of `columns` right-hand sides, with so many reals each.
  struct Shape {
    int strengths, outputs, columns;
  };

  /// All that is referred to must outlive this.
  FMM_COMPACT Remainder(const Periodicity& periodic, const Request& request, Shape shape,
                        const Points& sources, const double* strengths, const Points& targets,
                        int threads, const Collective& ranks)
      : periodic_(periodic),
        tiling_(*periodic.tiling),
        shape_(shape),
        points_{&sources, &targets},
        strengths_(strengths),
        threads_(threads),
        ranks_(ranks),
        symbols_(periodic.kernel.terms(request)),
        core_mean_(periodic.kernel, symbols_, sources, strengths, shape.strengths, shape.outputs,
                   shape.columns, ranks) {
    for (const PotentialTerm& term : symbols_) {
      fewest_derivatives_ = std::min(fewest_derivatives_, degree_of(term.powers));
      most_derivatives_ = std::max(most_derivatives_, degree_of(term.powers));
    }
    expand(periodic.tables.bits);
  }

  /// A crystal's symmetry makes up to five degrees in a row vanish, so the last terms of a series
  /// say nothing of its error. The series is therefore formed with this many degrees more than the
  /// sum takes, and those measure the error.
  static constexpr int further_degrees = 6;

  double bits() const { return bits_; }

  /// Makes the series anew, for so many bits.
  FMM_COMPACT void expand(double bits) {
    bits_ = std::min(bits, RemainderTables::most_bits);
    degree_ = RemainderTables::degree_for(bits_) + most_derivatives_;
    if (bits_ > periodic_.tables.bits || degree_ > periodic_.tables.terms.degree()) {
      own_tables_.emplace(periodic_.kernel, tiling_, bits_, most_derivatives_, threads_);
    }
    terms_ = terms_up_to(degree_);
    std::vector<double> inverse_factorials{1};
    for (int n = 1; n <= degree_; ++n) inverse_factorials.push_back(inverse_factorials.back() / n);
    inverse_factorials_.resize(terms_.size());
    terms_.for_each([&](int place, const Powers& p) {
      inverse_factorials_[place] =
          inverse_factorials[p[0]] * inverse_factorials[p[1]] * inverse_factorials[p[2]];
    });

    locals_.clear();
    further_locals_.clear();
    // With the most bits, what is left out lies below rounding.
    summed_degree_ = degree_ - (bits_ < RemainderTables::most_bits ? further_degrees : 0);
    for (const Tiling::Level& level : tiling_.levels()) {
      const std::vector<double> moments =
          level.pairs.empty() ? std::vector<double>() : moments_on(level);
      locals_.push_back(locals_on(level, moments, summed_degree_));
      further_locals_.push_back(locals_on(level, moments, degree_));
    }
  }

  void add_to(double* outputs) const {
    const std::size_t reals = static_cast<std::size_t>(shape_.outputs) * shape_.columns;
    parallel_for(periodic_.runs[1].size(), threads_, [&](std::size_t i, int) {
      const TilePoints& run = periodic_.runs[1][i];
      evaluate(locals_, summed_degree_, run,
               [&](Index first, std::size_t output, std::span<const double> values) {
                 for (Index k = 0; k < values.size(); ++k) {
                   outputs[blocked_offset<double>(run[first + k], reals) + output * block] +=
                       values[k];
                 }
               });
    });
  }

  /// Adds the outputs of the target in one place to `sums`: those of `add_to`, or those of the
  /// series with its further degrees.
  FMM_COMPACT void add_at(Index place, bool further, double* sums) const {
    const TilePoints alone{tiling_.key_of(periodic_.in_frame(*points_[1], place)), place, 1, {}};
    evaluate(further ? further_locals_ : locals_, further ? degree_ : summed_degree_, alone,
             [&](Index, std::size_t output, std::span<const double> values) {
               sums[output] += values[0];
             });
  }

 private:
  using Locals = std::vector<std::vector<double>>;  // by level; then tile, output and term

  TensorTerms terms_up_to(int degree) const {
    return TensorTerms::up_to(degree - fewest_derivatives_, Dim);
  }

  const RemainderTables& tables() const { return own_tables_ ? *own_tables_ : periodic_.tables; }

  // Sets the basis to the powers of some points' offsets from a centre, over the level's width.
  void place(TensorBasis& basis, int side, const TilePoints& run, Index first,
             const Tiling::Level& level, const Point3& centre) const {
    std::array<std::array<double, TensorBasis::points>, Dim> given;
    for (Index k = 0; k < TensorBasis::points; ++k) {
      const auto at = points_[side]->at(run[std::min(first + k, run.count - 1)]);
      for (int axis = 0; axis < Dim; ++axis) given[axis][k] = at[axis];
    }
    const PeriodicKernel& kernel = periodic_.kernel;
    for (int axis = 0; axis < 3; ++axis) {
      Values x;
      for (int v = 0; v < TensorBasis::vectors; ++v) {
        x[v] = V(-centre[axis]);
        for (int k = 0; k < Dim; ++k) {
          x[v] = add_product(x[v], V(kernel.cell.frame()[axis][k] * kernel.per_plan_unit),
                             load(&given[k][v * V::size]));
        }
        x[v] *= 1 / level.width;
      }
      basis.set_powers(axis, x);
    }
  }

  // By tile, real of the strengths and term: Σ q (−offset)^α / α!.
  FMM_COMPACT std::vector<double> moments_on(const Tiling::Level& level) const {
    const std::size_t reals = static_cast<std::size_t>(shape_.strengths) * shape_.columns;
    const std::size_t size = terms_.size();
    const std::vector<TilePoints>& runs = periodic_.runs[0];
    std::vector<double> of_runs(runs.size() * reals * size);
    parallel_for(runs.size(), threads_, [&](std::size_t i, int) {
      const FlushToZero flush;
      const TilePoints& run = runs[i];
      const Point3 centre =
          tiling_.centre(level, level.tiles[0][tiling_.tile_above(run.key, level, 0)]);
      TensorBasis basis(terms_);
      Buffer<V> sums;
      sums.reset_to_zero(reals * size);
      for (Index first = 0; first < run.count; first += TensorBasis::points) {
        place(basis, 0, run, first, level, centre);
        for (std::size_t c = 0; c < reals; ++c) {
          std::array<double, TensorBasis::points> weights{};
          for (Index k = 0; k < weights.size() && first + k < run.count; ++k) {
            weights[k] = strengths_[blocked_offset<double>(run[first + k], reals) + c * block];
          }
          basis.add_over_points(std::bit_cast<Values>(weights), &sums[c * size]);
        }
      }
      for (std::size_t k = 0; k < sums.size(); ++k) {
        of_runs[i * sums.size() + k] = fold(sums[k], std::plus<>());
      }
    });
    std::vector<double> moments(level.tiles[0].size() * reals * size);
    for (std::size_t set = 0; set < runs.size() * reals; ++set) {
      const std::size_t tile = tiling_.tile_above(runs[set / reals].key, level, 0);
      terms_.for_each([&](int place, const Powers& powers) {
        moments[(tile * reals + set % reals) * size + place] +=
            (degree_of(powers) % 2 == 0 ? 1 : -1) * inverse_factorials_[place] *
            of_runs[set * size + place];
      });
    }
    ranks_.add_up(moments);
    return moments;
  }

  // derivatives[β] += Σ moments[α] · table[α + β], over |α + β| ≤ degree, for each real of the
  // strengths.
  void correlate(const double* moments, const double* table, int degree,
                 double* derivatives) const {
    const TensorTerms& all = tables().terms;
    const TensorTerms kept = TensorTerms::up_to(degree, Dim);
    // Each row of the table, followed by zeros.
    const auto start = [&](int y, int z) {
      return kept.start(y, z) + V::size * (z * (degree + 1) + y);
    };
    std::vector<double> padded(start(0, Dim == 3 ? degree : 0) + kept.size() +
                               V::size * (degree + 2));
    for (const TensorTerms::Row& row : kept.rows()) {
      std::copy_n(table + all.start(row.y, row.z), row.length, &padded[start(row.y, row.z)]);
    }
    for (int c = 0; c < shape_.strengths;
         ++c, moments += terms_.size(), derivatives += all.size()) {
      for (const TensorTerms::Row& to : kept.rows()) {
        for (int x = 0; x < to.length; x += V::size) {
          V total(0);
          const int top = std::min(to.length - x - 1, terms_.degree());
          for (int z = 0; z <= (Dim == 3 ? top : 0); ++z) {
            for (int y = 0; y + z <= top; ++y) {
              const double* from = moments + terms_.start(y, z);
              const double* row = &padded[start(to.y + y, to.z + z) + x];
              V sum(0);
              for (int k = top - y - z; k >= 0; --k)
                sum = add_product(sum, V(from[k]), load(row + k));
              total += sum;
            }
          }
          const auto sums = std::bit_cast<std::array<double, V::size>>(total);
          for (int k = 0; k < std::min<int>(V::size, to.length - x); ++k) {
            derivatives[all.start(to.y, to.z) + x + k] += sums[k];
          }
        }
      }
    }
  }

  FMM_COMPACT std::vector<double> locals_on(const Tiling::Level& level,
                                            const std::vector<double>& moments, int degree) const {
    if (level.pairs.empty()) return {};
    const TensorTerms& all = tables().terms;
    const TensorTerms terms = terms_up_to(degree);
    const std::size_t size = terms.size();
    std::vector<double> locals(level.tiles[1].size() * shape_.columns * shape_.outputs * size);
    parallel_for(level.tiles[1].size() * shape_.columns, threads_, [&](std::size_t task, int) {
      const FlushToZero flush;
      const std::size_t column = task % shape_.columns;
      const auto [begin, end] = std::equal_range(
          level.pairs.begin(), level.pairs.end(),
          Tiling::Pair{static_cast<Index>(task / shape_.columns), 0, 0},
          [](const Tiling::Pair& a, const Tiling::Pair& b) { return a.target < b.target; });
      std::vector<double> derivatives(static_cast<std::size_t>(shape_.strengths) * all.size());
      for (auto pair = begin; pair != end; ++pair) {
        correlate(&moments[(pair->source * shape_.columns + column) * shape_.strengths * size],
                  tables().by_offset[pair->offset].data(),
                  std::min(degree, tables().degrees[pair->offset]), derivatives.data());
      }
      for (const PotentialTerm& term : symbols_) {
        const double weight = term.weight * std::pow(level.width, -degree_of(term.powers));
        double* local = &locals[(task * shape_.outputs + term.output) * size];
        terms.for_each([&](int place, Powers powers) {
          const double factor = weight * inverse_factorials_[terms_.place(powers)];
          for (int axis = 0; axis < 3; ++axis) powers[axis] += term.powers[axis];
          if (degree_of(powers) > degree) return;
          local[place] += factor * derivatives[term.strength * all.size() + all.place(powers)];
        });
      }
    });
    return locals;
  }

  using Sink = FunctionRef<void(Index first, std::size_t output, std::span<const double>)>;

  // Hands `add` what each level gives each output, for some points of the run at a time.
  void evaluate(const Locals& locals, int degree, const TilePoints& run, Sink add) const {
    const FlushToZero flush;
    const std::size_t reals = static_cast<std::size_t>(shape_.outputs) * shape_.columns;
    for (Index k = 0; k < run.count; ++k) {
      core_mean_.take_out(*points_[1], run[k], [&](std::size_t c, double value) {
        add(k, c, {&value, 1});
      });
    }
    const TensorTerms terms = terms_up_to(degree);
    TensorBasis basis(terms);
    for (std::size_t depth = 0; depth < locals.size(); ++depth) {
      const Tiling::Level& level = tiling_.levels()[depth];
      const Index tile = tiling_.tile_above(run.key, level, 1);
      for (Index first = 0; first < run.count && !level.pairs.empty();
           first += TensorBasis::points) {
        place(basis, 1, run, first, level, tiling_.centre(level, level.tiles[1][tile]));
        for (std::size_t c = 0; c < reals; ++c) {
          const auto values = std::bit_cast<std::array<double, TensorBasis::points>>(
              basis.sum_over_terms(&locals[depth][(tile * reals + c) * terms.size()]));
          add(first, c, {values.data(), std::min<std::size_t>(values.size(), run.count - first)});
        }
      }
    }
  }

  const Periodicity& periodic_;
  const Tiling& tiling_;
  Shape shape_;
  std::array<const Points*, 2> points_;  // the sources and the targets
  const double* strengths_;
  int threads_;
  const Collective& ranks_;
  std::vector<PotentialTerm> symbols_;
  CoreMean core_mean_;
  int fewest_derivatives_ = GaussianBand::max_order;
  int most_derivatives_ = 0;
  double bits_ = 0;
  int degree_ = 0;
  std::optional<RemainderTables> own_tables_;
  TensorTerms terms_;
  std::vector<double> inverse_factorials_;
  int summed_degree_ = 0;
  Locals locals_;
  Locals further_locals_;
};

}  // namespace fmm::inline FMM_ABI::detail
