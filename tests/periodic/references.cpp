// Periodic sums against published constants, plain sums over images, and Ewald's in long double.
#include <Eigen/LU>
#include <array>
#include <complex>
#include <numbers>
#include <vector>

#include "periodic/periodic_sum.hpp"

namespace {

using namespace support;
using Eigen::Index;
using Eigen::Matrix3d;
using Eigen::MatrixXd;
using Vector = Eigen::Matrix<long double, 3, 1>;
using Basis = Eigen::Matrix<long double, 3, 3>;

constexpr long double pi = std::numbers::pi_v<long double>;

// For the kernel 1/r, at each charge.
Eigen::VectorXd potentials(const Subject& laplace, const MatrixXd& cell, const MatrixXd& points,
                           const Eigen::RowVectorXd& charges, const fmm::Options& options) {
  const Outputs sums = periodic_sum(laplace, {points}, cell, {}, {charges, {}}, options, false);
  return 4 * std::numbers::pi * sums[0].real().transpose();
}

// Calls visit(basis · n) for the whole n with |n_i| ≤ counts_i.
template <class Visit>
void for_each_site(const Basis& basis, const Vector& counts, Visit visit) {
  const Eigen::Vector3i most = counts.cast<int>();
  for (int a = -most[0]; a <= most[0]; ++a) {
    for (int b = -most[1]; b <= most[1]; ++b) {
      for (int c = -most[2]; c <= most[2]; ++c) visit(Vector(basis * Vector(a, b, c)));
    }
  }
}

// Of e^−λr / 4πr in a cell of three vectors, at `targets`. For λ = 0 its mean is zero.
Eigen::MatrixXcd ewald_sum(const Matrix3d& cell, long double lambda, const MatrixXd& sources,
                           const Eigen::MatrixXcd& charges, const MatrixXd& targets) {
  const Basis basis = cell.cast<long double>();
  const Basis inverse = basis.inverse();
  const long double volume = std::abs(basis.determinant());
  const long double cutoff =
      1.3L * basis.colwise().norm().minCoeff() *
      std::pow(volume / std::pow(basis.colwise().norm().minCoeff(), 3), 0.2L);
  const long double alpha = 6.2L / cutoff;
  const long double shift = lambda / (2 * alpha);
  std::vector<long double> sums(targets.cols());
  const auto offset = [&](Index i, Index j) -> Vector {
    return targets.col(i).cast<long double>() - sources.col(j).cast<long double>();
  };
  long double total = 0;
  for (Index j = 0; j < sources.cols(); ++j) {
    const long double q = charges(j).real();
    total += q;
    for (Index i = 0; i < targets.cols(); ++i) {
      const Vector d = offset(i, j) - basis * (inverse * offset(i, j)).array().round().matrix();
      for_each_site(basis, cutoff * inverse.rowwise().norm().array() + 0.5L,
                    [&](const Vector& site) {
                      const long double r = (d + site).norm();
                      if (r == 0) {
                        sums[i] += q * (lambda * std::erfc(shift) -
                                        2 * alpha / std::sqrt(pi) * std::exp(-shift * shift));
                      } else if (r < cutoff) {
                        sums[i] += q / (2 * r) *
                                   (std::exp(lambda * r) * std::erfc(alpha * r + shift) +
                                    std::exp(-lambda * r) * std::erfc(alpha * r - shift));
                      }
                    });
    }
  }
  const long double highest = 12.4L * alpha;
  for_each_site(
      2 * pi * inverse.transpose(), highest / (2 * pi) * basis.colwise().norm().transpose(),
      [&](const Vector& k) {
        const long double square = k.squaredNorm() + lambda * lambda;
        if (square == 0 || k.norm() > highest) return;
        std::complex<long double> factor = 0;
        for (Index j = 0; j < sources.cols(); ++j) {
          factor += std::polar(1.0L, -k.dot(sources.col(j).cast<long double>())) *
                    static_cast<long double>(charges(j).real());
        }
        if (k.isZero(0)) factor = total;
        factor *= 4 * pi / volume * std::exp(-square / (4 * alpha * alpha)) / square;
        for (Index i = 0; i < targets.cols(); ++i) {
          sums[i] += (factor * std::polar(1.0L, k.dot(targets.col(i).cast<long double>()))).real();
        }
      });
  Eigen::MatrixXcd result(1, targets.cols());
  for (Index i = 0; i < targets.cols(); ++i) {
    const long double background = lambda == 0 ? pi * total / (volume * alpha * alpha) : 0;
    result(i) = static_cast<double>((sums[i] - background) / (4 * pi));
  }
  return result;
}

// Half of the coordinates lie close to a face, and so some points close to edges and corners.
MatrixXd crowded_points(const Matrix3d& cell, Index count, Random& random) {
  MatrixXd fractions(3, count);
  for (Index i = 0; i < fractions.size(); ++i) {
    const double near_face = std::pow(10, uniform(random, -4, -1));
    const std::array choices{uniform(random), uniform(random), near_face, 1 - near_face};
    fractions(i) = pick(random, choices);
  }
  return cell * fractions;
}

}  // namespace

