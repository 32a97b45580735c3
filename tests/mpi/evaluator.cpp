// The evaluator on ranks. Every rank draws the same problem, hands over its share of it, and
// checks its own targets against the closed formula.
#include <cmath>
#include <limits>
#include <memory>
#include <numbers>
#include <optional>
#include <vector>

#include "core/every_poll.hpp"
#include "core/host_modes.hpp"
#include "mpi/ranks.hpp"
#include "support/catch.hpp"
#include "support/clouds.hpp"

namespace {

using Catch::Matchers::ContainsSubstring;
using Eigen::Index;
using Eigen::MatrixXd;
using support::Random;
using support::rank;
using support::ranks;
using support::sum_over_ranks;
using Laplace = fmm::mpi::Evaluator<fmm::Laplace, 3>;

// Statics die in reverse order, so this one outlives MPI.
std::unique_ptr<Laplace> survivor;

// What MPI_Query_thread answers instead of the truth.
std::optional<int> pretended_level;

struct Environment {
  Environment() {
    int provided = 0;
    MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
  }
  Environment(const Environment&) = delete;
  Environment& operator=(const Environment&) = delete;
  ~Environment() { MPI_Finalize(); }
} const environment;

MatrixXd share(const MatrixXd& all) { return support::Ranks::share(all); }

// The relative error of `computed`, one own target a column, at every seventh target of all ranks.
// term(d, j, row) is what source j adds to a row.
template <class Term>
double error_of(const MatrixXd& computed, const MatrixXd& sources, const MatrixXd& own_targets,
                Term term) {
  REQUIRE(computed.cols() == own_targets.cols());
  long double error = 0;
  long double norm = 0;
  for (Index i = 0; i < computed.cols(); i += 7) {
    for (Index row = 0; row < computed.rows(); ++row) {
      long double exact = 0;
      for (Index j = 0; j < sources.cols(); ++j) {
        std::array<long double, 3> d{};
        for (int axis = 0; axis < sources.rows(); ++axis) {
          d[axis] = static_cast<long double>(own_targets(axis, i)) - sources(axis, j);
        }
        exact += term(d, std::sqrt(d[0] * d[0] + d[1] * d[1] + d[2] * d[2]), j, row);
      }
      error += (computed(row, i) - exact) * (computed(row, i) - exact);
      norm += exact * exact;
    }
  }
  error = sum_over_ranks(error);
  norm = sum_over_ranks(norm);
  return error == 0 ? 0 : static_cast<double>(std::sqrt(error / norm));
}

constexpr long double four_pi = 4 * std::numbers::pi_v<long double>;

// `q` has one right-hand side a row.
double laplace_error(const Laplace& laplace, const MatrixXd& sources, const MatrixXd& targets,
                     const MatrixXd& q) {
  const MatrixXd u = laplace(MatrixXd(share(q).transpose())).transpose();
  return error_of(u, sources, share(targets), [&](const auto&, long double r, Index j, Index row) {
    return r == 0 ? 0 : q(row, j) / (four_pi * r);
  });
}

// (2 − 2r/0.3)³ up to r = 0.3, and 0 beyond.
struct Compact {
  static constexpr bool singular = false;

  template <class T>
  T radial(T r2) const {
    using std::abs, std::pow, std::sqrt;
    const T inside = 1 - sqrt(r2) / 0.3;
    return pow(inside + abs(inside), 3);
  }
};

}  // namespace

// NOLINTNEXTLINE(readability-identifier-naming): MPI's profiling interface lets it be replaced.
extern "C" int MPI_Query_thread(int* provided) {
  const int status = PMPI_Query_thread(provided);
  *provided = pretended_level.value_or(*provided);
  return status;
}

TEST_CASE("ranks agree with direct sums on even, heavy-tailed and duplicated points") {
  Random random(1);
  for (const char* name : {"uniform", "plummer", "outliers", "copies", "grid"}) {
    INFO(name);
    const MatrixXd x = support::make_cloud(name, 3, 3000, random);
    const Laplace laplace(MPI_COMM_WORLD, share(x),
                          {.tolerance = 1e-6, .leaf_size = 24, .threads = 2});
    CHECK(laplace_error(laplace, x, x, support::mixed_signs(random, 1, x.cols())) <= 1e-6);
    const fmm::mpi::Stats stats = laplace.stats();
    CHECK(stats.far_pairs > 0);
    CHECK(std::abs(static_cast<int>(stats.owned_sources) - 3000 / ranks()) <= 1);
    CHECK((sum_over_ranks(stats.bytes_sent) > 0) == (ranks() > 1));
  }
}

