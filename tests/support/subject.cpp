#include "support/subject.hpp"

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <utility>

#include "support/catch.hpp"

namespace support {
namespace {

std::vector<Subject>& registry() {
  static std::vector<Subject> all;
  return all;
}

// The rows of one source for a radial kernel, in real or complex arithmetic: `g` holds G and its
// derivatives by r, `q` is the charge and `v` the dipole.
template <class T>
void radial_rows(int dim, const Offset& d, long double r, const std::array<T, 4>& g, T q,
                 const std::array<T, 3>& v, Output output, Exact* rows) {
  const long double inverse = r > 0 ? 1 / r : 0;
  const Offset n{d[0] * inverse, d[1] * inverse, d[2] * inverse};
  const T vn = v[0] * n[0] + v[1] * n[1] + v[2] * n[2];
  *rows++ = q * g[0] - g[1] * vn;
  if (output == Output::value) return;
  // The Hessian of G is along · n nᵀ + across · I.
  const T across = r > 0 ? g[1] * inverse : g[2];
  const T along = g[2] - across;
  const T outward = q * g[1] - along * vn;
  for (int a = 0; a < dim; ++a) *rows++ = outward * n[a] - across * v[a];
  if (output == Output::gradient) return;
  const T bend = along * inverse;
  const T outer = q * along - (g[3] - 3.0L * bend) * vn;
  const T diagonal = q * across - bend * vn;
  for (int b = 0; b < dim; ++b) {
    for (int a = 0; a < dim; ++a) {
      *rows++ =
          outer * (n[a] * n[b]) - bend * (v[a] * n[b] + v[b] * n[a]) + (a == b ? diagonal : T{});
    }
  }
}

}  // namespace

Formula scalar_formula(int dim, Partial partial) {
  return [dim, partial = std::move(partial)](const Offset& d, const Exact* charge,
                                             const Exact* dipole, Output output, Exact* rows) {
    static thread_local std::vector<int> axes;
    const int degrees = Request{.output = output}.output_derivatives();
    for (int degree = 0, count = 1; degree <= degrees; ++degree, count *= dim) {
      for (int i = 0; i < count; ++i) {
        axes.assign({i % dim, i / dim});
        axes.resize(degree);
        Exact sum = charge != nullptr ? *charge * partial(d, axes) : 0;
        axes.push_back(0);
        for (; dipole != nullptr && axes.back() < dim; ++axes.back()) {
          sum -= dipole[axes.back()] * partial(d, axes);
        }
        *rows++ = sum;
      }
    }
  };
}

Formula radial_formula(int dim, RadialProfile profile) {
  return [dim, profile = std::move(profile)](const Offset& d, const Exact* charge,
                                             const Exact* dipole, Output output, Exact* rows) {
    const long double r = std::sqrt(d[0] * d[0] + d[1] * d[1] + d[2] * d[2]);
    const auto g = profile(r);
    const Exact q = charge != nullptr ? *charge : 0;
    std::array<Exact, 3> v{};
    if (dipole != nullptr) std::copy_n(dipole, dim, v.begin());
    const auto is_real = [](const Exact& z) { return z.imag() == 0; };
    if (is_real(q) && std::ranges::all_of(g, is_real) && std::ranges::all_of(v, is_real)) {
      radial_rows<long double>(dim, d, r, {g[0].real(), g[1].real(), g[2].real(), g[3].real()},
                               q.real(), {v[0].real(), v[1].real(), v[2].real()}, output, rows);
    } else {
      radial_rows(dim, d, r, g, q, v, output, rows);
    }
  };
}

const std::vector<Subject>& subjects() { return registry(); }

void for_each_subject(const std::function<void(const Subject&, Random&)>& test) {
  REQUIRE_FALSE(subjects().empty());
  for (const Subject& subject : subjects()) {
    Random random(1);
    test(subject, random);
  }
}

bool register_subject(Subject subject) {
  const char* wanted =
      std::getenv("FMM_TEST_KERNEL");  // NOLINT(concurrency-mt-unsafe): no threads yet
  if (wanted == nullptr || subject.name.find(wanted) != std::string::npos) {
    // By name, so that a seed picks the same subject in every build.
    const auto place = std::ranges::upper_bound(registry(), subject.name, {}, &Subject::name);
    registry().insert(place, std::move(subject));
  }
  return true;
}

}  // namespace support
