// The split sum by itself: without a check, its error model alone must keep what it is asked for.
#include "fmm/mesh/ewald/split_sum.hpp"

#include <limits>
#include <vector>

#include "mesh/ewald/exact_sum.hpp"
#include "support/catch.hpp"

namespace {

namespace ewald = fmm::detail::ewald;
using Eigen::Index;
using Eigen::MatrixXd;
using fmm::detail::Output;
using fmm::detail::Request;
using fmm::detail::SplitKernel;
using support::Ions;
using Shape = SplitKernel::Shape;

constexpr Request with_everything{.dipoles = true, .output = Output::hessian};
constexpr std::array<std::array<int, 2>, 3> output_rows{{{0, 1}, {1, 3}, {4, 6}}};

using Errors = std::array<double, 4>;

class SortedIons {
 public:
  explicit SortedIons(const Ions& ions) : ions_(ions) {
    const ewald::PeriodicCell cell(fmm::detail::Cell(fmm::Lattice(ions.cell), 3), 0, {});
    MatrixXd x = ions.points;
    for (int a = 2; a >= 0; --a) {
      const Eigen::RowVector3d axis(cell.frame[a].data());
      x -= Eigen::Vector3d(cell.vectors[a].data()) *
           (axis * x / cell.side(a)).array().floor().matrix();
    }
    list_.sort(cell, {x.data(), 3, x.cols(), 1, 3}, 0, 1, sorted_);
  }

  struct Result {
    MatrixXd outputs;
    ewald::Setting setting;
    ewald::Virial virial;
  };

  // `errors` are the root mean squares that the value and each derivative may have, and then
  // the error of the virial, if that is wanted.
  Result sum(SplitKernel kernel, Request request, Errors errors, bool on_mesh,
             int threads = 1) const {
    const ewald::Points points{sorted_.coordinates.data(), sorted_.size};
    const Index count = ions_.points.cols();
    Result result;
    ewald::Operands operands{.request = request, .threads = threads};
    if (errors[3] > 0) operands.virials = &result.virial;
    std::vector<double> strengths(points.padded() * operands.strength_size());
    std::vector<double> outputs(points.padded() * operands.end_output());
    operands.strengths = strengths.data();
    operands.outputs = outputs.data();
    for (Index i = 0; i < count; ++i) {
      for (int c = 0; c < operands.strength_size(); ++c) {
        strengths[operands.strength(sorted_.places[i], 0, c) - strengths.data()] =
            c == 0 ? ions_.charges(i) : ions_.dipoles(c - 1, i);
      }
    }
    ewald::Job job = job_of(kernel, list_, list_, points);
    job.request = request;
    job.needs_lists = operands.virials != nullptr;
    const auto totals = strength_totals(points, operands);
    ewald::ByOrder limits;
    limits.fill(std::numeric_limits<double>::infinity());
    for (int n = 0; n <= request.output_derivatives(); ++n)
      limit_error(job, totals[0], n, errors[n], limits);
    if (errors[3] > 0) limit_virial_error(job, totals[0], errors[3], limits);
    result.setting = ewald::SettingSearch(job, limits, on_mesh).best();
    REQUIRE(result.setting.on_mesh() == on_mesh);
    fmm::detail::Buffer<std::byte> memory;
    add_split_sum(kernel, result.setting, {points, &list_}, {points, &list_}, totals, operands,
                  memory);
    result.outputs.resize(operands.end_output(), count);
    for (Index i = 0; i < count; ++i) {
      for (int c = 0; c < operands.end_output(); ++c) {
        result.outputs(c, i) = *operands.output(sorted_.places[i], 0, c);
      }
    }
    return result;
  }

 private:
  const Ions& ions_;
  ewald::CellList list_;
  fmm::detail::PointSet<double, 3> sorted_;
};

MatrixXd exact_outputs(const Ions& ions, Index count) {
  const support::ExactEwald exact(ions);
  MatrixXd outputs(10, count);
  for (Index i = 0; i < count; ++i) outputs.col(i) = exact.at(ions.points.col(i));
  return outputs;
}

// Each output's root mean square, times `factor`.
Errors sizes_of(const MatrixXd& outputs, double factor) {
  Errors sizes{};
  for (int n = 0; n < 3; ++n) {
    sizes[n] = factor * outputs.middleRows(output_rows[n][0], output_rows[n][1]).norm() /
               std::sqrt(outputs.cols());
  }
  return sizes;
}

// The model may be off by this factor, which the error control leaves it.
void check_errors(const MatrixXd& found, const MatrixXd& exact, const Errors& asked) {
  constexpr double misfit = 1.7;
  const auto errors = sizes_of(found.leftCols(exact.cols()) - exact, 1);
  for (int n = 0; n < 3; ++n) CHECK(errors[n] < misfit * asked[n]);
}

// The sum of `difference`(r) over the nearest images and a ring of others, at the first ions.
template <class Difference>
Eigen::RowVectorXd sum_over_images(const Ions& ions, Index count, Difference difference) {
  Eigen::RowVectorXd sums = Eigen::RowVectorXd::Zero(count);
  for (int image = 0; image < 125; ++image) {
    const Eigen::Vector3i steps(image % 5 - 2, image / 5 % 5 - 2, image / 25 - 2);
    const MatrixXd moved = ions.points.colwise() + ions.cell * steps.cast<double>();
    for (Index i = 0; i < count; ++i) {
      for (Index j = 0; j < moved.cols(); ++j) {
        sums[i] += ions.charges(j) * difference((ions.points.col(i) - moved.col(j)).norm());
      }
    }
  }
  return sums;
}

}  // namespace

