// The Fourier half of Ewald's sum.
//
// Along an axis that does not repeat, a mode that varies along the others dies out. So that axis
// gets a period of its own, beyond the reach of all such modes. The modes that are constant along
// the lattice are left out.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <numbers>
#include <vector>

#include "fmm/periodic/periodicity.hpp"

namespace fmm::inline FMM_ABI::detail {

class EwaldModes {
  using V = Simd<double>;
  using Wave = Complex<V>;
  static constexpr std::size_t block = block_size<double>;

 public:
  /// Both halves of the sum leave out what is below e^−nats.
  static constexpr double nats = 42;

  /// The Gaussians with t below `split`.
  EwaldModes(const Periodicity& periodic, double split)
      : periodic_(periodic), split_(split), basis_(padded_basis(periodic, split)) {
    const int last = periodic.kernel.cell.dim() - 1;
    step_ = 2 * std::numbers::pi / basis_[last][last];
    add_rows(0, {}, true, 4 * split * nats);
  }

  /// About how many there would be.
  static double count(const Periodicity& periodic, double split) {
    const Cell& cell = periodic.kernel.cell;
    const auto basis = padded_basis(periodic, split);
    std::array<double, 2> counts{1, 1};  // along the lattice, and across it
    for (int axis = 0; axis < cell.dim(); ++axis) {
      counts[axis < cell.periods() ? 0 : 1] *=
          1 + 2 * std::floor(std::sqrt(split * nats) * basis[axis][axis] / std::numbers::pi);
    }
    return (counts[0] - 1) * counts[1] / 4;
  }

  /// Strengths and outputs have so many reals for each of `columns` right-hand sides.
  template <int Dim>
  void add(const std::vector<PotentialTerm>& terms, const PointSet<double, Dim>& sources,
           const double* strengths, int ins, const PointSet<double, Dim>& targets, double* outputs,
           int outs, int columns, int threads) const {
    constexpr std::size_t rows_at_once = 1024;
    const Buffer<V> from = in_frame(sources);
    const Buffer<V> to = in_frame(targets);
    const std::size_t in_reals = static_cast<std::size_t>(ins) * columns;
    const std::size_t out_reals = static_cast<std::size_t>(outs) * columns;
    std::vector<std::vector<std::complex<double>>> amplitudes(rows_at_once);
    for (std::size_t first = 0; first < rows_.size(); first += rows_at_once) {
      const std::size_t rows = std::min(rows_at_once, rows_.size() - first);
      parallel_for(rows, threads, [&](std::size_t i, int) {
        const Row& row = rows_[first + i];
        amplitudes[i] = amplitudes_of(row, terms, structure_factors(row, from, strengths, in_reals),
                                      ins, outs, columns);
      });
      parallel_ranges(to.size() / 3, 8, threads, [&](std::size_t begin, std::size_t end, int) {
        Buffer<V> sums(out_reals);
        for (std::size_t v = begin; v < end; ++v) {
          sums.reset_to_zero(out_reals);
          for (std::size_t i = 0; i < rows; ++i) {
            const std::complex<double>* amplitude = amplitudes[i].data();
            for_each_wave(rows_[first + i], &to[3 * v], [&](int, const Wave& wave) {
              for (std::size_t c = 0; c < out_reals; ++c, ++amplitude) {
                sums[c] += wave.re * amplitude->real() - wave.im * amplitude->imag();
              }
            });
          }
          for (std::size_t c = 0; c < out_reals; ++c) {
            add_to(outputs + blocked_offset<double>(v * V::size, out_reals) + c * block, sums[c]);
          }
        }
      });
    }
  }

 private:
  // Modes in steps along the last axis. They are few enough for a product to keep its digits.
  struct Row {
    Point3 first;
    int length;
  };
  static constexpr int longest_row = 32;

  static std::array<Point3, 3> padded_basis(const Periodicity& periodic, double split) {
    const Cell& cell = periodic.kernel.cell;
    auto basis = cell.basis();
    for (int axis = cell.periods(); axis < cell.dim(); ++axis) {
      basis[axis][axis] = periodic.bounds.high[axis] - periodic.bounds.low[axis] +
                          nats / 5 * cell.side(cell.periods() - 1) + std::sqrt(nats / split);
    }
    return basis;
  }

