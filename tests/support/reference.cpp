#include "support/reference.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

namespace support {
namespace {

using Eigen::Index;

constexpr std::size_t most_rows = 40;

void round_to_float(double* values, Index count) {
  for (Index i = 0; i < count; ++i) {
    const volatile auto rounded = static_cast<float>(values[i]);  // no optimiser may skip this
    values[i] = rounded;
  }
}

// `all`, with every row but these two set to zero.
Eigen::MatrixXcd only_rows(Eigen::MatrixXcd all, Index first, Index second) {
  for (Index i = 0; i < all.size(); ++i) {
    if (i % all.rows() != first && i % all.rows() != second) all(i) = 0;
  }
  return all;
}

// The strengths, as a sum of parts with one entry each. That of a stresslet is g_a n_b.
std::vector<Strengths> entries_of(const Strengths& strengths, int dim) {
  std::vector<Strengths> entries;
  for (Index a = 0; a < strengths.charges.rows(); ++a) {
    entries.push_back({only_rows(strengths.charges, a, a), {}});
  }
  const Index rows = strengths.dipoles.rows();
  for (Index a = 0; a < std::min<Index>(rows, dim); ++a) {
    if (rows <= dim) entries.push_back({{}, only_rows(strengths.dipoles, a, a)});
    for (Index b = dim; b < rows; ++b) entries.push_back({{}, only_rows(strengths.dipoles, a, b)});
  }
  return entries;
}

// Copies a column, and says whether any entry of it is not zero.
bool load(const Eigen::MatrixXcd& all, Index column, std::array<Exact, 6>& entries) {
  bool any = false;
  for (Index row = 0; row < all.rows(); ++row) {
    entries[row] = all(row, column);
    any = any || all(row, column) != 0.0;
  }
  return any;
}

}  // namespace

Reference::Reference(const Subject& subject, Points points, Request request, Strengths strengths,
                     double unit)
    : subject_(subject),
      points_(std::move(points)),
      output_(request.output),
      gradient_alone_(request.skips_value && request.output == Output::gradient),
      strengths_(std::move(strengths)),
      unit_(unit),
      formula_(subject.formula(unit)) {
  std::array<Exact, 6> ignored;
  for (Index j = 0; j < points_.sources.cols(); ++j) {
    if (load(strengths_.charges, j, ignored) || load(strengths_.dipoles, j, ignored))
      active_.push_back(j);
  }
  if (!subject.is_float) return;
  round_to_float(points_.sources.data(), points_.sources.size());
  if (auto& targets = points_.separate_targets) round_to_float(targets->data(), targets->size());
  for (auto* matrix : {&strengths_.charges, &strengths_.dipoles}) {
    round_to_float(reinterpret_cast<double*>(matrix->data()), 2 * matrix->size());
  }
}

std::vector<Reference::Sum> Reference::add_up(Index target, std::size_t rows,
                                              const Strengths& strengths) const {
  std::vector<Sum> sums(rows);
  const std::size_t skipped =
      gradient_alone_ ? rows / subject_.dim : 0;  // the formula gives values
  std::vector<Exact> terms(skipped + rows);
  std::array<Exact, 6> charge;
  std::array<Exact, 6> dipole;
  const double* x = &points_.targets()(0, target);
  for (const Index j : active_) {
    const double* y = &points_.sources(0, j);
    if (subject_.singular && std::equal(x, x + subject_.dim, y)) continue;
    const bool charged = load(strengths.charges, j, charge);
    const bool polarised = load(strengths.dipoles, j, dipole);
    if (!charged && !polarised) continue;
    const auto along = [&](int axis) { return static_cast<long double>(x[axis]) - y[axis]; };
    formula_({along(0), along(1), subject_.dim == 3 ? along(2) : 0},
             charged ? charge.data() : nullptr, polarised ? dipole.data() : nullptr, output_,
             terms.data());
    for (std::size_t row = 0; row < rows; ++row) {
      const long double re = terms[skipped + row].real();
      const long double im = terms[skipped + row].imag();
      const long double square = re * re + im * im;
      Sum& sum = sums[row];
      sum.squares += square;
      if (im == 0) {  // twice as fast
        sum.value += re;
        sum.absolute += std::abs(re);
      } else {
        sum.value += terms[skipped + row];
        sum.absolute += std::sqrt(square);
      }
    }
  }
  return sums;
}

const std::vector<Reference::Sum>& Reference::sums(Index target, std::size_t rows) {
  auto& known = sums_[target];
  if (known.size() != rows) known = add_up(target, rows, strengths_);
  return known;
}

const std::vector<long double>& Reference::bounds(Index target, std::size_t rows) {
  auto& known = bounds_[target];
  if (known.size() == rows) return known;
  known.assign(rows, 0);
  for (const Strengths& entry : entries_of(strengths_, subject_.dim)) {
    const auto sums = add_up(target, rows, entry);
    for (std::size_t row = 0; row < rows; ++row) known[row] += sums[row].absolute;
  }
  return known;
}

bool Reference::overflows_float() const {
  for (Index target = 0; target < points_.targets().cols(); ++target) {
    for (const Sum& sum : add_up(target, most_rows, strengths_)) {
      if (std::abs(sum.value) > std::numeric_limits<float>::max()) return true;
    }
  }
  return false;
}

// So far away, an exponential has underflowed in long double, and a power has not.
bool Reference::falls_off_as_a_power() const {
  const std::array<Exact, 3> charge{1, 2, 3};
  std::array<Exact, most_rows> rows{};
  formula_({2e30L * unit_, 1e30L * unit_, 0}, charge.data(), nullptr, Output::value, rows.data());
  return rows[0] != Exact{};
}

}  // namespace support
