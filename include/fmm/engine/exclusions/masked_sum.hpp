// The direct sum of some sources, in which a listed pair never has more than its share of its term.
// Nothing is subtracted that could swamp the rest, however close the pair.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>
#include <vector>

#include "fmm/engine/exclusions/listed_terms.hpp"
#include "fmm/periodic/ewald_sum.hpp"

namespace fmm::inline FMM_ABI::detail {

template <int Dim>
class MaskedSum {
  static constexpr Index block = block_size<double>;

 public:
  /// `chosen` are the places of the sources, in order. All arguments must outlive the sum.
  FMM_COMPACT MaskedSum(const Evaluation<double, Dim>& evaluation, const PlacedList<Dim>& list,
                        std::span<const Index> chosen)
      : evaluation_(evaluation),
        request_(evaluation.request),
        list_(list),
        chosen_(chosen),
        ranks_(list.sources().original.size(), absent) {
    const PointSet<double, Dim>& all = list.sources();
    const std::size_t ins = request_.channels.strength_reals();
    points_.reset(chosen.size());
    const std::size_t padded = points_.original.size();
    if (all.squared_widths.size() > 0) points_.squared_widths.reset(padded);
    strengths_.reset_to_zero(padded * ins);
    for (Index k = 0; k < padded; ++k) {
      const Index place = chosen[std::min(k, points_.size - 1)];
      points_.original[k] = k;
      copy_reals(all.coordinates.data(), place, points_.coordinates.data(), k, Dim);
      if (all.squared_widths.size() > 0) points_.squared_widths[k] = all.squared_widths[place];
      if (k >= points_.size) continue;
      copy_reals(all_strengths(), place, strengths_.data(), k, ins);
      ranks_[place] = k;
    }
  }

  /// `sums` are in the blocks of the outputs.
  void add_to(double* sums) const {
    list_.images() ? add_on_lattice(sums) : add_in_free_space(sums);
  }

 private:
  static constexpr Index absent = ~Index{0};

  static void copy_reals(const double* from, Index i, double* to, Index k, std::size_t reals) {
    for (std::size_t c = 0; c < reals; ++c) {
      to[blocked_offset<double>(k, reals) + c * block] =
          from[blocked_offset<double>(i, reals) + c * block];
    }
  }

  const double* all_strengths() const { return evaluation_.workspace.own.strengths.data(); }
  Index rank_of(const PairList::Partner& partner) const {
    return ranks_[list_.sources().places[partner.source]];
  }

  // Null unless the chosen source of this rank is among `partners`.
  const PairList::Partner* find(std::span<const PairList::Partner> partners, Index rank) const {
    const Index source = list_.sources().original[chosen_[rank]];
    const auto found =
        std::partition_point(partners.begin(), partners.end(),
                             [&](const PairList::Partner& one) { return one.source < source; });
    return found != partners.end() && found->source == source ? &*found : nullptr;
  }

  // Blocks of sources that hold a partner meet a block of targets pair by pair.
  FMM_COMPACT void add_in_free_space(double* sums) const {
    const NearArithmetic exact{exact_steps<double>};
    const NearData<double> data =
        near_data(*evaluation_.plan, request_, exact, points_.arrays(), strengths_.data(), sums);
    const auto add = [&](std::size_t begin, std::size_t end, int) {
      const FlushToZero flush;
      TermBatch<Dim> batch(list_, request_, all_strengths(), sums);
      std::vector<BlockRange> runs;
      for (auto own = static_cast<Index>(begin); own < end; ++own) {
        runs.assign(1, {0, points_.blocks()});
        for (const Index touched : blocks_with_partners(own)) {
          runs.back().end = touched;
          runs.push_back({touched + 1, points_.blocks()});
          for (Index i = own * block; i < (own + 1) * block; ++i) add_singly(i, touched, batch);
        }
        std::erase_if(runs, [](BlockRange run) { return run.size() == 0; });
        request_.add_near(exact, false, data, {own, own + 1}, runs);
      }
      batch.finish();
    };
    parallel_ranges(list_.targets().blocks(), 16, evaluation_.plan->threads, add);
  }

  std::vector<Index> blocks_with_partners(Index targets) const {
    std::vector<Index> blocks;
    for (Index i = targets * block; i < (targets + 1) * block; ++i) {
      for (const PairList::Partner& partner : list_.partners(i)) {
        if (rank_of(partner) != absent) blocks.push_back(rank_of(partner) / block);
      }
    }
    std::sort(blocks.begin(), blocks.end());
    blocks.erase(std::unique(blocks.begin(), blocks.end()), blocks.end());
    return blocks;
  }