TEST_CASE("the split sum has the error that its model says", "[periodic][slow]") {
  support::Random random(1);
  for (const char* kind : {"melt", "film"}) {
    Ions ions = support::make_ions(kind, 9, random);
    ions.dipoles = 0.03 * support::mixed_signs(random, 3, ions.points.cols());
    const MatrixXd exact = exact_outputs(ions, 60);
    const SortedIons sorted(ions);
    bool ran_in_float = false;
    for (int digits = 4; digits <= 22; ++digits) {
      for (const bool on_mesh : {false, true}) {
        INFO(kind << " with " << digits / 2.0 << " digits, on the mesh: " << on_mesh);
        const auto asked = sizes_of(exact, std::pow(10, -digits / 2.0));
        const auto result = sorted.sum({}, with_everything, asked, on_mesh);
        check_errors(result.outputs, exact, asked);
        ran_in_float =
            ran_in_float || (on_mesh && result.setting.in_float && result.setting.mesh_in_float);
      }
    }
    CHECK(ran_in_float);
  }
}

TEST_CASE("no split changes a softened, spline or Gaussian sum", "[periodic]") {
  support::Random random(2);
  Ions ions = support::make_ions("melt", 6, random);
  ions.dipoles = 0.03 * support::mixed_signs(random, 3, ions.points.cols());
  const SortedIons sorted(ions);
  for (const Shape shape : {Shape::softened, Shape::spline, Shape::gaussian}) {
    for (const double width : {0.07, 0.2}) {
      INFO("shape " << static_cast<int>(shape) << " of width " << width);
      const MatrixXd exact =
          sorted.sum({shape, width}, with_everything, {1e-12, 1e-11, 1e-10}, false).outputs;
      for (const double precision : {1e-3, 1e-9}) {
        const auto asked = sizes_of(exact, precision);
        check_errors(sorted.sum({shape, width}, with_everything, asked, true).outputs, exact,
                     asked);
      }
    }
  }
}

TEST_CASE("a split spline is 1/r and a core, and a split Gaussian its images", "[periodic]") {
  constexpr double h = 0.15;
  constexpr Index count = 8;
  support::Random random(3);
  const Ions ions = support::make_ions("melt", 6, random);
  const SortedIons sorted(ions);
  const auto core = [](double r) {
    const double u = r / h;
    const double inner = 14.0 / 5 + u * u * (-16.0 / 3 + u * u * (48.0 / 5 - 32.0 / 5 * u));
    if (u == 0 || u >= 1) return u == 0 ? inner / h : 0;
    const double outer =
        16.0 / 5 - 1 / (15 * u) + u * u * (-32.0 / 3 + u * (16 + u * (-48.0 / 5 + 32.0 / 15 * u)));
    return (u < 0.5 ? inner : outer) / h - 1 / r;
  };
  const double mean =
      -3 * std::numbers::pi / 20 * h * h * ions.charges.sum() / ions.cell.determinant();
  const MatrixXd spline =
      (exact_outputs(ions, count).row(0) + sum_over_images(ions, count, core)).array() - mean;
  const MatrixXd bells =
      sum_over_images(ions, count, [](double r) { return std::exp(-r * r / (2 * h * h)); });
  for (const bool on_mesh : {false, true}) {
    CHECK(sorted.sum({Shape::spline, h}, {}, {1e-11}, on_mesh)
              .outputs.leftCols(count)
              .isApprox(spline, 1e-11));
    CHECK(sorted.sum({Shape::gaussian, h}, {}, {1e-12}, on_mesh)
              .outputs.leftCols(count)
              .isApprox(bells, 1e-11));
  }
}

TEST_CASE("the virial of a split sum is the slope of strained energies", "[periodic][slow]") {
  constexpr double step = 1e-5;
  support::Random random(4);
  const Ions ions = support::make_ions("melt", 3, random);
  const auto energy = [&](int a, int b, double strain) {
    Eigen::Matrix3d map = Eigen::Matrix3d::Identity();
    map(a, b) += strain;
    const Ions strained{map * ions.cell, map * ions.points, ions.charges};
    return exact_outputs(strained, ions.points.cols()).row(0).dot(ions.charges.row(0)) / 2;
  };
  std::vector<double> slopes;
  for (int a = 0; a < 3; ++a) {
    for (int b = a; b < 3; ++b)
      slopes.push_back((energy(a, b, step) - energy(a, b, -step)) / (2 * step));
  }
  for (const bool on_mesh : {false, true}) {
    for (const double error : {1e-3, 1e-5, 1e-7}) {
      const auto result =
          SortedIons(ions).sum({}, {.output = Output::gradient}, {1, 1, 0, error}, on_mesh);
      for (int c = 0; c < 6; ++c) {
        CHECK(std::abs(result.virial.entries[c] - slopes[c]) < error);
      }
    }
  }
}

TEST_CASE("the bits of a split sum do not depend on the threads", "[periodic]") {
  support::Random random(5);
  const Ions ions = support::make_ions("droplet", 18, random);
  const SortedIons sorted(ions);
  for (const bool on_mesh : {false, true}) {
    const auto on = [&](int threads) {
      return sorted.sum({}, {.output = Output::gradient}, {1e-2, 1, 0, 10}, on_mesh, threads);
    };
    const auto alone = on(1);
    const auto shared = on(3);
    CHECK(alone.outputs == shared.outputs);
    CHECK(alone.virial.entries == shared.virial.entries);
  }
}
