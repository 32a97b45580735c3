#include "support/subject.hpp"

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <utility>

namespace support {
namespace {

std::vector<Subject>& registry() {
  static std::vector<Subject> all;
  return all;
}

// Rows of values, gradients and Hessians, from partial(axes).
template <class PartialOf>
void scalar_rows(int dim, const PartialOf& partial, const Exact* charge, const Exact* dipole,
                 Output output, Exact* rows) {
  static thread_local std::vector<int> axes;
  const int degrees = Request{.output = output}.output_derivatives();
  for (int degree = 0, count = 1; degree <= degrees; ++degree, count *= dim) {
    for (int i = 0; i < count; ++i) {
      axes.assign({i % dim, i / dim});
      axes.resize(degree);
      Exact sum = charge != nullptr ? *charge * partial(axes) : 0;
      axes.push_back(0);
      for (; dipole != nullptr && axes.back() < dim; ++axes.back()) {
        sum -= dipole[axes.back()] * partial(axes);
      }
      *rows++ = sum;
    }
  }
}

}  // namespace

Formula scalar_formula(int dim, Partial partial) {
  return [dim, partial = std::move(partial)](const Offset& d, const Exact* charge,
                                             const Exact* dipole, Output output, Exact* rows) {
    const auto at_d = [&](const std::vector<int>& axes) { return partial(d, axes); };
    scalar_rows(dim, at_d, charge, dipole, output, rows);
  };
}

Formula radial_formula(int dim, RadialProfile profile) {
  return [dim, profile = std::move(profile)](const Offset& d, const Exact* charge,
                                             const Exact* dipole, Output output, Exact* rows) {
    const long double r = std::sqrt(d[0] * d[0] + d[1] * d[1] + d[2] * d[2]);
    const auto g = profile(r);
    const Offset n = r > 0 ? Offset{d[0] / r, d[1] / r, d[2] / r} : Offset{};
    const Exact across = r > 0 ? g[1] / r : g[2];
    const Exact bend = r > 0 ? (g[2] - across) / r : 0;
    const auto partial = [&](const std::vector<int>& a) -> Exact {
      const auto same = [&](int i, int j) { return a[i] == a[j] ? 1.0L : 0.0L; };
      if (a.empty()) return g[0];
      if (a.size() == 1) return g[1] * n[a[0]];
      if (a.size() == 2) return (g[2] - across) * (n[a[0]] * n[a[1]]) + across * same(0, 1);
      return (g[3] - 3.0L * bend) * (n[a[0]] * n[a[1]] * n[a[2]]) +
             bend * (same(0, 1) * n[a[2]] + same(0, 2) * n[a[1]] + same(1, 2) * n[a[0]]);
    };
    scalar_rows(dim, partial, charge, dipole, output, rows);
  };
}

const std::vector<Subject>& subjects() { return registry(); }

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