  // Of two opposite modes, the one whose first count that is not zero is positive.
  void add_rows(int axis, Point3 k, bool is_zero, double room) {
    const Cell& cell = periodic_.kernel.cell;
    if (room < 0 || (is_zero && axis == cell.periods())) return;
    const double side = basis_[axis][axis];
    const double turns = dot3(k, basis_[axis]) / (2 * std::numbers::pi);
    const double reach = std::sqrt(room) * side / (2 * std::numbers::pi);
    const bool is_last = axis >= std::min(cell.dim(), 3) - 1;
    const double last = std::floor(turns + reach);
    for (double n = is_zero ? (is_last ? 1 : 0) : std::ceil(turns - reach); n <= last;
         n += is_last ? longest_row : 1) {
      k[axis] = 2 * std::numbers::pi * (n - turns) / side;
      if (is_last) {
        rows_.push_back({k, static_cast<int>(std::min<double>(longest_row, last - n + 1))});
      } else {
        add_rows(axis + 1, k, is_zero && n == 0, room - k[axis] * k[axis]);
      }
    }
  }

  // Three vectors for each vector of points, from the middle of them all.
  template <int Dim>
  Buffer<V> in_frame(const PointSet<double, Dim>& points) const {
    Buffer<V> all(points.original.size() / V::size * 3);
    for (std::size_t first = 0; first < points.original.size(); first += V::size) {
      std::array<std::array<double, V::size>, 3> x;
      for (std::size_t lane = 0; lane < V::size; ++lane) {
        const Point3 at = periodic_.in_frame(points, first + lane);
        for (int axis = 0; axis < 3; ++axis) {
          x[axis][lane] = at[axis] - (periodic_.bounds.low[axis] + periodic_.bounds.high[axis]) / 2;
        }
      }
      for (int axis = 0; axis < 3; ++axis) all[first / V::size * 3 + axis] = load(x[axis].data());
    }
    return all;
  }

  [[gnu::noinline]] static Wave wave_of(V phase) {
    const auto [sine, cosine] = xsimd::sincos(phase);
    return {cosine, sine};
  }

  // Calls visit(n, e^(ik·x)) for each mode of a row.
  template <class Visit>
  void for_each_wave(const Row& row, const V* x, Visit visit) const {
    const Wave step = wave_of(x[periodic_.kernel.cell.dim() - 1] * step_);
    Wave wave = wave_of(x[0] * row.first[0] + x[1] * row.first[1] + x[2] * row.first[2]);
    for (int n = 0; n < row.length; ++n, wave = wave * step) visit(n, wave);
  }

  // Σ q e^(−ik·y), by mode and real of the strengths.
  std::vector<std::complex<double>> structure_factors(const Row& row, const Buffer<V>& points,
                                                      const double* strengths,
                                                      std::size_t reals) const {
    Buffer<Wave> sums;
    sums.reset_to_zero(row.length * reals);
    for (std::size_t v = 0; v < points.size() / 3; ++v) {
      const double* own = strengths + blocked_offset<double>(v * V::size, reals);
      for_each_wave(row, &points[3 * v], [&](int n, const Wave& wave) {
        for (std::size_t c = 0; c < reals; ++c) {
          sums[n * reals + c] = sums[n * reals + c] + wave * load(own + c * block);
        }
      });
    }
    std::vector<std::complex<double>> factors(sums.size());
    for (std::size_t i = 0; i < sums.size(); ++i) {
      factors[i] = {fold(sums[i].re, std::plus<>()), -fold(sums[i].im, std::plus<>())};
    }
    return factors;
  }

  // By mode and real of the outputs.
  std::vector<std::complex<double>> amplitudes_of(const Row& row,
                                                  const std::vector<PotentialTerm>& terms,
                                                  const std::vector<std::complex<double>>& factors,
                                                  int ins, int outs, int columns) const {
    const int dim = periodic_.kernel.cell.dim();
    const double volume = basis_[0][0] * basis_[1][1] * (dim == 3 ? basis_[2][2] : 1);
    std::vector<std::complex<double>> amplitudes(static_cast<std::size_t>(row.length) * outs *
                                                 columns);
    for (int n = 0; n < row.length; ++n) {
      Point3 k = row.first;
      k[dim - 1] += n * step_;
      Mixture transform = periodic_.kernel.mixture.mean(dim, volume);
      transform.screening += dot3(k, k) / 4;
      const double size =
          2 * GaussianBand(transform, transform.screening / 100, split_, 0).centre();
      for (const PotentialTerm& term : terms) {
        std::complex<double> weight = size * term.weight;
        for (int axis = 0; axis < dim; ++axis) {
          for (int power = 0; power < term.powers[axis]; ++power) {
            weight = {-weight.imag() * k[axis], weight.real() * k[axis]};
          }
        }
        for (int set = n * columns; set < (n + 1) * columns; ++set) {
          amplitudes[set * outs + term.output] += weight * factors[set * ins + term.strength];
        }
      }
    }
    return amplitudes;
  }

  const Periodicity& periodic_;
  double split_;
  std::array<Point3, 3> basis_;
  double step_ = 0;
  std::vector<Row> rows_;
};

}  // namespace fmm::inline FMM_ABI::detail
