// Sums over the cell and its near images at the sampled targets.
//
// Direct sums over hundreds of images would take longer than the fast method. So where a box is
// well away from a sample, Chebyshev points stand in for its own. They meet the kernel's formula
// as any sources do, and owe nothing to the expansions that they check.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <numbers>
#include <span>
#include <utility>
#include <vector>

#include "fmm/accuracy/reference.hpp"
#include "fmm/accuracy/samples.hpp"
#include "fmm/core/function_ref.hpp"
#include "fmm/periodic/periodicity.hpp"

namespace fmm::inline FMM_ABI::detail {

template <int Dim>
class ImageSums {
  using V = Simd<double>;
  using Samples = SampledTargets<double, Dim>;
  static constexpr std::size_t block = block_size<double>;

 public:
  /// Gives the sums of some sources at the first so many samples.
  using Sum = FunctionRef<SampleTable(const SourceBlocks&, const Samples&, std::size_t)>;

  /// The stand-ins keep so many `bits` of each term. With 0, one point stands in for a box, and has
  /// the sum of the sizes of its strengths. `strengths` has `reals` a point.
  ImageSums(const Periodicity& periodic, const Pyramid<double, Dim>& sources,
            const double* strengths, std::size_t reals, double bits, int threads)
      : periodic_(periodic), sources_(sources), strengths_(strengths), reals_(reals), bits_(bits) {
    const double stand_ins = std::pow(nodes_for(1), Dim);
    while (depth_ < sources.depth &&
           sources.points.size >> depth_ > (depth_ < 6 ? 4 : 16) * stand_ins)
      ++depth_;
    proxies_.resize(std::size_t{2} << depth_);
    for (int level = depth_; level >= 0 && sources.points.size > 0; --level) {
      const Index first = Index{1} << level;
      parallel_for(first, threads,
                   [&](std::size_t i, int) { compress(first + static_cast<Index>(i)); });
    }
  }

  FMM_COMPACT SampleTable sums(Sum sum, const Samples& samples, std::size_t count,
                               std::size_t width, int threads) const {
    const std::size_t images = periodic_.images.size();
    const LongSums totals =
        merge_ranges(images + 1, 4, threads, [&](std::size_t begin, std::size_t end) {
          LongSums part{std::vector<long double>(count * width)};
          for (std::size_t image = begin; image < end && sources_.points.size > 0; ++image) {
            std::vector<Target> targets(count);
            for (std::size_t i = 0; i < count; ++i) {
              targets[i].sums = &part.values[i * width];
              targets[i].squared_width = samples.squared_widths[i];
              for (int axis = 0; axis < Dim; ++axis) {
                targets[i].at[axis] =
                    samples.coordinates[blocked_offset<double>(i, Dim) + axis * block] -
                    (image < images ? periodic_.images[image][axis] : 0);
              }
            }
            descend(sum, 1, targets);
          }
          return part;
        });
    SampleTable table(count, width);
    std::copy(totals.values.begin(), totals.values.end(), table.values.begin());
    return table;
  }

 private:
  struct Target {
    std::array<double, Dim> at;
    double squared_width;
    long double* sums;
  };

  struct Proxies {
    std::vector<double> coordinates, strengths;  // empty where the box's points are as few
  };

  // Few boxes are as close to a sample as they may be, but the images of a cell largely cancel.
  static constexpr double spare_bits = 1;

  // For a side that is this share of the gap.
  int nodes_for(double share) const {
    if (share == 0 || bits_ == 0) return 1;
    const double place = 1 + 2 / share;
    return static_cast<int>(
        std::ceil((bits_ - spare_bits) / std::log2(place + std::sqrt(place * place - 1))));
  }

  SourceBlocks points_of(Index box) const {
    const BlockRange blocks = sources_.boxes[box].blocks;
    const double* widths =
        sources_.width_role != WidthRole::none ? sources_.points.squared_widths.data() : nullptr;
    return {&sources_.points.coordinates[blocks.begin * block * Dim],
            strengths_ + blocks.begin * block * reals_, blocks.size(),
            widths != nullptr ? widths + blocks.begin * block : nullptr};
  }

  SourceBlocks fewest_of(Index box) const {
    const Proxies& own = proxies_[box];
    if (own.coordinates.empty()) return points_of(box);
    return {own.coordinates.data(), own.strengths.data(),
            static_cast<Index>(own.coordinates.size() / block / Dim)};
  }

