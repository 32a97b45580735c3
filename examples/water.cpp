// The Coulomb energy, forces and pressure of a periodic box of water, with the pairs within each
// molecule excluded. Units are those of GROMACS: nm, e, kJ/mol and bar.
//
// A file has a line "x y z charge" for each atom, in the order O H H. Without one, SPC/E molecules
// lie on a grid and point anywhere.

#include <fmm/fmm.hpp>
//
#include <Eigen/Geometry>
#include <cmath>
#include <cstdio>
#include <fstream>
#include <numbers>
#include <random>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

#include "support/program.hpp"

namespace {

using Atoms = Eigen::Matrix4Xd;  // the place of each, over its charge

Atoms read_atoms(const std::string& path) {
  std::ifstream file(path);
  if (!file) throw std::runtime_error("cannot read " + path);
  std::vector<double> numbers;
  int line_number = 1;
  for (std::string line; std::getline(file, line); ++line_number) {
    std::istringstream words(line.substr(0, line.find('#')));
    const std::size_t before = numbers.size();
    for (double number = 0; words >> number;) numbers.push_back(number);
    const std::size_t count = numbers.size() - before;
    if (!words.eof() || (count != 0 && count != 4)) {
      throw std::runtime_error(path + ": line " + std::to_string(line_number) +
                               " must have x, y, z and a charge");
    }
  }
  if (numbers.empty() || numbers.size() % 12 != 0)
    throw std::runtime_error(path + " must have three atoms for each molecule");
  return Eigen::Map<const Atoms>(numbers.data(), 4, std::ssize(numbers) / 4);
}

Atoms molecules_on_grid(double side) {
  constexpr double spacing = 0.31;  // of liquid water
  const Eigen::Matrix3d molecule{{0, 0.08165, -0.08165}, {0, 0.05774, 0.05774}, {0, 0, 0}};
  const auto n = std::lround(side / spacing);
  std::mt19937_64 random(1);
  std::normal_distribution<double> normal;
  Atoms atoms(4, 3 * n * n * n);
  for (Eigen::Index i = 0; i < n * n * n; ++i) {
    Eigen::Quaterniond turn;
    for (double& coefficient : turn.coeffs()) coefficient = normal(random);
    const Eigen::Vector<Eigen::Index, 3> site(i % n, i / n % n, i / n / n);
    atoms.block<3, 3>(0, 3 * i) = (turn.normalized().toRotationMatrix() * molecule).colwise() +
                                  side / static_cast<double>(n) * site.cast<double>();
    atoms.block<1, 3>(3, 3 * i) << -0.8476, 0.4238, 0.4238;
  }
  return atoms;
}

void simulate(example::Arguments& arguments) {
  const double side = arguments.number("--side", 3.16, {0.5, 100}, "of the cube, in nm");
  const double tolerance = arguments.number("--tolerance", 1e-5, {1e-13, 0.1}, "of the sums");
  const std::string path = arguments.operand("atoms", "", "a file with x y z charge, as O H H");
  arguments.finish();

  const Atoms atoms = path.empty() ? molecules_on_grid(side) : read_atoms(path);
  const Eigen::VectorXd q = atoms.row(3);
  const Eigen::Matrix3d cell = side * Eigen::Matrix3d::Identity();
  fmm::Evaluator<fmm::Laplace, 3> coulomb(atoms.topRows<3>(),
                                          {.tolerance = tolerance, .lattice = fmm::Lattice(cell)});

  // Each atom with the next of its molecule: O–H, H–H and H–O. A pair counts both ways.
  Eigen::Matrix2Xi bonded(2, q.size());
  for (int i = 0; i < q.size(); ++i) bonded.col(i) << i, i % 3 == 2 ? i - 2 : i + 1;
  coulomb.exclude(bonded);

  // A simulation calls update_points and this at each step.
  const auto [u, gradient, virial] = coulomb.with_virial(q);

  constexpr double unit = 4 * std::numbers::pi * 138.935458;  // the library's kernel is 1/4πr
  constexpr double bar = 16.6053907;                          // in a kJ/mol/nm³
  const double energy = unit * q.dot(u) / 2;
  const Eigen::Matrix3Xd forces = -unit * gradient * q.asDiagonal();
  const Eigen::Matrix3d pressure = -unit * bar * virial / cell.determinant();

  const auto count = static_cast<double>(q.size());
  std::printf("atoms              %.0f\n", count);
  std::printf("energy             %.3f kJ/mol\n", energy);
  std::printf("rms force          %.4f kJ/mol/nm\n", forces.norm() / std::sqrt(count));
  std::printf("net force          %.1e (known: 0)\n", forces.rowwise().sum().norm() / count);
  std::printf("pressure           %.3f bar (known: E/3V = %.3f)\n", pressure.trace() / 3,
              bar * energy / (3 * cell.determinant()));
  for (int a = 0; a < 3; ++a) {
    std::printf("pressure along %c   %.3f %.3f %.3f\n", "xyz"[a], pressure(a, 0), pressure(a, 1),
                pressure(a, 2));
  }
}

}  // namespace

int main(int argc, char** argv) {
  return example::run(argc, argv, "the Coulomb energy, forces and pressure of water", simulate);
}
