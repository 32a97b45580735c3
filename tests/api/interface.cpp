// The ways to call an evaluator, and its errors. The kernel hardly matters here.
#include <pthread.h>
#include <sys/resource.h>

#include <limits>
#include <thread>
#include <vector>

#include "fmm/fmm.hpp"
#include "support/catch.hpp"
#include "support/clouds.hpp"

namespace {

using Catch::Matchers::ContainsSubstring;
using Eigen::Matrix2Xd;
using Eigen::MatrixXd;
using Eigen::VectorXd;
using Laplace = fmm::Evaluator<fmm::Laplace, 2>;

constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();
constexpr double infinity = std::numeric_limits<double>::infinity();

struct Cloud {
  support::Random random{1};
  Matrix2Xd x = support::make_cloud("uniform", 2, 2000, random);
  VectorXd q = support::mixed_signs(random, 2000, 1);
  Laplace laplace{x, {.tolerance = 1e-9, .threads = 2}};
  VectorXd u = laplace(q);
};

double difference(const MatrixXd& a, const MatrixXd& b) { return (a - b).norm() / b.norm(); }

// The message of the std::invalid_argument that `action` throws.
std::string refusal(const std::function<void()>& action) {
  try {
    action();
  } catch (const std::invalid_argument& error) {
    return error.what();
  }
  return "no error";
}

}  // namespace

TEST_CASE_METHOD(Cloud, "any Eigen expression is accepted", "[interface]") {
  MatrixXd table(2000, 4);  // one point a row, and a gap
  table << x.transpose(), q, q;
  const Eigen::Map<const Matrix2Xd, 0, Eigen::Stride<Eigen::Dynamic, Eigen::Dynamic>> strided(
      table.data(), 2, 2000, {1, 2000});
  const fmm::Options options{.tolerance = 1e-9, .threads = 2};
  CHECK(Laplace(strided, options)(table.col(3)) == u);
  CHECK(Laplace(table.leftCols(2).transpose(), options)(q.transpose()) == u);
  CHECK(laplace(2 * q.array()) == 2 * u);
  CHECK(laplace(q.cast<float>()) == laplace(VectorXd(q.cast<float>().cast<double>())));
}

TEST_CASE_METHOD(Cloud, "results go into the caller's buffers", "[interface]") {
  const auto [value, gradient] = laplace.with_gradient(q);
  MatrixXd table = MatrixXd::Constant(4, 2000, 7);
  laplace.evaluate_into(q, table.row(0), table.bottomRows(2));
  CHECK(table.row(0).transpose() == value);
  CHECK(table.bottomRows(2) == gradient);
  CHECK(table.row(1).isConstant(7));
  laplace.evaluate_into(q, q);
  CHECK(q == u);
}

TEST_CASE_METHOD(Cloud, "several right-hand sides are so many sums", "[interface]") {
  for (const int columns : {0, 1, 2, 5, 11}) {
    MatrixXd many = support::mixed_signs(random, 2000, columns);
    if (columns > 1) many.col(1) *= 0x1p-664;
    const auto [values, gradients] = laplace.with_gradient(many);
    REQUIRE(values.cols() == columns);
    REQUIRE(gradients.rows() == 2 * columns);
    for (Eigen::Index c = 0; c < columns; ++c) {
      const double unit = c == 1 ? 0x1p664 : 1;
      const auto one = laplace.with_gradient(VectorXd(many.col(c) * unit));
      CHECK(difference(values.col(c) * unit, one.value) < 1e-13);
      CHECK(difference(gradients.middleRows(2 * c, 2) * unit, one.gradient) < 1e-13);
    }
  }
}

TEST_CASE_METHOD(Cloud, "200 right-hand sides run on a small stack", "[interface]") {
  MatrixXd values;
  std::function<void()> sum = [&] {
    values = laplace.with_gradient(MatrixXd(q.replicate(1, 200))).value;
  };
  pthread_attr_t small;
  pthread_attr_init(&small);
  pthread_attr_setstacksize(&small, std::size_t{256} << 10);
  pthread_t thread;
  const auto run = [](void* task) -> void* {
    (*static_cast<std::function<void()>*>(task))();
    return nullptr;
  };
  REQUIRE(pthread_create(&thread, &small, run, &sum) == 0);
  pthread_join(thread, nullptr);
  pthread_attr_destroy(&small);
  CHECK(difference(values.col(199), u) < 2e-9);
}

