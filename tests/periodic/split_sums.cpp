// Ewald's sum and the mesh, as an evaluator on default options chooses and checks them.
#include <cmath>
#include <numbers>
#include <string>
#include <utility>

#include "mesh/ewald/exact_sum.hpp"
#include "periodic/periodic_sum.hpp"

namespace {

using namespace support;
using Eigen::Index;
using Eigen::MatrixXd;
using fmm::Method;

constexpr Request with_gradient{.output = Output::gradient};

// The value, gradient and Hessian of the Laplace kernel at `targets`.
Outputs exact_outputs(const Ions& ions, const MatrixXd& targets) {
  const ExactEwald exact(ions);
  MatrixXd all(10, targets.cols());
  for (Index i = 0; i < targets.cols(); ++i) all.col(i) = exact.at(targets.col(i));
  all /= 4 * std::numbers::pi;
  return {all.topRows(1), all.middleRows(1, 3),
          all(std::array{4, 5, 6, 5, 7, 8, 6, 8, 9}, Eigen::all)};
}

// The relative error of the worst output, from that of its first targets.
double sampled_error(const Outputs& found, const Outputs& exact) {
  double worst = 0;
  for (std::size_t o = 0; o < found.size(); ++o) {
    const double share = std::sqrt(1.0 * exact[o].cols() / found[o].cols());
    const double error = (found[o].leftCols(exact[o].cols()) - exact[o]).norm();
    REQUIRE(std::isfinite(error));
    worst = std::max(worst, error / (share * found[o].norm()));
  }
  return worst;
}

struct Run {
  Outputs outputs;
  fmm::Report report;
};

Run run(const Subject& subject, const Ions& ions, const Points& points, const Request& request,
        fmm::Options options, double unit = 1) {
  options.lattice = fmm::Lattice(ions.cell);
  const auto planned = subject.plan(points, options, unit);
  Run run;
  run.outputs = planned->evaluate(request, {ions.charges, ions.dipoles}, &run.report);
  CHECK(planned->stats().method == run.report.method);
  return run;
}

}  // namespace

TEST_CASE("melts, crystals, films and droplets take Ewald's sum or the mesh", "[periodic][slow]") {
  const Subject* laplace = find_subject("laplace-3d");
  if (laplace == nullptr) SKIP("its kernel is not in this build");
  Random random(1);
  for (const std::string kind : {"melt", "salt", "masses", "film", "droplet"}) {
    for (const int side : {4, 16}) {
      Ions ions = make_ions(kind, side, random);
      const bool has_dipoles = kind == "film";
      if (has_dipoles) ions.dipoles = 0.02 * mixed_signs(random, 3, ions.points.cols());
      const Outputs exact = exact_outputs(ions, ions.points.leftCols(side == 4 ? 64 : 24));
      for (const double tolerance : {1e-2, 3e-4, 1e-5, 1e-7, 1e-10}) {
        INFO(kind << " of side " << side << " at " << tolerance);
        const auto [outputs, report] =
            run(*laplace, ions, {ions.points},
                has_dipoles ? laplace->requests.back() : with_gradient, {.tolerance = tolerance});
        const double error = sampled_error(outputs, exact);
        CHECK(report.method == (side == 4 ? Method::ewald : Method::mesh));
        CHECK(error <= tolerance);
        CHECK(report.error > error / 3);
        CHECK(report.error < error * 3 + tolerance / 10);
      }
    }
  }
}

