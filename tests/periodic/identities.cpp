// What must leave a periodic sum as it is, for every kernel, source and output.
#include <complex>
#include <numbers>
#include <stdexcept>

#include "periodic/periodic_sum.hpp"

namespace {

using namespace support;
using Catch::Matchers::ContainsSubstring;
using Eigen::Index;
using Eigen::MatrixXd;

double tolerance_for(const Subject& subject) { return subject.is_float ? 1e-4 : 1e-8; }

// Runs test(subject, cell, random) for each number of vectors along which a subject repeats.
void for_each_lattice(const std::function<void(const Subject&, const MatrixXd&, Random&)>& test) {
  for_each_subject([&](const Subject& subject, Random& random) {
    for (int periods = 1; periods <= subject.dim; ++periods) {
      if (!repeats(subject, periods)) continue;
      INFO(subject.name << " on " << periods << " vector(s)");
      test(subject, skewed_cell(subject.dim, periods), random);
    }
  });
}

}  // namespace

// The two sums take different images from the kernel's formula, and the rest from its potential.
TEST_CASE("a cell has the sum of its supercell", "[periodic][slow]") {
  for_each_lattice([](const Subject& subject, const MatrixXd& cell, Random& random) {
    const MatrixXd points = dyadic_cloud(subject.dim, 200, random);
    MatrixXd longer = cell;
    longer.col(0) *= 2;
    MatrixXd both(subject.dim, 2 * points.cols());
    both << points, points.colwise() + cell.col(0);
    const fmm::Options options = small_leaves(tolerance_for(subject));
    for (const Request& request : subject.requests) {
      INFO(name_of(request));
      const Strengths q = draw_strengths(subject, request, "mixed", points.cols(), random);
      const Strengths twice{q.charges.replicate(1, 2), q.dipoles.replicate(1, 2)};
      CHECK(difference_of(periodic_sum(subject, {points}, cell, request, q, options),
                          periodic_sum(subject, {both, points}, longer, request, twice, options)) <=
            2 * options.tolerance);
    }
  });
}

TEST_CASE("no basis of a lattice, and no shift of the points, changes its sum",
          "[periodic][slow]") {
  for_each_lattice([](const Subject& subject, const MatrixXd& cell, Random& random) {
    const MatrixXd points = dyadic_cloud(subject.dim, 200, random);
    const Request request = subject.requests[0];
    const Strengths q = draw_strengths(subject, request, "positive", points.cols(), random);
    const fmm::Options options = small_leaves(tolerance_for(subject));
    const Outputs tidy = periodic_sum(subject, {points}, cell, request, q, options);

    MatrixXd sheared = -cell.rowwise().reverse();
    for (Index i = 1; i < cell.cols(); ++i) sheared.col(i) += 7 * sheared.col(i - 1);
    MatrixXd scattered = points.array() + 0.3125;
    const int farthest = subject.is_float ? 20 : 1000000;
    for (Index i = 0; i < points.size(); ++i) {
      const auto steps = static_cast<double>(random() % farthest) - farthest / 2.0;
      scattered.col(i % points.cols()) += steps * cell.col(i % cell.cols());
    }
    CHECK(difference_of(periodic_sum(subject, {scattered}, sheared, request, q, options), tidy) <=
          2 * options.tolerance);
  });
}

TEST_CASE("points on faces, and a lattice vector apart, are those of the tidy cell", "[periodic]") {
  fmm::Options options = by_each_method(0);
  for_each_lattice([&](const Subject& subject, const MatrixXd& cell, Random& random) {
    MatrixXd tidy = dyadic_cloud(subject.dim, 12, random);
    tidy.leftCols(4).setZero();
    tidy.middleCols(4, 2).colwise() = cell.col(0) / 2;
    MatrixXd points = tidy;
    points.col(1) = cell.col(0);
    points.col(2) = cell.rowwise().sum();
    points.col(3) = -cell.rightCols(1);
    points.col(5) *= -1;
    const Request request = subject.requests[0];
    const Strengths q = draw_strengths(subject, request, "mixed", points.cols(), random);
    options.tolerance = tolerance_for(subject);
    CHECK(difference_of(periodic_sum(subject, {points}, cell, request, q, options, false),
                        periodic_sum(subject, {tidy}, cell, request, q, options, false)) <=
          2 * options.tolerance);
  });
}

TEST_CASE("several right-hand sides on a lattice are so many sums", "[periodic][slow]") {
  for_each_lattice([](const Subject& subject, const MatrixXd& cell, Random& random) {
    const Points points{dyadic_cloud(subject.dim, 100, random),
                        dyadic_cloud(subject.dim, 70, random)};
    const MatrixXd charges = mixed_signs(random, 3 * subject.charge_size, 100);
    fmm::Options options = small_leaves(subject.usual_tolerance());
    options.lattice = fmm::Lattice(cell);
    const auto planned = subject.plan(points, options, 1);
    const Eigen::MatrixXcd all = planned->evaluate_several(charges);
    Strengths last = draw_strengths(subject, subject.requests[0], "mixed", 100, random);
    last.charges = charges.bottomRows(subject.charge_size);
    CHECK(difference_of({all.bottomRows(all.rows() / 3)},
                        {planned->evaluate(subject.requests[0], last)[0]}) <=
          2 * options.tolerance);
  });
}

