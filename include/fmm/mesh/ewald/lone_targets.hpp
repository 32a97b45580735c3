// The short-range part at targets that lie too far apart to share their neighbours.
#pragma once

#include <array>
#include <functional>
#include <memory>
#include <vector>

#include "fmm/mesh/ewald/cell_list.hpp"
#include "fmm/mesh/ewald/pair_terms.hpp"

namespace fmm::inline FMM_ABI::detail::ewald {

/// The pairs of one target with a vector of sources each.
struct LonePairs {
  const std::array<Vector, 3>* offsets;
  const std::size_t* places;  ///< of each vector's strengths
  const double* strengths;
  double factor;

  std::array<Vector, 3> offset(int j) const {
    return {offsets[j][0], offsets[j][1], offsets[j][2]};  // GCC copies a whole array in halves
  }
  Vector strength(int j, int c) const {
    return load(strengths + places[j] + c * block_size<double>) * factor;
  }
};

class LoneSum {
 public:
  FMM_COMPACT LoneSum(const Split& split, const CellList& list, Points sources,
                      const Operands& operands)
      : radial_(split, operands.request, operands.cancels_terms),
        list_(list),
        sources_(sources),
        operands_(operands),
        cutoff_(split.cutoff()) {}

  /// Adds to the outputs of the target with this number.
  void add(std::size_t target, const Point3& x) {
    static constexpr std::array<double, 8> lane_numbers{0, 1, 2, 3, 4, 5, 6, 7};
    Watch::poll();
    const Point3 at = list_.from_corner(x);
    list_.find_runs({at, at}, cutoff_, runs_);
    sums_.reset_to_zero(operands_.columns);
    const double scale = radial_.scale();
    const Vector softening(radial_.softening());
    const std::size_t reals = operands_.strength_size() * operands_.columns;
    int count = 0;
    for (const Run& run : runs_) {
      const Point3 from{x[0] - run.shift[0], x[1] - run.shift[1], x[2] - run.shift[2]};
      const Vector middle((run.begin + (run.end - 1.0)) / 2);
      const Vector half((run.end - run.begin) / 2.0);
      for (Index j = run.begin / vector_size * vector_size; j < run.end; j += vector_size) {
        Vector squared = softening;
        FMM_UNROLLED
        for (int a = 0; a < 3; ++a) {
          const Vector d = (from[a] - load_coordinate<3>(sources_.coordinates, a, j)) * scale;
          offsets_[count][a] = d;
          squared = add_product(squared, d, d);
        }
        const auto in_run = xsimd::abs(load(lane_numbers.data()) + 1.0 * j - middle) < half;
        radial_.squared[count] = xsimd::select(in_run, squared, radial_.outside());
        places_[count] = blocked_offset<double>(j, reals);
        if (++count == batch_size) add_terms_of(std::exchange(count, 0));
      }
    }
    add_terms_of(count);
    for (int column = 0; column < operands_.columns; ++column) {
      for (int c = operands_.first_output(); c < operands_.end_output(); ++c) {
        *operands_.output(target, column, c) +=
            fold(sums_[column][c], std::plus<>()) * radial_.unit(c);
      }
    }
  }

 private:
  [[gnu::noinline]] void add_terms_of(int count) {
    radial_.evaluate(count);
    LonePairs pairs{offsets_.data(), places_.data(), nullptr, 1};
    for (int column = 0; column < operands_.columns; ++column) {
      add_batch(operands_, pairs, radial_, count, sums_[column], [&](int from, int components) {
        pairs.strengths = operands_.strength(0, column, from);
        pairs.factor = components > 1 ? radial_.scale() : 1;
      });
    }
  }

  RadialTerms<double> radial_;
  std::array<std::array<Vector, 3>, batch_size> offsets_;
  std::array<std::size_t, batch_size> places_;
  const CellList& list_;
  Points sources_;
  const Operands& operands_;
  double cutoff_;
  std::vector<Run> runs_;
  Buffer<PairSums<double>> sums_;
};

/// The targets may lie anywhere, and come in any order. There is no virial.
FMM_COMPACT inline void add_short_range_at(const Split& split, const CellList& list, Points sources,
                                           Points targets, const Operands& operands) {
  const std::size_t grain = round_up(targets.size / 64 + 1, block_size<double>);
  parallel_ranges(targets.size, grain, operands.threads,
                  [&](std::size_t begin, std::size_t end, int) {
                    const FlushToZero flush;
                    const auto sum = std::make_unique<LoneSum>(split, list, sources, operands);
                    for (std::size_t i = begin; i < end; ++i) sum->add(i, targets.at(i));
                  });
}

}  // namespace fmm::inline FMM_ABI::detail::ewald
