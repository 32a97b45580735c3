// The capacitance of a conductor, by boundary elements.
//
// A conductor at potential 1 carries a surface charge σ with ∫ σ(y) dy / 4π|x − y| = 1 at each
// point x of its surface, and its capacitance is the whole charge (ε₀ = 1). We take σ constant on
// each triangle and ask for potential 1 at the centroids. That is a dense linear system, but GMRES
// needs only its products with vectors, and those are Laplace sums.

#include <fmm/fmm.hpp>
//
#include <cstdio>
#include <numbers>
#include <string>
#include <unsupported/Eigen/IterativeSolvers>

#include "support/files.hpp"
#include "support/mesh.hpp"
#include "support/program.hpp"
#include "support/solver.hpp"

namespace {

constexpr double four_pi = 4 * std::numbers::pi;

// The sum treats each triangle as a point charge at its centroid, which is good only from afar.
// For near pairs, this matrix takes the point charge away and puts the exact integral in its place.
Eigen::SparseMatrix<double> near_correction(const example::Mesh& mesh,
                                            const Eigen::Matrix3Xd& centroids,
                                            const Eigen::VectorXd& areas) {
  Eigen::VectorXd reach(areas.size());
  for (int j = 0; j < reach.size(); ++j) reach[j] = 2 * example::longest_side_of(mesh[j]);

  Eigen::SparseMatrix<double> correction = fmm::pairs_within(centroids, reach);
  for (int j = 0; j < correction.cols(); ++j) {
    for (Eigen::SparseMatrix<double>::InnerIterator entry(correction, j); entry; ++entry) {
      const Eigen::Vector3d target = centroids.col(entry.row());
      const double r = (target - centroids.col(j)).norm();
      const double point_charge = r > 0 ? areas[j] / (four_pi * r) : 0;  // the sum skips r = 0
      entry.valueRef() = example::potential_of(mesh[j], target) - point_charge;
    }
  }
  return correction;
}

void capacitance(example::Arguments& arguments) {
  const std::string shape = arguments.operand("MESH", "sphere", "sphere, cube or an OBJ file");
  const bool built_in = shape == "sphere" || shape == "cube";
  const int refine = arguments.whole("--refine", built_in ? 6 : 0, {0, 10},
                                     "how often to split each triangle in four; 0 for a file");
  const double tolerance = arguments.number("--tolerance", 1e-5, {1e-12, 0.1}, "of GMRES");
  const auto output = arguments.output("capacitance.vtk", "where the surface charge goes");
  const bool direct = arguments.direct_sums();
  arguments.finish();

  const example::Mesh mesh = shape == "sphere" ? example::unit_sphere(refine)
                             : shape == "cube" ? example::unit_cube(refine)
                                               : example::refined(example::read_obj(shape), refine);
  const Eigen::Index n = std::ssize(mesh);
  std::printf("triangles           %td\n", n);
  Eigen::Matrix3Xd centroids(3, n);
  Eigen::VectorXd areas(n);
  for (int j = 0; j < n; ++j) {
    centroids.col(j) = mesh[j].rowwise().mean();
    areas[j] = example::area_of(mesh[j]);
  }

  // The matrix takes σ to laplace(areas · σ) + correction σ. The sums should be more accurate than
  // the solver is asked to be.
  const fmm::Evaluator<fmm::Laplace, 3> laplace(centroids, {.tolerance = tolerance / 10});
  example::print_plan(laplace.stats());
  auto matrix = direct ? fmm::LinearOperator(fmm::Direct<fmm::Laplace, 3>(centroids))
                       : fmm::LinearOperator(laplace);
  matrix.set_weights(areas).set_correction(near_correction(mesh, centroids, areas));

  Eigen::GMRES<fmm::LinearOperator<double>, example::ShowingProgress<double>> gmres(matrix);
  gmres.setTolerance(tolerance).setMaxIterations(1000).set_restart(100);
  const Eigen::VectorXd potential = Eigen::VectorXd::Ones(n);
  const Eigen::VectorXd density = example::solve(gmres, matrix, potential);

  const double charge = areas.dot(density);
  std::printf("capacitance         %.6g = %.6g * 4 pi\n", charge, charge / four_pi);
  if (built_in) {
    const double known = four_pi * (shape == "sphere" ? 1 : 0.66068);
    std::printf("known value         %.6g, off by %.3f%%\n", known, 100 * (charge / known - 1));
  }
  example::write_vtk(output, mesh, "charge_density", density);
  std::printf("surface charge      %s\n", output.c_str());
}

}  // namespace

int main(int argc, char** argv) {
  return example::run(argc, argv, "the capacitance of a surface, by boundary elements",
                      capacitance);
}
