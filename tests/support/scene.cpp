#include "support/scene.hpp"

#include <cmath>
#include <numbers>
#include <stdexcept>
#include <utility>

#include "support/shapes.hpp"

namespace support {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;

// Component `c` of the density at point `i`, for strengths of `size` components.
double density_at(const std::string& name, const Shape& shape, Index i, int c, int size,
                  double wavenumber) {
  const auto x = shape.points.col(i);
  const double fixed_direction = 1 - 0.7 * c;
  if (name == "constant") return fixed_direction;
  if (name == "smooth") return 1.5 * fixed_direction + std::sin(3 * x[0] + 2 * x[x.size() - 1] + c);
  if (name == "oscillating") {
    // The last factor is a cosine in space, where a shape may lie in the plane z = 0.
    return fixed_direction * std::sin(wavenumber * x[0]) * std::sin(wavenumber * x[1]) *
           (x.size() == 3 ? std::cos(wavenumber * x[2]) : 1);
  }
  if (name == "neutral") {
    return fixed_direction * shape.neutral_group[i % shape.neutral_group.size()];
  }
  // A scalar has no direction, and is the density that goes with the vector.
  if (name == "normals") return (2 + std::sin(2 * x[1])) * (size > 1 ? shape.normals(c, i) : 1);
  if (name == "tangents") return shape.tangents(c, i);
  throw std::invalid_argument("no density is named " + name);
}

Strengths strengths_on(const Shape& shape, const Subject& subject, const Request& request,
                       const Scene& scene, Random& random) {
  const double wavenumber = 2 * std::numbers::pi * static_cast<double>(1 + random() % 10);
  const Index count = shape.points.cols();
  const auto fill = [&](int size, double factor) {
    Eigen::MatrixXcd values(size, count);
    for (Index i = 0; i < count; ++i) {
      const double phase = request.complex_strengths ? 0.5 + 3 * shape.points(0, i) : 0;
      // Quadrature weights and phases would spoil the balance of a group.
      const std::complex<double> weight =
          scene.density == "neutral"
              ? std::polar(1 / static_cast<double>(count), request.complex_strengths ? 0.5 : 0)
              : std::polar(shape.weights[i], phase);
      for (int c = 0; c < size; ++c) {
        values(c, i) =
            c >= subject.dim  // the normal of a stresslet
                ? shape.normals(c - subject.dim, i)
                : factor * weight * density_at(scene.density, shape, i, c, size, wavenumber);
      }
    }
    return values;
  };
  return {fill(request.charges ? subject.charge_size : 0, 1),
          fill(request.dipoles ? subject.dipole_size : 0, scene.unit / 20)};
}

MatrixXd targets_of(const Shape& shape, const std::string& view, Random& random) {
  const auto dim = static_cast<int>(shape.points.rows());
  if (view == "near") {
    const double side = random() % 3 == 0 ? 1 : -1;
    return shape.points + side * std::pow(10, uniform(random, -3.5, -1.5)) * shape.normals;
  }
  if (view == "around") {
    const double diameter = uniform(random, 2, 4);
    return moved(make_cloud("ring", dim, shape.points.cols() / 3, random), diameter, 0);
  }
  if (view == "far") return moved(shape.points, 0.7, uniform(random, 1, 2.5));
  throw std::invalid_argument("no view is named " + view);
}

}  // namespace

const std::vector<std::string>& density_names() {
  static const std::vector<std::string> names{"constant", "smooth",  "oscillating",
                                              "neutral",  "normals", "tangents"};
  return names;
}

const std::vector<std::string>& view_names() {
  static const std::vector<std::string> names{"on", "near", "around", "far"};
  return names;
}

Trial make_trial(const Subject& subject, const Request& request, const Scene& scene,
                 Random& random) {
  const Shape shape = make_shape(scene.shape, subject.dim, scene.count, random);
  Points points{moved(shape.points, scene.unit, 0)};
  if (scene.view != "on") {
    points.separate_targets = moved(targets_of(shape, scene.view, random), scene.unit, 0);
  }
  Trial trial(subject, std::move(points), request,
              strengths_on(shape, subject, request, scene, random), scene.unit);
  trial.allows_rounding = true;
  return trial;
}

}  // namespace support
