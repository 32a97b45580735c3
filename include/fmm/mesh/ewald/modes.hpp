// The long-range part as Ewald sums it: every point with every Fourier mode of the band.
//
// A mode is k = 2π Σ m_i duals_i, and stands for −k too. A row of modes shares m₀ and m₁, and has
// an entry for each m₂ ≥ 0, which serves ±m₂ by a cosine and a sine.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <numbers>
#include <vector>

#include "fmm/mesh/ewald/operands.hpp"
#include "fmm/mesh/ewald/split.hpp"
#include "fmm/simd/exponential.hpp"

namespace fmm::inline FMM_ABI::detail::ewald {

class ModeSum {
  using Wave = Complex<Vector>;
  using Amplitude = Complex<double>;
  static constexpr int batch = 4;  // vectors of points that share a pass over the modes
  static constexpr std::size_t batch_points = batch * vector_size;
  using Waves = std::array<Wave, batch>;

 public:
  FMM_COMPACT ModeSum(const Split& split, const PeriodicCell& cell, bool with_slopes)
      : cell_(cell) {
    const double radius = split.band() / (2 * std::numbers::pi);
    for (int a = 0; a < 2; ++a) highest_[a] = static_cast<int>(radius * cell.length(a));
    const double step = dot3(cell.duals[2], cell.duals[2]);
    for (int m1 = 0; m1 <= highest_[1]; ++m1) {
      for (int m0 = m1 > 0 ? -highest_[0] : 0; m0 <= highest_[0]; ++m0) {
        const Point3 start = combined(cell.duals, {1.0 * m0, 1.0 * m1, 0});
        const double middle = dot3(start, cell.duals[2]) / step;
        const double room = (radius * radius - dot3(start, start)) / step + middle * middle;
        if (room < 0) continue;
        rows_.push_back({m0, m1, static_cast<int>(std::abs(middle) + std::sqrt(room)) + 1});
        highest_[2] = std::max(highest_[2], rows_.back().entries - 1);
        entries_ += rows_.back().entries;
      }
    }
    const std::size_t room = round_up(2 * entries_, vector_size);
    spectrum_.reset_to_zero(room);
    for_each_mode([&](std::size_t mode, const Point3& k, double) { spectrum_[mode] = dot3(k, k); });
    split.spectrum(room, spectrum_.data(), with_slopes ? slopes_.reset(2 * room) : nullptr);
  }

  FMM_COMPACT void add(Points sources, Points targets, const Operands& operands) const {
    const int outputs = operands.end_output() - operands.first_output();
    Buffer<Amplitude> series(2 * entries_ * outputs);
    for (int column = 0; column < operands.columns; ++column) {
      const std::size_t grain = round_up(sources.size / 16 + 2048, batch_points);
      const Factors factors =
          merge_ranges(sources.padded(), grain, operands.threads, [&](auto begin, auto end) {
            return structure_factors(sources, begin, end, operands, column);
          });
      find_series(factors, operands, column, series.data());
      parallel_ranges(targets.padded(), 8 * batch_points, operands.threads,
                      [&](std::size_t begin, std::size_t end, int) {
                        sum_series(series.data(), targets, begin, end, operands, column);
                      });
    }
  }

 private:
  struct ModeRow {
    int m0, m1, entries;
  };

  // For each component w of the strengths and each entry: Σ w e cos(m₂θ₂), then the same with the
  // sine, where e = exp i(m₀θ₀ + m₁θ₁).
  struct Factors {
    std::vector<double> parts;

    void merge(const Factors& other) {
      for (std::size_t i = 0; i < parts.size(); ++i) parts[i] += other.parts[i];
    }
  };

  // exp(i m θ) on each axis, for a batch of points.
  class Phases {
   public:
    explicit Phases(const ModeSum& sum) : sum_(sum) {
      for (int a = 0; a < 3; ++a) tables_[a].reset(sum.highest_[a] + 2);
    }

