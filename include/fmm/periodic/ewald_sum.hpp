// Ewald's sum: the direct sum on a lattice.
//
// The wide Gaussians of the potential go to Fourier modes. Pairs within a cutoff get the kernel's
// own formula, less those Gaussians. It shares no lattice sums with the fast method.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <limits>
#include <vector>

#include "fmm/core/function_ref.hpp"
#include "fmm/passes/coincident.hpp"
#include "fmm/periodic/core_mean.hpp"
#include "fmm/periodic/ewald_modes.hpp"

namespace fmm::inline FMM_ABI::detail {

template <int Dim>
class EwaldSum {
  using V = Simd<double>;
  using Points = PointSet<double, Dim>;
  static constexpr std::size_t block = block_size<double>;

 public:
  /// Adds the plain kernel's sums of some sources to a block of targets at the origin.
  using AddPairs = FunctionRef<void(const SourceBlocks&, double* outputs)>;

  /// The factor on the plain term of a source's image, at this offset from a target.
  using ScaleOf =
      FunctionRef<double(std::size_t target, std::size_t source, const std::array<double, Dim>&)>;

  /// Strengths and outputs have `ins` and `outs` reals for each of `columns` right-hand sides.
  EwaldSum(const Periodicity& periodic, const Request& request, const Points& sources,
           const Points& targets, int ins, int outs, int columns)
      : periodic_(periodic),
        kernel_(periodic.kernel),
        sources_(sources),
        targets_(targets),
        ins_(ins),
        outs_(outs),
        columns_(columns),
        terms_(kernel_.terms(request)),
        cutoff_(cheapest_cutoff()),
        split_(EwaldModes::nats / (cutoff_ * cutoff_)) {
    int degree = 0;
    for (const PotentialTerm& term : terms_) degree = std::max(degree, degree_of(term.powers));
    derivatives_ = TensorTerms::up_to(degree, Dim);
  }

  /// `scale_of` may be null. It is asked about the images within the cutoff.
  void add(AddPairs add_pairs, const double* strengths, double* outputs, int threads,
           const ScaleOf* scale_of) const {
    const Cell& cell = kernel_.cell;
    const Mixture& mixture = kernel_.mixture;
    if (periodic_.has_remainder()) {
      EwaldModes(periodic_, split_)
          .add(terms_, sources_, strengths, ins_, targets_, outputs, outs_, columns_, threads);
    }
    const GaussianBand wide(mixture, 0, split_, cutoff_ * cutoff_);
    double across = 0;
    for (int axis = cell.periods(); axis < Dim; ++axis) {
      across += std::pow(periodic_.bounds.high[axis] - periodic_.bounds.low[axis], 2);
    }
    const GaussianBand mean(mixture.mean(cell.periods(), cell.volume(cell.periods())), 0, split_,
                            across);
    if (cell.periods() == Dim) add_zero_mode(strengths, outputs);

    const CoreMean core_mean(kernel_, terms_, sources_, strengths, ins_, outs_, columns_,
                             Collective());
    parallel_ranges(targets_.size, 4, threads, [&](std::size_t begin, std::size_t end, int) {
      const FlushToZero flush;
      Batch batch(*this);
      for (std::size_t target = begin; target < end; ++target) {
        for_each_batch(target, cutoff_, strengths, batch, [&] {
          batch.add_band(wide, 0, -1);
          if (scale_of != nullptr) batch.scale(target, *scale_of);
          batch.add_plain(add_pairs);
        });
        if (cell.periods() < Dim && !mean.empty()) {
          for_each_batch(target, 0, strengths, batch,
                         [&] { batch.add_band(mean, cell.periods(), 1); });
        }
        core_mean.take_out(targets_, target,
                           [&](std::size_t c, double value) { batch.totals[c] += value; });
        for (std::size_t c = 0; c < batch.totals.size(); ++c) {
          outputs[blocked_offset<double>(target, batch.totals.size()) + c * block] +=
              static_cast<double>(std::exchange(batch.totals[c], 0));
        }
      }
    });
  }

 private:
  // Some sources, as they lie about one target.
  struct Batch {
    static constexpr std::size_t capacity = 512;