  void add_singly(Index target, Index sources, TermBatch<Dim>& batch) const {
    const auto partners = list_.partners(target);
    for (Index k = sources * block; k < std::min((sources + 1) * block, points_.size); ++k) {
      const PairList::Partner* partner = find(partners, k);
      const double scale = partner != nullptr ? partner->scale : 1;
      if (scale != 0) batch.add(list_.plain_pair(target, chosen_[k], scale));
    }
  }

  // Ewald's sum scales the pairs within its cutoff. The others are far, and can be subtracted.
  FMM_COMPACT void add_on_lattice(double* sums) const {
    const PointSet<double, Dim>& targets = list_.targets();
    const Periodicity periodic = periodicity();
    const double slack = 0.25 * periodic.kernel.cell.side(0) / periodic.kernel.per_plan_unit;
    // Ewald's sum skips the last places as fillers, but those of a pyramid lie anywhere.
    PointSet<double, Dim> padded = targets;
    padded.size = static_cast<Index>(targets.original.size());
    std::vector<std::vector<Index>> scaled(padded.size);  // the sources that each target has met
    const auto scale_of = [&](std::size_t target, std::size_t k, const std::array<double, Dim>& y) {
      const PairList::Partner* partner = find(list_.partners(target), static_cast<Index>(k));
      if (partner == nullptr) return 1.0;
      Point3 miss = list_.pair(static_cast<Index>(target), *partner).offset;
      for (int axis = 0; axis < Dim; ++axis) miss[axis] += y[axis];
      if (dot3(miss, miss) > slack * slack) return 1.0;
      scaled[target].push_back(partner->source);
      return partner->scale;
    };
    const typename EwaldSum<Dim>::ScaleOf scales = scale_of;
    add_ewald_sum<Dim>(periodic, request_, points_, strengths_.data(), padded, sums,
                       evaluation_.plan->threads, &scales);

    TermBatch<Dim> batch(list_, request_, all_strengths(), sums);
    for (Index target = 0; target < padded.size; ++target) {
      std::vector<Index>& done = scaled[target];
      std::sort(done.begin(), done.end());
      for (const PairList::Partner& partner : list_.partners(target)) {
        if (rank_of(partner) != absent &&
            !std::binary_search(done.begin(), done.end(), partner.source)) {
          batch.add(list_.pair(target, partner));
        }
      }
    }
    batch.finish();
  }

  // No pair is wider.
  static double widest_of(const PointSet<double, Dim>& sources,
                          const PointSet<double, Dim>& targets) {
    const auto largest = [](const Buffer<double>& all) {
      return all.size() > 0 ? *std::max_element(all.data(), all.data() + all.size()) : 0;
    };
    return std::sqrt(largest(sources.squared_widths) + largest(targets.squared_widths));
  }

  FMM_COMPACT Periodicity periodicity() const {
    const Plan<double, Dim>& plan = *evaluation_.plan;
    const Cell cell(evaluation_.options.lattice, Dim);
    const int exponent = plan.settings.length_exponent;
    const auto extent_of = [&](const PointSet<double, Dim>& points) {
      Extent<3> extent;
      for (std::size_t i = 0; i < points.original.size(); ++i) {
        Point3 x{};
        std::copy_n(points.at(i).begin(), Dim, x.begin());
        Extent<3> one;
        one.low = one.high = cell.to_frame(x, std::ldexp(1.0, exponent - cell.exponent()));
        extent.merge(one);
      }
      return extent;
    };
    Extent<3> all = extent_of(list_.sources());
    const Extent<3> targets = extent_of(list_.targets());
    double gap = 0;
    for (int a = cell.periods(); a < Dim; ++a) {
      gap = std::hypot(gap,
                       std::max({0.0, all.low[a] - targets.high[a], targets.low[a] - all.high[a]}));
    }
    all.merge(targets);
    const double widest = std::ldexp(widest_of(list_.sources(), list_.targets()), exponent);
    return {periodic_kernel(*plan.kernel, cell, exponent, 1e-15, evaluation_.options.tolerance, gap,
                            widest),
            {all.low, all.high}};
  }

  const Evaluation<double, Dim>& evaluation_;
  const RequestTable<double, Dim>& request_;
  const PlacedList<Dim>& list_;
  std::span<const Index> chosen_;
  std::vector<Index> ranks_;  // by place: where a source is among the chosen
  PointSet<double, Dim> points_;
  Buffer<double> strengths_;
};

}  // namespace fmm::inline FMM_ABI::detail