    void evaluate(Points points, std::size_t first) {
      for (int a = 0; a < 3; ++a) {
        Waves* table = tables_[a].data();
        for (int b = 0; b < batch; ++b) {
          const std::size_t i = std::min(first + b * vector_size, points.padded() - vector_size);
          table[0][b] = {Vector(1.0), Vector(0.0)};
          table[1][b] = turned(points.along(sum_.cell_.duals[a], i));
        }
        for (int m = 2; m <= sum_.highest_[a]; ++m) {
          for (int b = 0; b < batch; ++b) table[m][b] = table[m / 2][b] * table[m - m / 2][b];
        }
      }
    }

    [[gnu::always_inline]] Wave of_row(const ModeRow& row, int b) const {
      const Wave& first = tables_[0][std::abs(row.m0)][b];
      return Wave{first.re, first.im * (row.m0 < 0 ? -1.0 : 1.0)} * tables_[1][row.m1][b];
    }
    const Waves* inner() const { return tables_[2].data(); }

   private:
    // exp(2πi x), as the square of the square of a quarter of the angle.
    static Wave turned(Vector x) {
      static constexpr auto fit = exponential_fit<16>(std::numbers::pi_v<long double> / 2, true);
      const Vector f = x - xsimd::floor(x + 0.5);
      const Wave quarter{polynomial(f * f, fit.first), f * polynomial(f * f, fit.second)};
      const Wave half = quarter * quarter;
      return half * half;
    }

    const ModeSum& sum_;
    std::array<Buffer<Waves>, 3> tables_;
  };

  // visit(mode, k, weight), where the modes 2e and 2e + 1 are ±m₂ of entry e.
  void for_each_mode(FunctionRef<void(std::size_t, const Point3&, double)> visit) const {
    constexpr double turn = 2 * std::numbers::pi;
    const double per_volume = 1 / cell_.volume();
    std::size_t mode = 0;
    for (const ModeRow& row : rows_) {
      const double weight = (row.m0 == 0 && row.m1 == 0 ? 1 : 2) * per_volume;
      for (int i = 0; i < 2 * row.entries; ++i, ++mode) {
        const int m2 = i % 2 == 0 ? i / 2 : -(i / 2);
        visit(mode, combined(cell_.duals, {turn * row.m0, turn * row.m1, turn * m2}),
              m2 == 0 ? weight / 2 : weight);
      }
    }
  }

  [[gnu::noinline]] Factors structure_factors(Points sources, std::size_t begin, std::size_t end,
                                              const Operands& operands, int column) const {
    Phases phases(*this);
    Buffer<Vector> sums;
    sums.reset_to_zero(4 * entries_ * operands.strength_size());
    for (std::size_t first = begin; first < end; first += batch_points) {
      Watch::poll();
      phases.evaluate(sources, first);
      Vector* to = sums.data();
      for (int c = 0; c < operands.strength_size(); ++c) {
        std::array<Vector, batch> strengths;
        for (int b = 0; b < batch; ++b) {
          const std::size_t i = first + b * vector_size;
          strengths[b] = i < end ? load(operands.strength(i, column, c)) : Vector(0.0);
        }
        for (const ModeRow& row : rows_) {
          Waves e;
          FMM_UNROLLED
          for (int b = 0; b < batch; ++b) e[b] = phases.of_row(row, b) * strengths[b];
          const Waves* inner = phases.inner();
          for (const Waves* last = inner + row.entries; inner != last; ++inner, to += 4) {
            std::array<Vector, 4> parts{to[0], to[1], to[2], to[3]};
            FMM_UNROLLED
            for (int b = 0; b < batch; ++b) {
              const Wave& wave = (*inner)[b];
              parts[0] = add_product(parts[0], e[b].re, wave.re);
              parts[1] = add_product(parts[1], e[b].im, wave.re);
              parts[2] = add_product(parts[2], e[b].re, wave.im);
              parts[3] = add_product(parts[3], e[b].im, wave.im);
            }
            FMM_UNROLLED
            for (int i = 0; i < 4; ++i) to[i] = parts[i];
          }
        }
      }
    }
    Factors factors{std::vector<double>(sums.size())};
    for (std::size_t i = 0; i < sums.size(); ++i) factors.parts[i] = fold(sums[i], std::plus<>());
    return factors;
  }

