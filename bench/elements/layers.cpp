// Times sums over the triangles of an OBJ file on one thread, beside the same sums over points at
// their centroids.
#include <fmm/fmm.hpp>
//
#include <algorithm>
#include <cstdio>
#include <limits>
#include <optional>
#include <random>

#include "../../examples/support/surface.hpp"
#include "../common/clock.hpp"

namespace {

using Eigen::Matrix3Xd;
using Eigen::VectorXd;
using Layer = fmm::Evaluator<fmm::Laplace, 3>;

// The least time of some runs, in milliseconds.
template <class Work>
double time_of(int runs, Work work) {
  double best = std::numeric_limits<double>::infinity();
  for (int run = 0; run < runs; ++run) {
    const double start = bench::thread_clock();
    work();
    best = std::min(best, 1e3 * (bench::thread_clock() - start));
  }
  return best;
}

// 500,000 points that fill the bounding box.
Matrix3Xd grid_around(const Matrix3Xd& x) {
  const Eigen::Array3d low = x.rowwise().minCoeff();
  const Eigen::Array3d sides = x.rowwise().maxCoeff().array() - low;
  Matrix3Xd grid(3, 100 * 100 * 50);
  for (int i = 0; i < grid.cols(); ++i) {
    const Eigen::Array3i cell(i % 100, i / 100 % 100, i / 10000);
    grid.col(i) = low + sides * (cell.cast<double>() + 0.5) / Eigen::Array3d(100, 100, 50);
  }
  return grid;
}

void winding_numbers(const example::Mesh& mesh) {
  const fmm::Triangles surface = example::triangles_of(mesh);
  const Matrix3Xd grid = grid_around(surface.centroids());
  const Matrix3Xd moments = surface.normals() * surface.areas().asDiagonal();
  const auto winding = [&](double tolerance) -> VectorXd {
    const fmm::Triangles anew = example::triangles_of(mesh);
    return -Layer(anew, grid, {.tolerance = tolerance, .threads = 1})(fmm::dipoles(anew.normals()));
  };
  VectorXd found;
  const double of_points = time_of(3, [&] {
    found =
        Layer(surface.centroids(), grid, {.tolerance = 1e-3, .threads = 1})(fmm::dipoles(moments));
  });
  const double time = time_of(3, [&] { found = winding(1e-3); });
  const VectorXd exact = winding(1e-7);
  std::printf(
      "winding numbers at 1e-3: %.0f ms, %.2f times the points; error %.1e, %td misclassified\n",
      time, time / of_points, (found - exact).norm() / exact.norm(),
      ((found.array() > 0.5) != (exact.array() > 0.5)).count());
}

// Returns the time of a further sum.
double further_sum(const example::Mesh& mesh, double tolerance, bool is_double) {
  const fmm::Triangles surface = example::triangles_of(mesh);
  std::mt19937 random(1);
  VectorXd density(surface.size());
  for (double& x : density) x = std::uniform_real_distribution(-1.0, 1.0)(random);
  const auto sum = [&](const Layer& layer, const VectorXd& q, const Matrix3Xd& v) -> VectorXd {
    return is_double ? layer(fmm::dipoles(v)) : layer(q);
  };
  const fmm::Options options{.tolerance = tolerance, .threads = 1};
  const Layer points(surface.centroids(), options);
  const VectorXd charges = density.cwiseProduct(surface.areas());
  Matrix3Xd moments = surface.normals() * charges.asDiagonal();
  const double of_points = time_of(4, [&] { sum(points, charges, moments); });

  moments = surface.normals() * density.asDiagonal();
  std::optional<Layer> layer;
  const double first = time_of(1, [&] { sum(layer.emplace(surface, options), density, moments); });
  const double time = time_of(4, [&] { sum(*layer, density, moments); });
  std::printf(
      "%7td triangles, %s layer at %.0e: %.1f ms, %.2f times the points; planning %.1f sums, %zu "
      "MB\n",
      surface.size(), is_double ? "double" : "single", tolerance, time, time / of_points,
      first / time - 1, layer->stats().bytes >> 20);
  return time;
}

void measure(example::Arguments& arguments) {
  const std::string file = arguments.operand("MESH", "stanford-bunny.obj", "an OBJ file");
  const int copies = arguments.whole("--copies", 10, {0, 100}, "of the mesh in the last sum");
  arguments.finish();
  const example::Mesh mesh = example::read_obj(file);
  winding_numbers(mesh);
  double of_one = 0;
  for (const double tolerance : {1e-3, 1e-6}) {
    for (const bool is_double : {true, false}) of_one = further_sum(mesh, tolerance, is_double);
  }
  if (copies == 0) return;
  const Eigen::RowVectorXd x = example::triangles_of(mesh).centroids().row(0);
  example::Mesh row;
  for (int copy = 0; copy < copies; ++copy) {
    const Eigen::Vector3d shift(copy * (x.maxCoeff() - x.minCoeff()), 0, 0);
    for (const example::Triangle& triangle : mesh) row.emplace_back(triangle.colwise() + shift);
  }
  const double of_all = further_sum(row, 1e-6, false);
  std::printf("%d copies side by side: %.1f times the time\n", copies, of_all / of_one);
}

}  // namespace

int main(int argc, char** argv) {
  return example::run(argc, argv, "the times of sums over triangles", measure);
}
