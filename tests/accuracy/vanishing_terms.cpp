// Sums in which every term is zero, or zero but for rounding. They take the usual work.

#include <Eigen/Geometry>
#include <cmath>

#include "periodic/periodic_sum.hpp"
#include "support/catch.hpp"

namespace {

using namespace support;
using Eigen::Index;
using Eigen::MatrixXd;

// `flat` strengths give an output that vanishes, and `rough` ones of the same size do not. The
// sizes of their terms add up to less than A, so the promise allows 1e-12 of that sum at least.
void require_usual_work(const Subject& subject, const MatrixXd& points, const Request& request,
                        std::size_t output, const Strengths& flat, const Strengths& rough,
                        int most_orders_more = 4) {
  const auto planned = subject.plan({points}, {}, 1);
  fmm::Report usual, report;
  planned->evaluate(request, rough, &usual);
  const Outputs found = planned->evaluate(request, flat, &report);
  CHECK(report.method == fmm::Method::multipole);
  CHECK(report.repeats == 0);
  CHECK(report.order <= usual.order + most_orders_more);

  Reference reference(subject, {points}, request, flat, 1);
  Reference scale(subject, {points}, request, rough, 1);
  Index first = 0, rows = 0;
  for (std::size_t o = 0; o < found.size(); rows += found[o++].rows())
    first = o == output ? rows : first;
  long double squares = 0, squared_terms = 0;
  for (Index target = 0; target < points.cols(); target += 97) {
    for (Index row = 0; row < found[output].rows(); ++row) {
      squares += std::norm(Exact(found[output](row, target)) -
                           reference.sums(target, rows)[first + row].value);
      squared_terms += std::pow(scale.sums(target, rows)[first + row].absolute, 2);
    }
  }
  CHECK(std::sqrt(squares / squared_terms) <= 1e-12);
}

}  // namespace

TEST_CASE("a flat plate and a straight vortex take the usual work, however they are turned",
          "[hard][slow]") {
  const Subject* laplace = find_subject("laplace-3d");
  const Subject* stokes = find_subject("stokes-3d");
  const Subject* vortex = find_subject("biot-savart-3d");
  if (laplace == nullptr || stokes == nullptr || vortex == nullptr)
    SKIP("its kernels are not in this build");
  Random random(1);
  constexpr Index count = 10000;
  MatrixXd plate = MatrixXd::Zero(3, count), line = plate;
  plate.topRows(2) = lattice(2, 100);
  line.row(2).setLinSpaced(0, 1);
  const MatrixXd rough = mixed_signs(random, 3, count), other = mixed_signs(random, 3, count);
  const auto stacked = [&](const MatrixXd& above, const MatrixXd& below) {
    return (MatrixXd(6, count) << above, below).finished();
  };
  for (const double angle : {0.0, 0.5}) {
    INFO("turned by " << angle);
    const Eigen::Matrix3d turn = Eigen::AngleAxisd(angle, Eigen::Vector3d::UnitX()).matrix();
    const MatrixXd normals = turn.col(2).replicate(1, count);
    const Request layer{.charges = false, .dipoles = true};
    require_usual_work(*laplace, turn * plate, layer, 0, {{}, normals}, {{}, rough});
    require_usual_work(*stokes, turn * plate, layer, 0, {{}, stacked(normals, normals)},
                       {{}, stacked(other, rough)});
    // The channels of a shearing density cancel only in their sum, which takes higher orders.
    require_usual_work(*stokes, turn * plate, layer, 0, {{}, stacked(other, normals)},
                       {{}, stacked(other, rough)}, 20);
    require_usual_work(*vortex, turn * line, {}, 0, {normals, {}}, {rough, {}});
  }
}
