// The sums of monomials, against their closed form.
#include "fmm/expansion/taylor/monomial_sums.hpp"

#include <array>
#include <cmath>
#include <vector>

#include "fmm/core/buffer.hpp"
#include "support/catch.hpp"

namespace {

using namespace fmm::detail;
using V = Simd<double>;

template <int Dim>
void check_monomial_sums(int order) {
  constexpr double step = 0.75;
  constexpr int sets = 5;  // four that share their powers, and one alone
  const int size = multi_index_count(Dim, order);
  const auto offset = [](int v, int axis) { return std::sin(1.0 + v + 5 * axis); };
  const auto monomial = [&](int v, int i) {
    long double value = 1 + v;
    for (int axis = 0; axis < Dim; ++axis) {
      const int n = exponents_of<Dim>(i)[axis];
      value *=
          std::pow(static_cast<long double>(offset(v, axis)) / step, n) / std::tgamma(n + 1.0L);
    }
    return value;
  };
  Bundle<std::array<V, Dim>> offsets;
  Bundle<V> factors;
  for (int v = 0; v < bundle_size; ++v) {
    factors[v] = V(1.0 + v);
    for (int axis = 0; axis < Dim; ++axis) offsets[v][axis] = V(offset(v, axis));
  }
  const MonomialSums<Dim> sums(offsets, step, order, factors);

  Buffer<V> terms(size);
  sums.over_points(terms.data());
  for (int i = 0; i < size; ++i) {
    long double exact = 0;
    long double sizes = 0;
    for (int v = 0; v < bundle_size; ++v) {
      exact += monomial(v, i);
      sizes += std::abs(monomial(v, i));
    }
    REQUIRE(std::abs(terms[i].get(0) - exact) <= 1e-14 * sizes);
  }

  std::vector<double> coefficients(static_cast<std::size_t>(sets) * size);
  for (std::size_t k = 0; k < coefficients.size(); ++k)
    coefficients[k] = std::cos(static_cast<double>(k));
  std::array<V, bundle_size * sets> values;
  sums.over_terms({coefficients.data(), sets, size, size}, values.data());
  for (int k = 0; k < bundle_size * sets; ++k) {
    long double exact = 0;
    for (int i = 0; i < size; ++i)
      exact += coefficients[k % sets * size + i] * monomial(k / sets, i);
    REQUIRE(std::abs(values[k].get(0) - exact) < 1e-13);
  }
}

}  // namespace

TEST_CASE("monomials are summed over points and over terms, up to the highest degree", "[taylor]") {
  for (const int order : {0, 1, 6, max_taylor_degree<2>}) check_monomial_sums<2>(order);
  for (const int order : {0, 1, 6, max_taylor_degree<3>}) check_monomial_sums<3>(order);
}