TEST_CASE("separate targets, several right-hand sides, and each option") {
  Random random(2);
  const MatrixXd x = support::make_cloud("plummer", 3, 1500, random);
  const MatrixXd y = support::make_cloud("sphere", 3, 700, random);
  MatrixXd q = support::mixed_signs(random, 5, x.cols());
  q.row(4) = support::make_strengths("one", 1, x.cols(), random);
  for (const fmm::Options& options :
       {fmm::Options{.tolerance = 1e-11, .leaf_size = 32}, fmm::Options{.tolerance = 1e-3},
        fmm::Options{.leaf_size = 16, .parent_coupling = false, .order_per_pair = false}}) {
    const Laplace laplace(MPI_COMM_WORLD, share(x), share(y), options);
    CHECK(laplace_error(laplace, x, y, q) <= options.tolerance);
  }
}

TEST_CASE("fewer points than ranks, and none") {
  Random random(3);
  for (const auto& [sources, targets] : {std::pair(0, 0), {0, 9}, {9, 0}, {2, 300}, {300, 1}}) {
    const MatrixXd x = support::make_cloud("uniform", 3, sources, random);
    const MatrixXd y = support::make_cloud("uniform", 3, targets, random);
    const MatrixXd q = support::mixed_signs(random, 1, sources);
    Laplace laplace(MPI_COMM_WORLD, share(x), share(y), {.leaf_size = 16});
    CHECK(laplace_error(laplace, x, y, q) <= 1e-6);
    laplace.update_points(share(x));
    CHECK(laplace_error(laplace, x, x, q) <= 1e-6);
  }
}

TEST_CASE("a smooth kernel sums its duplicates across ranks, with gradients") {
  Random random(4);
  MatrixXd x = support::make_cloud("uniform", 2, 2000, random);
  x.leftCols(1200).setConstant(0.3);
  const MatrixXd q = support::mixed_signs(random, 1, x.cols());
  const fmm::mpi::Evaluator<fmm::Gaussian, 2> gaussian(MPI_COMM_WORLD, fmm::Gaussian{0.1}, share(x),
                                                       {.leaf_size = 16});
  const auto [value, gradient] = gaussian.with_gradient(Eigen::VectorXd(share(q).transpose()));
  const auto term = [&](long double r, Index j) {
    return q(j) * std::exp(-r * r / (2 * 0.1L * 0.1L));
  };
  CHECK(error_of(value.transpose(), x, share(x),
                 [&](const auto&, long double r, Index j, Index) { return term(r, j); }) <= 1e-6);
  CHECK(error_of(gradient, x, share(x), [&](const auto& d, long double r, Index j, Index row) {
          return -d[row] / (0.1L * 0.1L) * term(r, j);
        }) <= 1e-6);
  CHECK(sum_over_ranks(gaussian.stats().far_pairs) > 0);
}

TEST_CASE("a user's kernel keeps its tolerance where the ranks' boxes hold two clumps") {
  Random random(1);
  const MatrixXd x = support::make_cloud("clumps", 2, 4000, random);
  const MatrixXd q = support::mixed_signs(random, 1, x.cols());
  const fmm::mpi::Evaluator<Compact, 2> sum(MPI_COMM_WORLD, share(x),
                                            {.tolerance = 1e-11, .leaf_size = 32});
  const MatrixXd u = sum(Eigen::VectorXd(share(q).transpose())).transpose();
  CHECK(error_of(u, x, share(x), [&](const auto&, long double r, Index j, Index) {
          const long double inside = 2 * std::max(1 - r / 0.3, 0.0L);
          return q(j) * inside * inside * inside;
        }) <= 1e-11);
  CHECK(sum_over_ranks(sum.stats().far_pairs) > 0);
}