    const EwaldSum& sum;
    std::size_t reals = static_cast<std::size_t>(sum.ins_) * sum.columns_;
    std::size_t size = 0;
    std::vector<double> offsets = std::vector<double>(capacity * Dim);
    std::vector<double> strengths = std::vector<double>(capacity * reals);
    std::vector<double> squared_widths = std::vector<double>(capacity);  // of the whole pair
    std::vector<Index> sources = std::vector<Index>(capacity);
    std::vector<long double> totals = std::vector<long double>(sum.outs_ * sum.columns_);
    Buffer<V> derivatives{static_cast<std::size_t>(sum.derivatives_.size())};
    Buffer<V> lanes{};

    explicit Batch(const EwaldSum& sum) : sum(sum) {}

    // Without `own`, it has no strength.
    void push(const std::array<double, Dim>& offset, const double* own, double squared_width) {
      squared_widths[size] = squared_width;
      for (int axis = 0; axis < Dim; ++axis) {
        offsets[blocked_offset<double>(size, Dim) + axis * block] = offset[axis];
      }
      for (std::size_t c = 0; c < reals; ++c) {
        strengths[blocked_offset<double>(size, reals) + c * block] =
            own != nullptr ? own[c * block] : 0;
      }
      ++size;
    }

    void scale(std::size_t target, const ScaleOf& scale_of) {
      for (std::size_t k = 0; k < size; ++k) {
        std::array<double, Dim> offset;
        for (int axis = 0; axis < Dim; ++axis)
          offset[axis] = offsets[blocked_offset<double>(k, Dim) + axis * block];
        const double factor = scale_of(target, sources[k], offset);
        for (std::size_t c = 0; c < reals; ++c)
          strengths[blocked_offset<double>(k, reals) + c * block] *= factor;
      }
    }

    void add_plain(AddPairs add_pairs) {
      std::vector<double> outputs(totals.size() * block);
      add_pairs({offsets.data(), strengths.data(), static_cast<Index>(size / block),
                 squared_widths.data()},
                outputs.data());
      for (std::size_t c = 0; c < totals.size(); ++c) totals[c] += outputs[c * block];
    }

    // The band is constant along the axes before `first`.
    void add_band(const GaussianBand& band, int first, double sign) {
      const PeriodicKernel& kernel = sum.kernel_;
      lanes.reset_to_zero(totals.size());
      for (std::size_t i = 0; i < size && !band.empty(); i += V::size) {
        std::array<V, 3> d{V(0), V(0), V(0)};
        for (int k = 0; k < Dim * Dim; ++k) {
          d[k / Dim] -= load_coordinate<Dim>(offsets.data(), k % Dim, i) *
                        (kernel.cell.frame()[k / Dim][k % Dim] * kernel.per_plan_unit);
        }
        band_derivatives(band, d, first, 1, sum.derivatives_, sum.derivatives_.degree(),
                         derivatives.data());
        const double* own = &strengths[blocked_offset<double>(i, reals)];
        for (const PotentialTerm& term : sum.terms_) {
          const V factor = derivatives[sum.derivatives_.place(term.powers)] * term.weight;
          for (int column = 0; column < sum.columns_; ++column) {
            lanes[column * sum.outs_ + term.output] +=
                factor * load(own + (column * sum.ins_ + term.strength) * block);
          }
        }
      }
      for (std::size_t c = 0; c < totals.size(); ++c)
        totals[c] += sign * fold(lanes[c], std::plus<>());
    }
  };

  // The work of the pairs grows with the cutoff, and that of the modes falls. The costs are in
  // nanoseconds.
  double cheapest_cutoff() const {
    const Cell& cell = kernel_.cell;
    if (!periodic_.has_remainder()) return kernel_.range;
    // A kernel that dies out may leave a sum far below the error of the split.
    const bool dies = kernel_.mixture.is_single || kernel_.mixture.screening > 25;
    const double least = std::max(kernel_.range, (dies ? 2 : 0.3) * cell.side(0));
    double best = least;
    double lowest = std::numeric_limits<double>::infinity();
    for (double cutoff = least; cutoff < least + 20 * cell.side(cell.periods() - 1);
         cutoff *= 1.2) {
      double looked_at = 1;
      double within = 40;
      for (int axis = 0; axis < cell.periods(); ++axis) {
        looked_at *= 1 + 2 * cutoff / cell.side(axis);
        within *= 1.7 * cutoff / cell.side(axis);
      }
      const double modes = EwaldModes::count(periodic_, EwaldModes::nats / (cutoff * cutoff));
      const double cost = 1.0 * sources_.size * targets_.size * (looked_at + within) +
                          modes * (3000 + 0.5 * sources_.size + 0.5 * targets_.size);
      if (cost < lowest) best = cutoff;
      lowest = std::min(lowest, cost);
    }
    return best;
  }