  void compress(Index index) {
    const FlushToZero flush;
    const Box<Dim>& box = sources_.boxes[index];
    const double longest = box.half_sides[box.longest_axis()];
    Powers counts{1, 1, 1};
    std::array<std::vector<double>, 3> nodes, factors;
    for (int axis = 0; axis < 3; ++axis) {
      if (axis < Dim && longest > 0) counts[axis] = nodes_for(box.half_sides[axis] / longest);
      for (int n = 0; n < counts[axis]; ++n) {
        nodes[axis].push_back(std::cos(std::numbers::pi * (n + 0.5) / counts[axis]));
      }
      for (const double node : nodes[axis]) {
        double product = 1;
        for (const double other : nodes[axis]) product *= other == node ? 1 : node - other;
        factors[axis].push_back(1 / product);
      }
    }
    const TensorTerms terms(counts, degree_of(counts));
    const std::size_t size = terms.size();
    if (box.blocks.size() * block < 2 * size) return;

    TensorBasis basis(terms);
    Buffer<V> sums;
    sums.reset_to_zero(reals_ * size);
    const auto add = [&](const SourceBlocks& from) {
      const std::size_t count = from.blocks * block;
      for (std::size_t first = 0; first < count; first += TensorBasis::points) {
        const auto values_of = [&](const double* all, std::size_t reals, std::size_t c,
                                   double rest) {
          TensorBasis::Values values;
          for (std::size_t v = 0, i = first; v < values.size(); ++v, i += V::size) {
            values[v] =
                i < count ? load(all + blocked_offset<double>(i, reals) + c * block) : V(rest);
          }
          return values;
        };
        for (int axis = 0; axis < 3; ++axis) {
          TensorBasis::Values x{};
          if (axis < Dim && counts[axis] > 1) {
            x = values_of(from.coordinates, Dim, axis, box.centre[axis]);
            for (V& some : x) some = (some - box.centre[axis]) * (1 / box.half_sides[axis]);
          }
          basis.set_lagrange(axis, x, nodes[axis].data(), factors[axis].data());
        }
        for (std::size_t c = 0; c < reals_; ++c) {
          TensorBasis::Values strengths = values_of(from.strengths, reals_, c, 0);
          for (V& some : strengths) some = bits_ == 0 ? xsimd::abs(some) : some;
          basis.add_over_points(strengths, &sums[c * size]);
        }
      }
    };
    if (box.level == depth_) add(points_of(index));
    for (Index child = 0; child < 2 && box.level < depth_; ++child)
      add(fewest_of(box.child + child));

    Proxies& own = proxies_[index];
    own.strengths.resize(round_up(size, block) * reals_);
    for (std::size_t k = 0; k < round_up(size, block) * Dim; ++k) {
      own.coordinates.push_back(box.centre[k / block % Dim]);
    }
    terms.for_each([&](int place, const Powers& node) {
      for (int axis = 0; axis < Dim; ++axis) {
        own.coordinates[blocked_offset<double>(place, Dim) + axis * block] +=
            box.half_sides[axis] * nodes[axis][node[axis]];
      }
      for (std::size_t c = 0; c < reals_; ++c) {
        own.strengths[blocked_offset<double>(place, reals_) + c * block] =
            fold(sums[c * size + place], std::plus<>());
      }
    });
  }

  bool is_well_away(const Box<Dim>& box, const Target& target) const {
    double square = 0;
    for (int axis = 0; axis < Dim; ++axis) {
      const double gap = std::abs(target.at[axis] - box.centre[axis]) - box.half_sides[axis];
      square += gap > 0 ? gap * gap : 0;
    }
    const PeriodicKernel& kernel = periodic_.kernel;
    return kernel.is_smooth(2 * box.half_sides[box.longest_axis()] * kernel.per_plan_unit,
                            std::sqrt(square) * kernel.per_plan_unit);
  }

  FMM_COMPACT void descend(Sum sum, Index index, std::vector<Target> targets) const {
    const Box<Dim>& box = sources_.boxes[index];
    const auto close = std::partition(targets.begin(), targets.end(), [&](const Target& target) {
      return is_well_away(box, target);
    });
    add_sums(sum, fewest_of(index), {targets.begin(), close});
    targets.erase(targets.begin(), close);
    if (box.level == depth_ || targets.empty()) return add_sums(sum, points_of(index), targets);
    descend(sum, box.child, targets);
    descend(sum, box.child + 1, std::move(targets));
  }

  static void add_sums(Sum sum, const SourceBlocks& sources, std::span<const Target> targets) {
    if (targets.empty()) return;
    Samples packed;
    packed.coordinates.resize(round_up(targets.size(), block) * Dim);
    for (std::size_t i = 0; i < round_up(targets.size(), block); ++i) {
      packed.squared_widths.push_back(targets[std::min(i, targets.size() - 1)].squared_width);
      for (int axis = 0; axis < Dim; ++axis) {
        packed.coordinates[blocked_offset<double>(i, Dim) + axis * block] =
            targets[std::min(i, targets.size() - 1)].at[axis];
      }
    }
    const SampleTable table = sum(sources, packed, targets.size());
    for (std::size_t i = 0; i < targets.size(); ++i) {
      for (std::size_t c = 0; c < table.width; ++c) targets[i].sums[c] += table[i][c];
    }
  }

  const Periodicity& periodic_;
  const Pyramid<double, Dim>& sources_;
  const double* strengths_;
  std::size_t reals_;
  double bits_;
  int depth_ = 0;                 // of the smallest boxes that it takes
  std::vector<Proxies> proxies_;  // by box
};

}  // namespace fmm::inline FMM_ABI::detail