TEST_CASE("kernels that differ between ranks are refused") {
  using Gaussian = fmm::mpi::Evaluator<fmm::Gaussian, 2>;
  Random random(7);
  const MatrixXd x = support::make_cloud("uniform", 2, 100, random);
  for (const double width : {1e-6, 0.1, 10.0}) {
    const auto plan = [&] {
      return Gaussian(MPI_COMM_WORLD, fmm::Gaussian{rank() == 1 ? 1.01 * width : width}, share(x));
    };
    if (ranks() == 1) {
      CHECK(plan().source_count() == 100);
    } else {
      CHECK_THROWS_WITH(plan(), ContainsSubstring("the kernel differs"));
    }
  }
}

TEST_CASE("the error estimate is that of all ranks' targets") {
  Random random(8);
  const MatrixXd x = support::make_cloud("plummer", 3, 1500, random);
  const MatrixXd y = support::make_cloud("sphere", 3, 300, random);
  const MatrixXd q = share(support::mixed_signs(random, 2, x.cols())).transpose();
  const Laplace laplace(MPI_COMM_WORLD, share(x), share(y), {.tolerance = 1e-10, .leaf_size = 32});
  MatrixXd u = laplace(q);
  CHECK(laplace.estimate_error(q, u, 37) <= 1e-10);
  const double norm = std::sqrt(sum_over_ranks(u.col(1).squaredNorm()));
  const bool last = rank() == ranks() - 1;
  if (last) u(5, 1) += 0.01 * norm;
  CHECK(std::abs(laplace.estimate_error(q, u, 1000) - 0.01) < 1e-9);
  CHECK_THROWS_AS(laplace.estimate_error(q, last ? MatrixXd(1, 2) : u), std::invalid_argument);
  CHECK_THROWS_WITH(laplace.estimate_error(q, u, last ? 0 : 10), ContainsSubstring("samples"));
}

TEST_CASE("a rank imports only what is near its own points") {
  Random random(5);
  const MatrixXd x = support::make_cloud("line", 3, 20000, random);
  const Laplace laplace(MPI_COMM_WORLD, share(x));
  CHECK(laplace.stats().ghost_points < 1000);
  CHECK(laplace.stats().ghost_boxes < 200);
}

TEST_CASE("a callback that cancels on one rank does so on all, and loses nothing") {
  Random random(9);
  const MatrixXd x = share(support::make_cloud("uniform", 3, 3000, random));
  const MatrixXd q = x.row(0).transpose();
  EveryPoll polls;
  Laplace laplace(MPI_COMM_WORLD, x, polls.options({.leaf_size = 32, .threads = 1}));
  const MatrixXd u = laplace(q);
  const auto cancel_anywhere = [&](auto call) {
    polls.restart(EveryPoll::never);
    call();
    const bool cancels = rank() == ranks() - 1;
    const std::size_t last = support::sum_over_ranks(cancels ? polls.fractions.size() - 1 : 0);
    for (std::size_t eighth = 0; eighth <= 8; ++eighth) {
      polls.restart(cancels ? last * eighth / 8 : EveryPoll::never);
      CHECK_THROWS_WITH(call(), ContainsSubstring("the test cancels (on rank"));
    }
    polls.restart(EveryPoll::never);
    CHECK(laplace(q) == u);
  };
  cancel_anywhere([&] { return laplace(q); });
  cancel_anywhere([&] { laplace.update_points(x); });
}