// A wave along one axis of a grid repeats along the others, so a row of ions is its exact sum.
TEST_CASE("no wave of charge on a grid fools the mesh", "[periodic][slow]") {
  const Subject* laplace = find_subject("laplace-3d");
  if (laplace == nullptr) SKIP("its kernel is not in this build");
  constexpr int side = 14;
  for (const int waves : {1, 3, 5, 6}) {
    Ions block{
        side * Eigen::Matrix3d::Identity(), ((side - 1) * lattice(3, side)).array().round(), {}};
    block.charges = (2 * std::numbers::pi * waves / side * block.points.row(0).array() + 0.3).cos();
    const Ions row{Eigen::Vector3d(side, 1, 1).asDiagonal(), block.points.leftCols(side),
                   block.charges.leftCols(side)};
    Outputs exact = exact_outputs(row, row.points);
    for (Eigen::MatrixXcd& output : exact) output = output.replicate(1, side * side).eval();
    for (int digits = 4; digits <= 18; ++digits) {
      const double tolerance = std::pow(10, -digits / 2.0);
      INFO(waves << " waves at " << tolerance);
      const auto [outputs, report] =
          run(*laplace, block, {block.points}, with_gradient, {.tolerance = tolerance});
      CHECK(report.method == Method::mesh);
      CHECK(sampled_error(outputs, exact) <= tolerance);
    }
  }
}

TEST_CASE("the mesh serves separate targets and several right-hand sides", "[periodic][slow]") {
  const Subject* laplace = find_subject("laplace-3d");
  if (laplace == nullptr) SKIP("its kernel is not in this build");
  constexpr double tolerance = 1e-4;
  Random random(2);
  const Ions ions = make_ions("melt", 15, random);
  MatrixXd targets = 2 * mixed_signs(random, 3, 3001);
  targets.leftCols(3) = ions.points.leftCols(3);
  const Outputs exact = exact_outputs(ions, targets.leftCols(20));
  const MatrixXd sides = Eigen::VectorXd::LinSpaced(11, 0, 1e3) * ions.charges;
  const auto planned = laplace->plan(
      {ions.points, targets}, {.tolerance = tolerance, .lattice = fmm::Lattice(ions.cell)}, 1);
  CHECK(planned->stats().method == Method::mesh);
  for (const Index count : {2, 11}) {
    const Eigen::MatrixXcd values = planned->evaluate_several(sides.topRows(count));
    CHECK(values.row(0).isZero(0));
    for (Index k = 1; k < count; ++k) {
      CHECK(sampled_error({values.row(k) / (100.0 * k)}, exact) <= tolerance);
    }
  }
  const auto few = run(*laplace, ions, {ions.points, targets.leftCols(20)}, with_gradient,
                       {.tolerance = tolerance});
  CHECK(few.report.method >= Method::ewald);  // that and the mesh cost about the same
  CHECK(sampled_error(few.outputs, exact) <= tolerance);
}

TEST_CASE("pairs too close for float keep their digits on the mesh", "[periodic][slow]") {
  const Subject* laplace = find_subject("laplace-3d");
  if (laplace == nullptr) SKIP("its kernel is not in this build");
  constexpr double tolerance = 1e-3;
  Random random(3);
  Ions ions = make_ions("droplet", 14, random);
  for (Index i = 0; i < 14; i += 2) {
    ions.points.col(i) = ions.points.col(i + 1).array() + std::pow(0.1, i + 3);
  }
  const Outputs exact = exact_outputs(ions, ions.points.leftCols(14));
  const auto [outputs, report] =
      run(*laplace, ions, {ions.points}, with_gradient, {.tolerance = tolerance});
  CHECK(report.method == Method::mesh);
  for (Index i = 0; i < 14; ++i) {
    CHECK((outputs[1].col(i) - exact[1].col(i)).norm() <= tolerance * exact[1].col(i).norm());
  }
}

TEST_CASE("with per_target, the mesh keeps the tolerance of each ion", "[periodic][slow]") {
  const Subject* laplace = find_subject("laplace-3d");
  if (laplace == nullptr) SKIP("its kernel is not in this build");
  constexpr double tolerance = 1e-4;
  Random random(4);
  const Ions ions = make_ions("melt", 14, random);
  const Outputs exact = exact_outputs(ions, ions.points.leftCols(30));
  const auto [outputs, report] = run(*laplace, ions, {ions.points}, with_gradient,
                                     {.tolerance = tolerance, .per_target = true});
  CHECK(report.method == Method::mesh);
  for (Index i = 0; i < 30; ++i) {
    CHECK((outputs[1].col(i) - exact[1].col(i)).norm() <= tolerance * exact[1].col(i).norm());
  }
}