TEST_CASE_METHOD(Cloud, "direct sums and the error estimate agree with the evaluator",
                 "[interface]") {
  const VectorXd exact = fmm::direct(fmm::Laplace{}, x, q);
  CHECK(difference(u, exact) < 1e-9);
  CHECK(difference(fmm::direct(fmm::Laplace{}, x, Matrix2Xd(x.leftCols(9)), q), exact.head(9)) <
        1e-14);
  CHECK(laplace.estimate_error(q, u, 5000) == Approx(difference(u, exact)).epsilon(0.01));
  CHECK(laplace.estimate_error(q, VectorXd(1.001 * u)) == Approx(1e-3).epsilon(1e-4));
  auto both = laplace.with_gradient(q);
  CHECK(laplace.estimate_error(q, both) < 1e-9);
  both.gradient *= 1.01;
  CHECK(laplace.estimate_error(q, both) == Approx(1e-2).epsilon(1e-4));
  CHECK_THAT(refusal([&] { u(0) = laplace.estimate_error(q, u, 0); }),
             ContainsSubstring("samples is 0"));
  CHECK_THAT(refusal([&] { u(0) = laplace.estimate_error(q, VectorXd(3)); }),
             ContainsSubstring("result is 3 x 1"));
}

TEST_CASE_METHOD(Cloud, "stats describe the plan", "[interface]") {
  const fmm::Stats stats = Laplace(x, {.theta = 0.4, .leaf_size = 64, .threads = 2}).stats();
  CHECK(stats.levels == 6);
  CHECK(stats.theta == 0.4);
  CHECK(stats.leaf_size == 64);
  CHECK(stats.error_bound == Approx(std::pow(0.4, stats.order + 1) / 0.36));
  CHECK(stats.far_pairs > 0);
  CHECK(stats.near_pairs < 2000 * 2000);
  CHECK(stats.bytes > 2000 * 2 * sizeof(double));
  CHECK(stats.threads == (fmm::detail::has_threads ? 2 : 1));
  CHECK_FALSE(stats.instruction_set.empty());
  CHECK(Laplace(Matrix2Xd(x.leftCols(100))).stats().levels == 1);
}

TEST_CASE_METHOD(Cloud, "a plan is reused with the same bits and flat memory",
                 "[interface][slow]") {
  const Laplace other(Matrix2Xd(2 * x));
  const std::size_t bytes = laplace.stats().bytes;
  int changed = 0;
  for (int i = 0; i < 1000; ++i) {
    if (i % 100 == 0) CHECK(other(q) != u);
    changed += laplace(q) != u;
  }
  CHECK(changed == 0);
  CHECK(laplace.stats().bytes == bytes);
}

TEST_CASE_METHOD(Cloud, "points move, and an evaluator is a value", "[interface]") {
  const Laplace copy = laplace;
  const Matrix2Xd y = support::make_cloud("normal", 2, 2000, random);
  laplace.update_points(y, x);
  CHECK(difference(laplace(q), fmm::direct(fmm::Laplace{}, y, x, q)) < 1e-9);
  CHECK(copy(q) == u);
  laplace.update_points(Matrix2Xd(x.leftCols(5)));
  CHECK(laplace.stats().far_pairs == 0);
  for (int step = 0; step < 2; ++step) laplace.update_points(x);
  const std::size_t bytes = laplace.stats().bytes;
  for (int step = 0; step < 4; ++step) laplace.update_points(x);
  CHECK(laplace.stats().bytes == bytes);

  x(1, 7) = not_a_number;
  CHECK_THROWS_AS(laplace.update_points(x), std::invalid_argument);
  const Laplace moved = std::move(laplace);
  CHECK(moved(q) == u);
  CHECK_THROWS_AS(laplace(q), std::logic_error);  // NOLINT(bugprone-use-after-move): the point
}

TEST_CASE_METHOD(Cloud, "one plan serves several threads at once", "[interface][threads]") {
  const Laplace on_blas(x, {.tolerance = 1e-9, .threads = 2, .force_blas = true});
  const VectorXd blas_result = on_blas(q);
  CHECK(difference(blas_result, u) < 1e-13);
  std::array<int, 4> same{};
  const auto work = [&](int caller) {
    for (int i = 0; i < 3; ++i) same[caller] += laplace(q) == u && on_blas(q) == blas_result;
  };
  std::vector<std::thread> callers;
  callers.reserve(4);
  for (int caller = 0; caller < 4; ++caller) callers.emplace_back(work, caller);
  for (std::thread& caller : callers) caller.join();
#ifdef _OPENMP
#pragma omp parallel for num_threads(2)
#endif
  for (int caller = 0; caller < 4; ++caller) work(caller);
  CHECK(same == std::array{6, 6, 6, 6});
}