TEST_CASE("bad input on one rank throws on all, and loses nothing") {
  Random random(6);
  const MatrixXd x = support::make_cloud("uniform", 3, 600, random);
  const MatrixXd q = support::mixed_signs(random, 1, x.cols());
  const bool last = rank() == ranks() - 1;
  const auto spoiled = [&](MatrixXd values) {
    if (last) values(3) = std::numeric_limits<double>::quiet_NaN();
    return values;
  };
  Laplace laplace(MPI_COMM_WORLD, share(x));
  const MatrixXd own = share(q).transpose();
  CHECK_THROWS_WITH(laplace.update_points(spoiled(share(x))), ContainsSubstring("of point 1"));
  CHECK_THROWS_WITH(laplace.update_points(MatrixXd(last ? 2 : 3, 0)), ContainsSubstring("3 x N"));
  CHECK_THROWS_WITH(laplace(spoiled(own)),
                    ContainsSubstring("on rank " + std::to_string(ranks() - 1)));
  CHECK_THROWS_AS(laplace(last ? MatrixXd(1, 1) : own), std::invalid_argument);
  CHECK_THROWS_AS(laplace(MatrixXd(MatrixXd::Constant(own.rows(), 1, 1e308))), std::range_error);
  CHECK_THROWS_AS(Laplace(MPI_COMM_WORLD, share(x), {.tolerance = last ? 0 : 1e-6}),
                  std::invalid_argument);
  if (ranks() > 1) {
    CHECK_THROWS_WITH(Laplace(MPI_COMM_WORLD, share(x), {.tolerance = last ? 1e-3 : 1e-6}),
                      ContainsSubstring("tolerance ranges from"));
    CHECK_THROWS_WITH(laplace(MatrixXd(MatrixXd::Zero(own.rows(), last ? 2 : 1))),
                      ContainsSubstring("right-hand sides"));
  }
  CHECK_THROWS_AS(Laplace(MPI_COMM_NULL, share(x)), std::invalid_argument);
  CHECK(laplace_error(laplace, x, x, q) <= 1e-6);
}

TEST_CASE("each rank has its own number of threads") {
  Random random(9);
  const MatrixXd x = support::make_cloud("plummer", 3, 3000, random);
  const int threads = 1 + rank() % 3;
  const Laplace laplace(MPI_COMM_WORLD, share(x), {.leaf_size = 24, .threads = threads});
  CHECK(laplace.stats().threads == (fmm::detail::has_threads ? threads : 1));
  CHECK(laplace_error(laplace, x, x, support::mixed_signs(random, 1, x.cols())) <= 1e-6);
}

TEST_CASE("no threads start unasked where MPI expects none") {
  const MatrixXd x = share(support::lattice(3, 3));
  const auto threads_with = [&](int level, const fmm::Options& options) {
    pretended_level = level;
    const int threads = Laplace(MPI_COMM_WORLD, x, options).stats().threads;
    pretended_level.reset();
    return threads;
  };
  CHECK(threads_with(MPI_THREAD_SINGLE, {}) == 1);
  CHECK(threads_with(MPI_THREAD_SINGLE, {.threads = 2}) == (fmm::detail::has_threads ? 2 : 1));
  CHECK(threads_with(MPI_THREAD_FUNNELED, {}) == fmm::detail::default_threads());
}

TEST_CASE("ranks give the same bits in any floating-point mode") {
  Random random(10);
  const MatrixXd x = share(support::make_cloud("sphere", 3, 1000, random));
  const MatrixXd q = share(support::mixed_signs(random, 1, 1000)).transpose();
  const auto run = [&] {
    const Laplace laplace(MPI_COMM_WORLD, x, {.tolerance = 1e-4, .leaf_size = 16, .threads = 2});
    const MatrixXd u = laplace(q);
    return std::pair(u, std::array{laplace.estimate_error(q, u), laplace.stats().error_bound});
  };
  const auto expected = run();
  for (const support::HostMode& mode : support::host_modes()) {
    INFO(mode.name);
    decltype(run()) found;
    CHECK(mode.survives([&] { found = run(); }));
    CHECK((found == expected));
  }
}

TEST_CASE("a message longer than one part arrives whole") {
  const fmm::detail::Communicator comm(MPI_COMM_WORLD);
  const auto message = [](int from, int to) {
    std::vector<int> values(100 * from + 7 * to);
    std::iota(values.begin(), values.end(), 1000 * to);
    return values;
  };
  fmm::detail::ByRank<int> lists(ranks());
  for (int to = 0; to < ranks(); ++to) lists[to] = message(rank(), to);
  comm.together([&] { lists = fmm::detail::trade(comm, lists, 10); });
  for (int from = 0; from < ranks(); ++from) CHECK(lists[from] == message(from, rank()));
}

TEST_CASE("an evaluator may outlive MPI") {
  // MPI would abort the program if the destructor called it.
  survivor = std::make_unique<Laplace>(MPI_COMM_WORLD, MatrixXd(MatrixXd::Identity(3, 2)));
  CHECK(survivor->source_count() == 2);
}