  // An output is Re Σ e (A cos(m₂θ₂) + B sin(m₂θ₂)). This finds A and B of each output and entry.
  [[gnu::noinline]] void find_series(const Factors& factors, const Operands& operands, int column,
                                     Amplitude* series) const {
    const int first = operands.first_output();
    const int end = operands.end_output();
    std::fill_n(series, 2 * entries_ * (end - first), Amplitude{0, 0});
    for_each_mode([&](std::size_t mode, const Point3& k, double weight) {
      if (spectrum_[mode] == 0) return;
      const double sign = mode % 2 == 0 ? 1 : -1;
      double re = 0;  // of Σ (q + i k · v) exp(i k · y)
      double im = 0;
      for (int c = 0; c < operands.strength_size(); ++c) {
        const double* parts = &factors.parts[4 * (c * entries_ + mode / 2)];
        const Amplitude sum{parts[0] - sign * parts[3], parts[1] + sign * parts[2]};
        const int axis = c - operands.first_dipole();
        re += axis < 0 ? sum.re : -k[axis] * sum.im;
        im += axis < 0 ? sum.im : k[axis] * sum.re;
      }
      if (operands.virials != nullptr) {
        const double power = weight * (re * re + im * im);
        operands.virials[column].add_identity(-power * slopes_[spectrum_.size() + mode] / 2);
        operands.virials[column].add_square(-power * slopes_[mode], k);
      }
      const std::array factor{1.0,          k[0],         k[1],         k[2],         -k[0] * k[0],
                              -k[0] * k[1], -k[0] * k[2], -k[1] * k[1], -k[1] * k[2], -k[2] * k[2]};
      for (int c = first; c < end; ++c) {
        const double size = weight * spectrum_[mode] * factor[c];
        const bool is_odd = c > 0 && c < 4;
        const Amplitude term{size * (is_odd ? im : re), size * (is_odd ? re : -im)};
        Amplitude* to = series + 2 * ((c - first) * entries_ + mode / 2);
        to[0] = to[0] + term;
        to[1] = to[1] + Amplitude{-sign * term.im, sign * term.re};
      }
    });
  }

  [[gnu::noinline]] void sum_series(const Amplitude* series, Points targets, std::size_t begin,
                                    std::size_t end, const Operands& operands, int column) const {
    Phases phases(*this);
    for (std::size_t first = begin; first < end; first += batch_points) {
      Watch::poll();
      phases.evaluate(targets, first);
      const Amplitude* from = series;
      for (int c = operands.first_output(); c < operands.end_output(); ++c) {
        std::array<Vector, batch> totals;
        totals.fill(Vector(0.0));
        for (const ModeRow& row : rows_) {
          Waves sums;
          FMM_UNROLLED
          for (int b = 0; b < batch; ++b) sums[b] = {Vector(0.0), Vector(0.0)};
          const Waves* inner = phases.inner();
          for (const Waves* last = inner + row.entries; inner != last; ++inner, from += 2) {
            FMM_UNROLLED
            for (int b = 0; b < batch; ++b) {
              const Wave& wave = (*inner)[b];
              sums[b].re = add_product(add_product(sums[b].re, wave.re, Vector(from[0].re)),
                                       wave.im, Vector(from[1].re));
              sums[b].im = add_product(add_product(sums[b].im, wave.re, Vector(from[0].im)),
                                       wave.im, Vector(from[1].im));
            }
          }
          FMM_UNROLLED
          for (int b = 0; b < batch; ++b) totals[b] += (phases.of_row(row, b) * sums[b]).re;
        }
        for (int b = 0; b < batch && first + b * vector_size < end; ++b) {
          add_to(operands.output(first + b * vector_size, column, c), totals[b]);
        }
      }
    }
  }

  const PeriodicCell& cell_;
  std::array<int, 3> highest_{};
  std::vector<ModeRow> rows_;
  std::size_t entries_ = 0;
  Buffer<double> spectrum_;  // of each mode
  Buffer<double> slopes_;
};

}  // namespace fmm::inline FMM_ABI::detail::ewald