  void add_zero_mode(const double* strengths, double* outputs) const {
    const double mode = zero_mode(kernel_.mixture, Dim, kernel_.cell.volume(Dim), split_);
    for (const PotentialTerm& term : terms_) {
      for (int column = 0; column < columns_ && degree_of(term.powers) == 0; ++column) {
        const long double total = total_strength(
            strengths, ins_ * columns_, column * ins_ + term.strength, {0, sources_.blocks()});
        for (std::size_t i = 0; i < targets_.size; ++i) {
          outputs[blocked_offset<double>(i, outs_ * columns_) +
                  (column * outs_ + term.output) * block] +=
              static_cast<double>(total * mode * term.weight);
        }
      }
    }
  }

  // Calls work() for batches of the images within `cutoff` of a target. With a cutoff of 0 they are
  // the sources themselves, however far.
  template <class Work>
  void for_each_batch(std::size_t target, double cutoff, const double* strengths, Batch& batch,
                      Work work) const {
    const std::array<double, Dim> at = targets_.at(target);
    const double reach = cutoff > 0 ? std::pow(cutoff / kernel_.per_plan_unit, 2)
                                    : std::numeric_limits<double>::infinity();
    std::array<double, Dim> last{};
    const auto flush = [&] {
      while (batch.size % block != 0) {
        batch.sources[batch.size] = batch.sources[batch.size - 1];
        batch.push(last, nullptr, 0);
      }
      if (batch.size > 0) work();
      batch.size = 0;
    };
    const auto take = [&](const Cell::Site& site) {
      const Point3 image = periodic_.image_at(site.steps);
      for (std::size_t i = 0; i < sources_.size; ++i) {
        std::array<double, Dim> offset = sources_.at(i);
        double square = 0;
        for (int axis = 0; axis < Dim; ++axis) {
          offset[axis] += image[axis] - at[axis];
          square += offset[axis] * offset[axis];
        }
        if (square > reach) continue;
        batch.sources[batch.size] = static_cast<Index>(i);
        batch.push(last = offset, strengths + blocked_offset<double>(i, batch.reals),
                   sources_.squared_widths.size() > 0
                       ? sources_.squared_widths[i] + targets_.squared_widths[target]
                       : 0);
        if (batch.size == Batch::capacity) flush();
      }
      return true;
    };
    const Point3 x = periodic_.in_frame(targets_, target);
    Brick offsets;
    for (int axis = 0; axis < 3; ++axis) {
      offsets.low[axis] = x[axis] - periodic_.bounds.high[axis];
      offsets.high[axis] = x[axis] - periodic_.bounds.low[axis];
    }
    cutoff > 0 ? kernel_.cell.for_each_site(offsets, 1.001 * cutoff, 0, take) : take({});
    flush();
  }

  const Periodicity& periodic_;
  const PeriodicKernel& kernel_;
  const Points& sources_;
  const Points& targets_;
  int ins_, outs_, columns_;
  std::vector<PotentialTerm> terms_;
  double cutoff_;
  double split_;  // the t up to which the Gaussians are wide
  TensorTerms derivatives_;
};

/// Adds that sum for a request, with `strengths` and `outputs` in the blocks of these points.
template <int Dim>
FMM_COMPACT void add_ewald_sum(const Periodicity& periodic,
                               const RequestTable<double, Dim>& request,
                               const PointSet<double, Dim>& sources, const double* strengths,
                               const PointSet<double, Dim>& targets, double* outputs, int threads,
                               const typename EwaldSum<Dim>::ScaleOf* scale_of = nullptr) {
  const auto& channels = request.channels;
  const auto add_pairs = [&](const SourceBlocks& some, double* sums) {
    const std::array<double, Dim * block_size<double>> origin{};
    const BlockRange all{0, some.blocks};
    request.add_near({exact_steps<double>}, false,
                     {origin.data(),
                      some.coordinates,
                      some.strengths,
                      sums,
                      channels.block_columns,
                      {},
                      origin.data(),
                      some.squared_widths},
                     {0, 1}, {&all, 1});
  };
  EwaldSum<Dim>(periodic, request.asked, sources, targets, channels.strength_size,
                channels.output_size, channels.block_columns)
      .add(add_pairs, strengths, outputs, threads, scale_of);
}

}  // namespace fmm::inline FMM_ABI::detail