TEST_CASE("a million copies of one point", "[hard][slow]") {
  const Laplace laplace(Matrix2Xd(Matrix2Xd::Constant(2, 1000000, 0.3)));
  CHECK(laplace.stats().near_pairs == 0);
  CHECK(laplace(VectorXd(VectorXd::Ones(1000000))).isZero(0));
}

TEST_CASE_METHOD(Cloud, "numbers that are not finite are named", "[interface]") {
  for (const double bad : {not_a_number, -infinity, 1e300}) {
    Matrix2Xd y = x;
    y(1, 1234) = bad;
    CHECK_THAT(refusal([&] { const Laplace plan(y); }),
               ContainsSubstring("sources: coordinate 1 of point 1234"));
    CHECK_THAT(refusal([&] { const Laplace plan(x, y); }),
               ContainsSubstring("targets: coordinate 1 of point 1234"));
  }
  const VectorXd before = u;
  for (const double bad : {not_a_number, infinity}) {
    q(77) = bad;
    CHECK_THAT(refusal([&] { laplace.evaluate_into(q, u); }), ContainsSubstring("source 77"));
  }
  CHECK(u == before);
}

TEST_CASE_METHOD(Cloud, "misuse is named", "[interface]") {
  const auto with = [&](const fmm::Options& options) {
    return refusal([&] { const Laplace plan(x, options); });
  };
  for (const double tolerance : {0.0, -1.0, not_a_number, 1e-14, 0.5}) {
    CHECK_THAT(with({.tolerance = tolerance}), ContainsSubstring("from 1e-13 to 0.1"));
  }
  for (const double theta : {0.0, 1.0, not_a_number})
    CHECK_THAT(with({.theta = theta}), ContainsSubstring("theta is"));
  CHECK_THAT(with({.order = 0}), ContainsSubstring("order is 0"));
  CHECK_THAT(with({.leaf_size = -3}), ContainsSubstring("leaf_size is -3"));
  CHECK_THAT(with({.threads = 0}), ContainsSubstring("threads is 0"));
  CHECK_THAT(refusal([] { fmm::detail::check_options<float>({}, 10); }),
             ContainsSubstring("in float"));
  CHECK_THAT(refusal([&] { const Laplace plan(MatrixXd(x.transpose())); }),
             ContainsSubstring("transpose"));
  CHECK_THAT(refusal([&] { u = laplace(VectorXd(1999)); }),
             ContainsSubstring("1999 x 1, but must be 2000 x 1"));
  VectorXd short_buffer(5);
  CHECK_THAT(refusal([&] { laplace.evaluate_into(q, short_buffer); }),
             ContainsSubstring("value is 5 x 1"));
}

TEST_CASE_METHOD(Cloud, "no digits are lost in silence", "[interface]") {
  x.col(3) << 0.5, 0;
  x.col(9) << 0.5, 1e-200;
  CHECK_THAT(refusal([&] { const Laplace plan(x); }), ContainsSubstring("source 3 and source 9"));
  x(1, 9) = 1e-120;
  CHECK(Laplace(x).estimate_error(q, Laplace(x)(q), 2000) < 1e-6);
  CHECK_THROWS_AS(laplace.with_gradient(VectorXd(1e308 * q)), std::range_error);
  CHECK_THROWS_AS(laplace(VectorXd(1e-315 * q)), std::range_error);
}

TEST_CASE("too many points, or too little memory", "[interface][memory]") {
  const std::array<double, 2> point{};
  using Repeated = Eigen::Map<const Matrix2Xd, 0, Eigen::Stride<Eigen::Dynamic, Eigen::Dynamic>>;
  const auto copies = [&](Eigen::Index count) { return Repeated(point.data(), 2, count, {0, 1}); };
  CHECK_THAT(refusal([&] { const Laplace plan(copies(Eigen::Index{1} << 32)); }),
             ContainsSubstring("at most"));
#ifdef FMM_SANITIZED
  SKIP("a sanitizer cannot run under a limit on the address space");
#else
  Laplace laplace(copies(3), {.threads = 1});
  rlimit saved{};
  getrlimit(RLIMIT_AS, &saved);
  rlimit none = saved;
  none.rlim_cur = 1;
  bool ran_out = false;
  setrlimit(RLIMIT_AS, &none);
  try {
    laplace.update_points(copies(20000000));
  } catch (const std::bad_alloc&) {
    ran_out = true;
  }
  setrlimit(RLIMIT_AS, &saved);
  CHECK(ran_out);
  CHECK(laplace.source_count() == 3);
#endif
}