TEST_CASE("Cauchy's kernel with one period is the cotangent", "[periodic]") {
  const Subject* cauchy = find_subject("cauchy-2d");
  if (cauchy == nullptr) SKIP("its kernel is not in this build");
  using Number = std::complex<long double>;
  constexpr long double pi = std::numbers::pi_v<long double>;
  const Number period(0.75, -0.5);
  Random random(1);
  MatrixXd points = mixed_signs(random, 2, 1500);
  points.rightCols(50) *= 300;  // far along the row, and far from it
  const Strengths q = draw_strengths(*cauchy, {}, "positive", points.cols(), random);
  Eigen::MatrixXcd exact(1, points.cols());
  for (Index i = 0; i < points.cols(); ++i) {
    Number sum = 0;
    for (Index j = 0; j < points.cols(); ++j) {
      const Number z = Number(points(0, i), points(1, i)) - Number(points(0, j), points(1, j));
      if (i != j) sum += Number(q.charges(j)) * pi / period / std::tan(pi * z / period);
    }
    exact(i) = sum;
  }
  for (const double tolerance : {1e-3, 1e-7, 1e-12}) {
    CHECK(difference_of(periodic_sum(*cauchy, {points}, Eigen::Vector2d(0.75, -0.5), {}, q,
                                     {.tolerance = tolerance}),
                        {exact}) <= tolerance);
  }
}

TEST_CASE("a lattice without points, or without strengths, sums to nothing", "[periodic]") {
  for_each_lattice([](const Subject& subject, const MatrixXd& cell, Random& random) {
    const MatrixXd some = dyadic_cloud(subject.dim, 9, random);
    const MatrixXd none(subject.dim, 0);
    for (const Points& points :
         {Points{none}, Points{some, none}, Points{none, some}, Points{some}}) {
      Strengths q =
          draw_strengths(subject, subject.requests[0], "mixed", points.sources.cols(), random);
      q.charges.setZero();
      const Outputs sums =
          periodic_sum(subject, points, cell, subject.requests[0], q, {.tolerance = 1e-4}, false);
      CHECK(sums[0].cols() == points.targets().cols());
      CHECK(sums[0].isZero(0));
    }
  });
}

TEST_CASE("bad cells, and kernels whose images cannot be summed, are refused", "[periodic]") {
  for_each_subject([](const Subject& subject, Random& random) {
    INFO(subject.name);
    const int dim = subject.dim;
    const auto plan = [&](const MatrixXd& cell) {
      return subject.plan({dyadic_cloud(dim, 20, random)},
                          {.tolerance = 1e-4, .lattice = fmm::Lattice(cell)}, 1);
    };
    const MatrixXd good = skewed_cell(dim, dim);
    if (!repeats(subject, dim)) {
      const auto initial = static_cast<char>(subject.name[0] - 'a' + 'A');
      CHECK_THROWS_WITH(plan(good), ContainsSubstring(initial + subject.name.substr(1, 2)));
      CHECK_THROWS_AS(plan(good), std::invalid_argument);
      return;
    }
    const auto with_last = [&](const Eigen::VectorXd& vector) {
      MatrixXd cell = good;
      cell.rightCols(1) = vector;
      return cell;
    };
    CHECK_THROWS_WITH(plan(with_last(0 * good.col(0))), ContainsSubstring("is zero"));
    CHECK_THROWS_WITH(plan(with_last(HUGE_VAL * good.col(0))), ContainsSubstring("not finite"));
    CHECK_THROWS_WITH(plan(with_last(std::nan("") * good.col(0))), ContainsSubstring("not finite"));
    CHECK_THROWS_WITH(plan(with_last(1e200 * good.col(1))), ContainsSubstring("long"));
    CHECK_THROWS_WITH(plan(with_last(0.3 * good.col(0) + 0.7 * good.col(dim - 2))),
                      ContainsSubstring("dependent"));
    CHECK_THROWS_WITH(plan(with_last(std::numbers::pi * good.col(0))),
                      ContainsSubstring("dependent"));
    CHECK_THROWS_WITH(plan(MatrixXd::Identity(dim, dim + 1)), ContainsSubstring("must be"));
    CHECK_THROWS_WITH(plan(MatrixXd::Identity(dim + 1, 1)), ContainsSubstring("must be"));
    CHECK_THROWS_WITH(plan(MatrixXd(dim, 0)), ContainsSubstring("must be"));
  });
}

TEST_CASE("a slab of a million million periods in height is refused", "[periodic]") {
  const Subject* laplace = find_subject("laplace-3d");
  if (laplace == nullptr) SKIP("its kernel is not in this build");
  Random random(1);
  MatrixXd points = make_cloud("uniform", 3, 200, random);
  points.row(2) *= 1e12;
  const MatrixXd slab = MatrixXd::Identity(3, 2);
  CHECK_THROWS_WITH(laplace->plan({points}, {.lattice = fmm::Lattice(slab)}, 1),
                    ContainsSubstring("periods along its normal"));
}
