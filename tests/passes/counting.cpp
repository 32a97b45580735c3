// A kernel that counts: with G = 1 and whole numbers for strengths, every sum is exact, and a
// target has the total of all strengths only if it met each source exactly once.
#include <cmath>

#include "fmm/evaluator.hpp"
#include "support/catch.hpp"
#include "support/clouds.hpp"

/// Its shifts multiply by `shift_factor`, which is right if that is 1.
struct Counting {
  double shift_factor = 1;
};

/// An expansion of one term, which every shift leaves as it is.
struct CountingFamily {
  using Real = double;
  using V = fmm::detail::Simd<double>;
  static constexpr int dim = 2;
  static constexpr bool complex = false;
  static constexpr int max_order = 1;
  static constexpr bool polynomial = true;
  static constexpr bool float_shifts = false;
  static constexpr bool decays = false;

  double shift_factor;
  static int size(int) { return 1; }
  static void basis(fmm::detail::Basis, const std::array<V, 2>&, double, int, V* values) {
    values[0] = 1.0;
  }
  static void derivative(int, double, int, auto) {}
  static fmm::detail::Verdict judge(const fmm::detail::PairGeometry<2>&) {
    return {fmm::detail::Verdict::expand, {1, 1, 1, 1}};
  }
  static fmm::detail::Orders child_orders(const fmm::detail::Orders& parent, double, double) {
    return parent;
  }
  static double shift_cost(int) { return 1; }
  static double point_cost(int) { return 1; }

  template <class Lane>
  struct Shifter {
    Shifter(const CountingFamily& family, int) : factor(family.shift_factor) {}
    static void aim(const fmm::detail::ShiftGeometry<Lane, 2>&) {}
    void apply(V* panel) const { panel[0] *= factor; }
    double factor;
  };
};

template <>
struct fmm::KernelTraits<Counting, 2, double> : fmm::detail::ScalarTraits<CountingFamily> {
  KernelTraits(Counting kernel, int) : kernel(kernel) {}
  Counting kernel;
  CountingFamily expansion(const fmm::detail::ExpansionSettings&) const {
    return {kernel.shift_factor};
  }
  static constexpr bool singular() { return false; }
  template <int K, int Steps>
  static std::array<V, 1> pair_terms(const Offset&) {
    return {V(1.0)};
  }
};

TEST_CASE("each target meets each source exactly once", "[engine]") {
  support::Random random(1);
  fmm::Stats all;
  for (int round = 0; round < 120; ++round) {
    const auto draw = [&] {
      const auto count = static_cast<Eigen::Index>(std::exp(support::uniform(random, 2, 9.5)));
      return support::make_cloud(support::pick(random, support::cloud_names()), 2, count, random);
    };
    const Eigen::MatrixXd x = draw();
    fmm::Options options{.threads = 1 + round % 4,
                         .parent_coupling = round % 5 != 0,
                         .exchanged_criterion = round % 7 != 0,
                         .check_accuracy = false};
    if (round % 11 != 0) options.leaf_size = 1 + round % 50;
    if (round % 2 == 0) options.theta = support::uniform(random, 0.2, 0.9);
    using Evaluator = fmm::Evaluator<Counting, 2>;
    const Evaluator count = round % 3 == 0 ? Evaluator(x, draw(), options) : Evaluator(x, options);
    Eigen::VectorXd q(x.cols());
    double total = 0;
    for (double& strength : q) total += strength = static_cast<double>(1 + random() % (1U << 30));
    fmm::Report report;
    const Eigen::VectorXd u = count(q, &report);
    INFO("round " << round);
    CHECK(std::count(u.begin(), u.end(), total) == count.target_count());
    CHECK(report.repeats == 0);
    if (report.method != fmm::Method::multipole) continue;
    all.far_pairs += count.stats().far_pairs;
    all.particle_to_local_pairs += count.stats().particle_to_local_pairs;
    all.multipole_to_particle_pairs += count.stats().multipole_to_particle_pairs;
  }
  CHECK(all.far_pairs > 0);
  CHECK(all.particle_to_local_pairs > 0);
  CHECK(all.multipole_to_particle_pairs > 0);
}

TEST_CASE("a wrong far field ends in a direct sum that says so, or in an exception", "[engine]") {
  support::Random random(1);
  const auto sum = [&](Eigen::Index count, fmm::Report* report) {
    const fmm::Evaluator<Counting, 2> wrong({1.001},
                                            support::make_cloud("uniform", 2, count, random));
    CHECK(wrong.stats().method == fmm::Method::multipole);
    return wrong(Eigen::VectorXd::Ones(count), report);
  };
  fmm::Report report;
  CHECK((sum(5000, &report).array() == 5000).all());
  CHECK(report.method == fmm::Method::direct);
  CHECK(report.repeats >= 3);
  CHECK_THROWS_WITH(sum(150000, nullptr),
                    Catch::Matchers::StartsWith("fmm: the sum cannot keep the tolerance 1e-06"));
}
