// The capacitance of a conductor, by boundary elements.
//
// A conductor at potential 1 carries a surface charge σ with ∫ σ(y) dy / 4π|x − y| = 1 at each
// point x of its surface, and its capacitance is the whole charge (ε₀ = 1). We take σ constant on
// each triangle and ask for potential 1 at the centroids. That is a dense linear system, but GMRES
// needs only its products with vectors, and those are Laplace sums over the triangles.

#include <fmm/fmm.hpp>
//
#include <algorithm>
#include <cstdio>
#include <numbers>
#include <string>
#include <unsupported/Eigen/IterativeSolvers>

#include "support/files.hpp"
#include "support/program.hpp"
#include "support/solver.hpp"
#include "support/surface.hpp"

namespace {

constexpr double four_pi = 4 * std::numbers::pi;

void capacitance(example::Arguments& arguments) {
  const std::string shape = arguments.operand("MESH", "sphere", "sphere, cube or an OBJ file");
  const int refine = example::refinements(arguments, shape, 6);
  const double tolerance = arguments.number("--tolerance", 1e-5, {1e-12, 0.1}, "of GMRES");
  const auto output = arguments.output("capacitance.vtk", "where the surface charge goes");
  const bool direct = arguments.direct_sums();
  arguments.finish();

  const example::Mesh mesh = example::mesh_of(shape, refine);
  const fmm::Triangles triangles = example::triangles_of(mesh);
  const Eigen::Index n = triangles.size();
  std::printf("triangles           %td\n", n);

  // The sums should be more accurate than the solver is asked to be.
  // The error of a sum lacks the symmetry of the body, and GMRES would take iterations to undo it.
  const fmm::Evaluator<fmm::Laplace, 3> single_layer(
      triangles, {.tolerance = std::max(tolerance / 100, 1e-13)});
  example::print_plan(single_layer.stats());
  auto matrix = direct ? fmm::LinearOperator(fmm::Direct<fmm::Laplace, 3>(triangles))
                       : fmm::LinearOperator(single_layer);
  // A triangle's own potential grows with its size, which these weights take out of the diagonal.
  const Eigen::VectorXd weights = triangles.areas().array().rsqrt();
  matrix.set_weights(weights);

  Eigen::GMRES<fmm::LinearOperator<double>, example::ShowingProgress<double>> gmres(matrix);
  gmres.setTolerance(tolerance).setMaxIterations(1000).set_restart(100);
  const Eigen::VectorXd potential = Eigen::VectorXd::Ones(n);
  const Eigen::VectorXd density = weights.cwiseProduct(example::solve(gmres, matrix, potential));

  const double charge = triangles.areas().dot(density);
  std::printf("capacitance         %.6g = %.6g * 4 pi\n", charge, charge / four_pi);
  if (shape == "sphere" || shape == "cube") {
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