TEST_CASE("crystals have their Madelung constants", "[periodic][slow]") {
  const Subject* laplace = find_subject("laplace-3d");
  if (laplace == nullptr) SKIP("its kernel is not in this build");
  const auto near = [](double constant) { return Catch::Matchers::WithinAbs(constant, 1e-12); };
  const fmm::Options options = by_each_method(1e-13);
  const auto at_charges = [&](const MatrixXd& cell, const MatrixXd& points,
                              const Eigen::RowVectorXd& charges) {
    return potentials(*laplace, cell, points, charges, options);
  };
  const Matrix3d faces = Matrix3d::Ones() - Matrix3d::Identity();

  CHECK_THAT(at_charges(faces, MatrixXd{{0, 1}, {0, 0}, {0, 0}}, Eigen::RowVector2d(1, -1))[0],
             near(-1.747564594633182));

  const double a = std::sqrt(8.0 / 3);
  const Matrix3d hexagonal{{a, -a / 2, 0}, {0, a * std::sqrt(0.75), 0}, {0, 0, 8.0 / 3}};
  const MatrixXd sites = MatrixXd{{8, 16, 8, 16}, {16, 8, 16, 8}, {0, 12, 9, 21}} / 24;
  CHECK_THAT(at_charges(hexagonal, hexagonal * sites, Eigen::RowVector4d(1, 1, -1, -1))[0],
             near(-1.641321627371949));

  const Eigen::RowVector3d ions(2, -1, -1);
  const double energy =
      ions.dot(at_charges(2 * faces, MatrixXd{{0, 1, -1}, {0, 1, -1}, {0, 1, -1}}, ions)) / 2;
  CHECK_THAT(-energy * std::sqrt(3.0) / 2, near(2.519392439924284));

  CHECK_THAT(at_charges(MatrixXd{{0.0}, {2.0}, {0.0}}, MatrixXd{{0, 0}, {0, 1}, {0, 0}},
                        Eigen::RowVector2d(1, -1))[0],
             near(-2 * std::numbers::ln2));

  const MatrixXd origin = MatrixXd::Zero(3, 1);
  const Eigen::RowVectorXd one = Eigen::RowVectorXd::Ones(1);
  CHECK_THAT(at_charges(Matrix3d::Identity(), origin, one)[0], near(-2.837297479480620));

  const Matrix3d centred = Matrix3d::Ones() - 2 * Matrix3d::Identity();  // of volume 4
  CHECK_THAT(at_charges(centred, origin, one)[0] / 2 * std::cbrt(3 / std::numbers::pi),
             near(-0.895929255681766));
}

TEST_CASE("a block of rock salt has the potential of its cell, and no forces", "[periodic][slow]") {
  const Subject* laplace = find_subject("laplace-3d");
  if (laplace == nullptr) SKIP("its kernel is not in this build");
  constexpr int side = 14;
  const MatrixXd points = ((side - 1) * lattice(3, side)).array().round();
  const Eigen::RowVectorXd q = (std::numbers::pi * points.colwise().sum().array()).cos();
  const Outputs sums = periodic_sum(*laplace, {points}, side * Matrix3d::Identity(),
                                    {.output = Output::gradient}, {q, {}}, by_each_method(1e-7));
  const Eigen::MatrixXcd exact = -1.747564594633182 / (4 * std::numbers::pi) * q;
  CHECK(difference_of({sums[0]}, {exact}) <= 1e-7);
  // The promise is 1e-13 of the terms' sizes. Those within the distance of one side are counted.
  long double sizes = 0;
  for_each_site(Basis::Identity(), Vector::Constant(side), [&](const Vector& ion) {
    if (!ion.isZero(0) && ion.norm() <= side) sizes += 1 / (4 * pi * ion.squaredNorm());
  });
  CHECK(sums[1].norm() / std::sqrt(points.cols()) / sizes * 1e13 <= 1);
}

TEST_CASE("a force in a cube is slowed as Hasimoto found", "[periodic]") {
  const Subject* stokes = find_subject("stokes-3d");
  if (stokes == nullptr) SKIP("its kernel is not in this build");
  const Eigen::MatrixXcd force = MatrixXd{{1.0}, {-2.0}, {0.5}};
  const Outputs velocity = periodic_sum(*stokes, {MatrixXd::Ones(3, 1)}, 2 * Matrix3d::Identity(),
                                        {}, {force, {}}, {.tolerance = 1e-12}, false);
  CHECK(difference_of(velocity, {-2.837297479480620 / (12 * std::numbers::pi) * force}) <= 1e-12);
}

