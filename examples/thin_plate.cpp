// A thin-plate spline through scattered data, by conjugate gradients with a sparse inverse.
//
// The spline is s(x) = Σ_j c_j φ(|x − x_j|) + a · (1, x, y), with φ = r² log r. The weights c must
// be orthogonal to the three linear functions, and on such weights K_ij = φ(|x_i − x_j|) is
// positive definite. So CG solves Π K c = Π f, where Π takes out the best linear fit. The condition
// number grows like N², and without a preconditioner CG stalls.

#include <fmm/fmm.hpp>
//
#include <Eigen/LU>
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <numeric>
#include <utility>
#include <vector>

#include "support/program.hpp"
#include "support/scattered.hpp"
#include "support/solver.hpp"

namespace {

using Indices = std::vector<int>;

// The three linear functions, one point a row.
Eigen::MatrixX3d linear_functions(const Eigen::Matrix2Xd& points) {
  Eigen::MatrixX3d values = Eigen::MatrixX3d::Ones(points.cols(), 3);
  values.rightCols<2>() = points.transpose();
  return values;
}

// For each point, itself and then the `count` nearest among those before it. Points go in batches
// of doubling size, whose search radius grows until each has enough.
std::vector<Indices> earlier_neighbours(const Eigen::Matrix2Xd& points, int count) {
  const int n = static_cast<int>(points.cols());
  const double size = (points.rowwise().maxCoeff() - points.rowwise().minCoeff()).norm();
  std::vector<Indices> all(n);
  for (int begin = 1; begin < n; begin *= 2) {
    const int end = std::min(2 * begin, n);
    Indices pending(end - begin);
    std::iota(pending.begin(), pending.end(), begin);
    for (double radius = size / std::sqrt(begin); !pending.empty(); radius *= 1.5) {
      const auto near =
          fmm::pairs_within(points(Eigen::all, pending), points.leftCols(end), radius);
      int column = 0;
      for (const int i : std::exchange(pending, {})) {
        std::vector<std::pair<double, int>> found;
        for (Eigen::SparseMatrix<double>::InnerIterator j(near, column++); j; ++j) {
          if (j.row() > i) continue;
          found.emplace_back((points.col(j.row()) - points.col(i)).squaredNorm(), j.row());
        }
        const int wanted = std::min(count, i) + 1;
        if (std::ssize(found) < wanted) {
          pending.push_back(i);
          continue;
        }
        std::sort(found.begin(), found.end());
        for (int k = 0; k < wanted; ++k) all[i].push_back(found[k].second);
      }
    }
  }
  return all;
}

// The weights of the spline that is 1 at the first of a few points and 0 at the others.
Eigen::VectorXd cardinal_weights(const Eigen::Matrix2Xd& points) {
  const Eigen::Index n = points.cols();
  Eigen::MatrixXd system = Eigen::MatrixXd::Zero(n + 3, n + 3);
  for (Eigen::Index i = 0; i < n; ++i) {
    for (Eigen::Index j = 0; j < i; ++j) {
      const double r2 = (points.col(i) - points.col(j)).squaredNorm();
      system(i, j) = system(j, i) = r2 * std::log(r2) / 2;
    }
  }
  system.topRightCorner(n, 3) = linear_functions(points.colwise() - points.col(0));
  system.bottomLeftCorner(3, n) = system.topRightCorner(n, 3).transpose();
  return system.partialPivLu().solve(Eigen::VectorXd::Unit(n + 3, 0)).head(n);
}

// K⁻¹ ≈ Z Zᵀ. Column i of Z holds the cardinal weights z of point i among its earlier neighbours,
// over √z_i. With all earlier points for neighbours that would be exact. The points must come in
// random order, so that the first columns span the whole domain.
class SparseInverse : public Eigen::IdentityPreconditioner {
 public:
  void build(const Eigen::Matrix2Xd& points, int count) {
    const std::vector<Indices> neighbours = earlier_neighbours(points, count);
    factor_.resize(points.cols(), points.cols());
    factor_.reserve(Eigen::VectorXi::Constant(points.cols(), count + 1));
    for (int i = 3; i < points.cols(); ++i) {  // a linear function fits the first three
      const Eigen::VectorXd z = cardinal_weights(points(Eigen::all, neighbours[i]));
      for (int k = 0; k < z.size(); ++k)
        factor_.insert(neighbours[i][k], i) = z[k] / std::sqrt(z[0]);
      example::progress("preconditioner", i, points.cols());
    }
  }

  Eigen::VectorXd solve(const Eigen::VectorXd& residual) const {
    example::progress("iteration", ++calls_);
    return factor_ * (factor_.transpose() * residual);
  }

 private:
  Eigen::SparseMatrix<double> factor_;
  mutable long calls_ = 0;
};

void fit(example::Arguments& arguments) {
  const int n = arguments.whole("--points", 100000, {4, 1e7}, "data points");
  const int neighbours = arguments.whole("--neighbours", 30, {3, 200}, "in the preconditioner");
  const double tolerance = arguments.number("--tolerance", 1e-8, {1e-10, 0.1}, "of CG");
  const double of_sums = arguments.number("--sum-tolerance", 1e-12, {1e-13, 0.1}, "of each sum");
  arguments.finish();

  const Eigen::Matrix2Xd sites = example::points_in_unit_square(n, 1);
  const Eigen::VectorXd data = example::franke(sites);
  const Eigen::MatrixX3d linear = linear_functions(sites);
  const Eigen::Matrix3Xd best_fit = (linear.transpose() * linear).inverse() * linear.transpose();
  const auto without_linear = [&](const Eigen::VectorXd& f) -> Eigen::VectorXd {
    return f - linear * (best_fit * f);
  };

  // `Biharmonic` is φ / 8π. CG needs no scale in its preconditioner.
  using Evaluator = fmm::Evaluator<fmm::Biharmonic, 2>;
  const fmm::Options options{.tolerance = of_sums};
  const Evaluator at_sites(sites, options);
  example::print_plan(at_sites.stats());
  const fmm::LinearOperator<double> matrix(
      n, n, [&](const Eigen::VectorXd& c) { return without_linear(at_sites(c)); });

  Eigen::ConjugateGradient<fmm::LinearOperator<double>, Eigen::Lower | Eigen::Upper, SparseInverse>
      cg(matrix);
  cg.preconditioner().build(sites, neighbours);
  cg.setTolerance(tolerance).setMaxIterations(200);
  const Eigen::VectorXd weights = example::solve(cg, matrix, without_linear(data));
  const Eigen::Vector3d trend = best_fit * (data - at_sites(weights));

  const Eigen::Matrix2Xd probes = example::points_in_unit_square(10000, 2);
  example::print_errors(
      probes, Evaluator(sites, probes, options)(weights) + linear_functions(probes) * trend);
}

}  // namespace

int main(int argc, char** argv) {
  return example::run(argc, argv, "a thin-plate spline through scattered data", fit);
}
