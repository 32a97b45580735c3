// The short-range part of a split sum, on cell lists.
//
// Each target adds its own terms in an order of its own, so the bits do not depend on the threads.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstring>
#include <functional>
#include <memory>
#include <vector>

#include "fmm/mesh/ewald/cell_list.hpp"
#include "fmm/mesh/ewald/pair_terms.hpp"

namespace fmm::inline FMM_ABI::detail::ewald {

using Indices = NativeVector<Index, lanes<float>>::type;

/// Appends first + i for each bit i that is set, and returns the end. It may write a whole vector.
inline Index* append_lanes(Index first, unsigned bits, Index* out) {
  constexpr int count = lanes<float>;
  // The numbers of the bits that are set. Sixteen lanes are packed by an instruction instead.
  static constexpr auto tables = [] {
    std::array<std::array<Index, count>, (count > 8 ? 1 : 1 << count)> all{};
    for (unsigned set = 0; set < all.size(); ++set) {
      for (int lane = 0, kept = 0; lane < count; ++lane) {
        if (count > 8 || (set >> lane & 1) != 0) all[set][kept++] = lane;
      }
    }
    return all;
  }();
  const auto numbers = std::bit_cast<std::array<Index, count>>(
      std::bit_cast<Indices>(tables[count > 8 ? 0 : bits]) + first);
  if (count > 8) return compress<count>(numbers.data(), bits, out);
  std::memcpy(out, &numbers, sizeof(numbers));
  return out + std::popcount(bits);
}

/// The sources that lie within the cutoff of a box.
class Neighbours {
 public:
  std::vector<Run> runs;
  Buffer<Index> sources;
  Buffer<Index> images;  ///< the run of each source
  std::size_t size = 0;

  void find(const CellList& list, const Brick& box, double cutoff) {
    using V = Simd<float>;
    list.find_runs(box, cutoff, runs);
    std::size_t most = lanes<float>;
    for (const Run& run : runs) most += run.end - run.begin;
    Index* const first = sources.reset(most);
    Index* const first_image = images.reset(most);
    Index* out = first;
    const std::array in_frame{list.in_frame(0), list.in_frame(1), list.in_frame(2)};
    std::array<V, 3> half_sides;
    for (int a = 0; a < 3; ++a) {
      half_sides[a] = static_cast<float>((box.high[a] - box.low[a]) / 2 + 2 * list.margin(a));
    }
    const auto reach = static_cast<float>(cutoff * cutoff * (1 + 0x1p-18));
    Indices image{};
    for (const Run& run : runs) {
      std::array<V, 3> centre;
      FMM_UNROLLED
      for (int a = 0; a < 3; ++a) {
        centre[a] = static_cast<float>((box.low[a] + box.high[a]) / 2 - run.in_frame[a]);
      }
      for (Index j = run.begin; j < run.end; j += lanes<float>) {
        std::array<V, 3> gap;
        FMM_UNROLLED
        for (int a = 0; a < 3; ++a) {
          gap[a] =
              xsimd::max(xsimd::abs(load(in_frame[a] + j) - centre[a]) - half_sides[a], V(0.0F));
        }
        const unsigned present = (1U << std::min<Index>(run.end - j, lanes<float>)) - 1;
        std::memcpy(first_image + (out - first), &image, sizeof(image));
        out = append_lanes(j, bits_of<float>(dot(gap, gap) < V(reach)) & present, out);
      }
      image += 1;
    }
    size = out - first;
  }
};

/// The pairs of a vector of targets with one source each.
template <class Real>
struct GroupPairs {
  using Position = typename NativeVector<Real, 4>::type;

  std::array<Simd<Real>, 3> targets;
  const Real* sources;    ///< four numbers each
  const Real* strengths;  ///< a batch of each component

  std::array<Simd<Real>, 3> offset(int j) const {
    return {targets[0] - sources[4 * j], targets[1] - sources[4 * j + 1],
            targets[2] - sources[4 * j + 2]};
  }
  Simd<Real> strength(int j, int c) const { return Simd<Real>(strengths[c * batch_size + j]); }
};

/// The points of a sum. The targets may be the sources.
struct ListPair {
  const CellList& sources;
  const CellList& targets;
};

/// Sums for a vector of targets that lie close together, and so share their neighbours.
template <class Real>
class GroupSum {
  using V = Simd<Real>;
  using Position = typename GroupPairs<Real>::Position;

