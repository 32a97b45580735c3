// A kernel that counts: with G = 1 and whole numbers for strengths, every sum is exact, and a
// target has the total of all strengths only if it met each source exactly once.
#include <cmath>

#include "fmm/evaluator.hpp"
#include "support/catch.hpp"
#include "support/clouds.hpp"

struct Counting {};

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

  explicit CountingFamily(const fmm::detail::ExpansionSettings&) {}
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
    Shifter(const CountingFamily&, int) {}
    static void aim(const fmm::detail::ShiftGeometry<Lane, 2>&) {}
    static void apply(V*) {}
  };
};

template <>
struct fmm::KernelTraits<Counting, 2, double> : fmm::detail::ScalarTraits<CountingFamily> {
  KernelTraits(Counting, int) {}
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