TEST_CASE("softened kernels have the same sum split and on the tree", "[periodic][slow]") {
  const auto [name, width_per_unit] =
      GENERATE(std::pair("softened-3d", 0.05), std::pair("spline-3d", 2e-3));
  const Subject* softened = find_subject(name);
  if (softened == nullptr) SKIP("its kernel is not in this build");
  Random random(5);
  for (const int side : {4, 13}) {
    Ions ions = make_ions("melt", side, random);
    ions.dipoles = 0.02 * mixed_signs(random, 3, ions.points.cols());
    for (const double width : {5e-5, 0.03}) {
      const double unit = width / width_per_unit;
      const Request request = softened->requests.back();
      const Run tree = run(*softened, ions, {ions.points, ions.points.leftCols(16)}, request,
                           small_leaves(1e-9), unit);
      CHECK(tree.report.method == Method::multipole);
      for (const double tolerance : {1e-3, 1e-8}) {
        INFO(side << "^3 points, width " << width << ", tolerance " << tolerance);
        const Run split =
            run(*softened, ions, {ions.points}, request, {.tolerance = tolerance}, unit);
        CHECK(split.report.method == (side == 4 ? Method::ewald : Method::mesh));
        CHECK(sampled_error(split.outputs, tree.outputs) <= tolerance);
      }
    }
  }
}

TEST_CASE("clustered cells, slabs and shaped options keep the tree", "[periodic]") {
  const Subject* laplace = find_subject("laplace-3d");
  if (laplace == nullptr) SKIP("its kernel is not in this build");
  Random random(6);
  const Ions ions = make_ions("melt", 30, random);
  const auto method = [&](const MatrixXd& points, int periods, fmm::Options options) {
    options.tolerance = 1e-3;
    options.lattice = fmm::Lattice(ions.cell.leftCols(periods));
    return laplace->plan({points}, options, 1)->stats().method;
  };
  const MatrixXd some = ions.points.leftCols(2000);
  CHECK(method(ions.points, 3, {}) == Method::mesh);
  CHECK(method(ions.points.array().pow(7), 3, {}) == Method::multipole);
  CHECK(method(some, 2, {}) == Method::multipole);
  CHECK(method(some, 3, {.theta = 0.5}) == Method::multipole);
  CHECK(method(some, 3, {.order = 6}) == Method::multipole);
}

// Ions that lie hundreds of periods apart see one another as uniform sheets.
TEST_CASE("a cell a million times as long as it is wide takes Ewald's sum", "[periodic][slow]") {
  const Subject* laplace = find_subject("laplace-3d");
  if (laplace == nullptr) SKIP("its kernel is not in this build");
  constexpr double length = 1e6;
  constexpr Index count = 200;
  Random random(7);
  Ions ions{Eigen::Vector3d(1, 1, length).asDiagonal(), mixed_signs(random, 3, count),
            mixed_signs(random, 1, count)};
  ions.points.row(2) =
      2000 * ions.points.row(2) + Eigen::RowVectorXd::LinSpaced(count, 0, 0.995 * length);
  MatrixXd exact = MatrixXd::Zero(3, count);
  for (Index i = 0; i < count; ++i) {
    for (Index j = 0; j < count; ++j) {
      const double z = (ions.points(2, i) - ions.points(2, j)) / length;
      if (i != j) exact(2, i) += ions.charges(j) * (z - std::floor(z) - 0.5);
    }
  }
  const auto [outputs, report] = run(*laplace, ions, {ions.points}, with_gradient, {});
  CHECK(report.method == Method::ewald);
  CHECK(sampled_error({outputs[1]}, {exact}) <= 1e-6);
}