 public:
  /// `closest` is as in `Setting`.
  FMM_COMPACT GroupSum(const Split& split, ListPair lists, const Operands& operands, double closest)
      : radial_(split, operands.request, operands.cancels_terms),
        sources_(lists.sources),
        targets_(lists.targets),
        operands_(operands),
        cutoff_(split.cutoff()),
        closest_(closest) {}

  /// Adds to the outputs of the targets from `begin` to `end`, and to one virial a column. In
  /// float it does nothing and returns false if a pair is too close.
  bool add(Index begin, Index end, Virial* virials) {
    Watch::poll();
    const Brick box = bounds(begin, end);
    neighbours_.find(sources_, box, cutoff_);
    // Double keeps the coordinates as they are, so that the closest pairs have exact offsets.
    const Padded origin =
        sizeof(Real) == 4 ? targets_.positions()[(begin + end) / 2] : Padded{0, 0, 0, 0};
    Padded* shifts = shifts_.reset(neighbours_.runs.size());
    for (const Run& run : neighbours_.runs) {
      *shifts++ = (Padded{run.shift[0], run.shift[1], run.shift[2], 0} - origin) * radial_.scale();
    }
    std::array<std::array<Real, lanes<Real>>, 3> targets;
    for (Index lane = 0; lane < lanes<Real>; ++lane) {
      const Padded x = (targets_.positions()[std::min(begin + lane, end - 1)] - origin);
      const Position scaled = __builtin_convertvector(x * radial_.scale(), Position);
      FMM_UNROLLED
      for (int a = 0; a < 3; ++a) targets[a][lane] = scaled[a];
    }
    const GroupPairs<Real> pairs{
        {load(targets[0].data()), load(targets[1].data()), load(targets[2].data())},
        reinterpret_cast<const Real*>(positions_.data()),
        strengths_.data()};
    const double extent =
        1 + (box.high[0] - box.low[0] + box.high[1] - box.low[1] + box.high[2] - box.low[2]) / 3 *
                radial_.scale();
    const double closest = std::max(closest_ * extent / cutoff_, 0x1p-10);

    sums_.reset_to_zero(operands_.columns);
    V close(Real{0});
    for (std::size_t first = 0; first < neighbours_.size; first += batch_size) {
      const int count = std::min<std::size_t>(batch_size, neighbours_.size - first);
      close += find_distances(pairs, first, count, V(static_cast<Real>(closest * closest)));
      radial_.evaluate(count);
      for (int column = 0; column < operands_.columns; ++column) {
        add_batch(operands_, pairs, radial_, count, sums_[column], [&](int from, int components) {
          copy_strengths(first, count, column, from, components);
        });
      }
    }
    const Real own = &sources_ == &targets_ ? 1 : 0;
    if (sizeof(Real) == 4 && xsimd::any(close > V(own))) return false;
    store(begin, end, virials);
    return true;
  }

 private:
  Brick bounds(Index begin, Index end) const {
    static constexpr std::array<float, 16> numbers{0, 1, 2,  3,  4,  5,  6,  7,
                                                   8, 9, 10, 11, 12, 13, 14, 15};
    const auto present = load(numbers.data()) < Simd<float>(static_cast<float>(end - begin));
    Brick box;
    for (int a = 0; a < 3; ++a) {
      const float* x = targets_.in_frame(a) + begin;
      const Simd<float> all = xsimd::select(present, load(x), Simd<float>(*x));
      box.low[a] = smallest_lane(all);
      box.high[a] = largest_lane(all);
    }
    return box;
  }

  // Returns how many squares are below `closest`.
  V find_distances(const GroupPairs<Real>& given, std::size_t first, int count, V closest) {
    const Index* sources = neighbours_.sources.data() + first;
    const Index* images = neighbours_.images.data() + first;
    const Padded* positions = sources_.positions();
    const Padded* shifts = shifts_.data();
    const double scale = radial_.scale();
    for (int j = 0; j < count; ++j) {
      positions_[j] =
          __builtin_convertvector(positions[sources[j]] * scale + shifts[images[j]], Position);
    }
    const GroupPairs<Real> pairs = given;
    const V softening(radial_.softening());
    V close(Real{0});
    for (int j = 0; j < count; ++j) {
      const auto [x, y, z] = pairs.offset(j);
      const V squared = add_product(add_product(add_product(softening, x, x), y, y), z, z);
      radial_.squared[j] = squared;
      if (sizeof(Real) == 4) close = xsimd::select(squared < closest, close + Real{1}, close);
    }
    return close;
  }