TEST_CASE("kernels that die out are plain sums over their images", "[periodic][slow]") {
  for_each_subject([](const Subject& subject, Random& random) {
    if (!subject.name.starts_with("yukawa") && !subject.name.starts_with("gaussian")) return;
    for (int periods = 1; periods <= subject.dim; ++periods) {
      INFO(subject.name << " on " << periods << " vector(s)");
      const double unit = subject.name[0] == 'y' ? 0.4 : 2;  // λ = 5, or h = 0.6
      const MatrixXd cell = skewed_cell(subject.dim, periods);
      const Points points{dyadic_cloud(subject.dim, 40, random),
                          dyadic_cloud(subject.dim, 4, random)};
      const Request request = subject.requests.back();
      const Strengths q = draw_strengths(subject, request, "mixed", 40, random);

      Basis basis = Basis::Zero();
      basis.topLeftCorner(subject.dim, periods) = cell.cast<long double>();
      std::vector<double> copies;
      for_each_site(
          basis, Vector(9, periods > 1 ? 9 : 0, periods > 2 ? 9 : 0), [&](const Vector& site) {
            for (Index k = 0; k < points.sources.size() && site.norm() < 6.5; ++k) {
              copies.push_back(points.sources(k) + static_cast<double>(site[k % subject.dim]));
            }
          });
      const Index images = std::ssize(copies) / points.sources.size();
      Trial plain(subject,
                  {MatrixXd::Map(copies.data(), subject.dim, 40 * images), points.targets()},
                  request, {q.charges.replicate(1, images), q.dipoles.replicate(1, images)}, unit);
      const fmm::Options options = small_leaves(1e-8);
      CHECK(plain.error_of(periodic_sum(subject, points, cell, request, q, options, false, unit),
                           options) <= 1e-8);
    }
  });
}

TEST_CASE("seeded cells agree with Ewald's sum in long double", "[periodic][slow]") {
  const Subject* laplace = find_subject("laplace-3d");
  const Subject* yukawa = find_subject("yukawa-3d");
  if (laplace == nullptr || yukawa == nullptr) SKIP("its kernels are not in this build");
  fmm::Options options = by_each_method(0);
  for (std::uint64_t seed = 0; seed < 8; ++seed) {
    INFO("seed " << seed);
    Random random(seed);
    Matrix3d cell = Matrix3d::Identity() + 0.35 * mixed_signs(random, 3, 3);
    if (seed % 4 == 3) cell.col(seed % 3) *= 6;
    const MatrixXd points = crowded_points(cell, 500, random);
    const Strengths q =
        draw_strengths(*laplace, {}, seed % 3 == 0 ? "positive" : "mixed", 500, random);
    const double lambda = seed % 2 == 0 ? 0 : std::pow(10, uniform(random, -3, 0.5));
    options.tolerance = std::pow(10, uniform(random, -11, -3));
    const Outputs sums = periodic_sum(lambda == 0 ? *laplace : *yukawa, {points}, cell, {}, q,
                                      options, true, lambda == 0 ? 1 : 2 / lambda);
    const Eigen::MatrixXcd exact = ewald_sum(cell, lambda, points, q.charges, points.leftCols(25));
    CHECK((sums[0].leftCols(25) - exact).norm() / std::sqrt(25) <=
          options.tolerance * sums[0].norm() / std::sqrt(500));
  }
}

TEST_CASE("long and flat cells agree with Ewald's sum in long double",
          "[periodic][slow][thorough]") {
  const Subject* laplace = find_subject("laplace-3d");
  if (laplace == nullptr) SKIP("its kernel is not in this build");
  Random random(1);
  for (const Eigen::Vector3d& lengths :
       {Eigen::Vector3d(1, 1000, 1), Eigen::Vector3d(1000, 1, 1000)}) {
    const Matrix3d turn = Matrix3d{{2, -1, 2}, {2, 2, -1}, {-1, 2, 2}} / 3;
    const Matrix3d cell = turn * lengths.asDiagonal();
    const MatrixXd points = crowded_points(cell, 12, random);
    const Strengths q = draw_strengths(*laplace, {}, "mixed", 12, random);
    const Outputs exact{ewald_sum(cell, 0, points, q.charges, points)};
    for (const fmm::Options& options : {fmm::Options{.tolerance = 1e-7}, small_leaves(1e-7)}) {
      CHECK(difference_of(periodic_sum(*laplace, {points}, cell, {}, q, options, false), exact) <=
            1e-7);
    }
  }
}