  void copy_strengths(std::size_t first, int count, int column, int from, int components) {
    const Index* sources = neighbours_.sources.data() + first;
    const std::size_t reals = operands_.strength_size() * operands_.columns;
    const double factor = components > 1 ? radial_.scale() : 1;
    for (int c = 0; c < components; ++c) {
      const double* strengths = operands_.strength(0, column, from + c);
      if (reals == 1) {  // a lone charge is not blocked, which saves a third of this loop
        for (int j = 0; j < count; ++j) strengths_[j] = static_cast<Real>(strengths[sources[j]]);
        return;
      }
      for (int j = 0; j < count; ++j) {
        strengths_[c * batch_size + j] =
            static_cast<Real>(strengths[blocked_offset<double>(sources[j], reals)] * factor);
      }
    }
  }

  void store(Index begin, Index end, Virial* virials) const {
    const std::size_t reals =
        (operands_.end_output() - operands_.first_output()) * operands_.columns;
    for (int column = 0; column < operands_.columns; ++column) {
      const auto* sums = reinterpret_cast<const Real*>(&sums_[column]);
      for (int c = operands_.first_output(); c < operands_.end_output(); ++c) {
        const double factor = radial_.unit(c);
        double* outputs = operands_.output(0, column, c);
        for (Index i = begin; i < end; ++i) {
          outputs[blocked_offset<double>(i, reals)] += factor * sums[c * lanes<Real> + i - begin];
        }
      }
      for (Index i = begin; i < end && virials != nullptr; ++i) {
        const double weight = *operands_.strength(i, column, 0) * radial_.unit(0) / 2;
        FMM_UNROLLED
        for (int c = 0; c < 6; ++c) {
          virials[column].entries[c] +=
              weight * sums[(first_virial_sum + c) * lanes<Real> + i - begin];
        }
      }
    }
  }

  RadialTerms<Real> radial_;
  std::array<Position, batch_size> positions_;
  std::array<Real, 3 * batch_size> strengths_;
  const CellList& sources_;
  const CellList& targets_;
  const Operands& operands_;
  double cutoff_;
  double closest_;
  Neighbours neighbours_;
  Buffer<Padded> shifts_;  // of each run, less the origin
  Buffer<PairSums<Real>> sums_;
};

/// Adds the short-range part at all targets: in float unless `closest` is 0.
FMM_COMPACT inline void add_short_range(const Split& split, ListPair lists,
                                        const Operands& operands, double closest) {
  const CellList& targets = lists.targets;
  const std::size_t grain = ceil_div(targets.columns(), targets.size() / 1024 + 1);
  const std::size_t tasks = ceil_div(targets.columns(), grain);
  std::vector<Virial> virials(operands.virials != nullptr ? tasks * operands.columns : 0);
  parallel_for(tasks, operands.threads, [&](std::size_t task, int) {
    const FlushToZero flush;
    const auto rough =
        closest > 0 ? std::make_unique<GroupSum<float>>(split, lists, operands, closest) : nullptr;
    std::unique_ptr<GroupSum<double>> exact;
    Virial* own = virials.empty() ? nullptr : &virials[task * operands.columns];
    const Index size = rough ? lanes<float> : lanes<double>;
    for (std::size_t column = task * grain;
         column < std::min((task + 1) * grain, targets.columns()); ++column) {
      Index begin = targets.column_start(column);
      const Index last = targets.column_start(column + 1);
      for (Index groups = ceil_div(last - begin, size); groups > 0; --groups) {
        const Index end = begin + ceil_div(last - begin, groups);
        if (!rough || !rough->add(begin, end, own)) {
          if (!exact) exact = std::make_unique<GroupSum<double>>(split, lists, operands, 0);
          for (Index i = begin; i < end; i += vector_size) {
            exact->add(i, std::min<Index>(i + vector_size, end), own);
          }
        }
        begin = end;
      }
    }
  });
  for (std::size_t i = 0; i < virials.size(); ++i) {
    operands.virials[i % operands.columns].merge(virials[i]);
  }
}

}  // namespace fmm::inline FMM_ABI::detail::ewald
