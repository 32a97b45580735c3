#include "mesh.hpp"

#include <Eigen/Geometry>
#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace example {
namespace {

using Eigen::Vector3d;

// Its length is twice the area.
Vector3d normal_of(const Triangle& t) { return (t.col(1) - t.col(0)).cross(t.col(2) - t.col(0)); }

Triangle triangle_of(const Vector3d& a, const Vector3d& b, const Vector3d& c) {
  Triangle triangle;
  triangle << a, b, c;
  return triangle;
}

}  // namespace

double area_of(const Triangle& triangle) { return normal_of(triangle).norm() / 2; }

double longest_side_of(const Triangle& t) {
  return std::max(
      {(t.col(0) - t.col(1)).norm(), (t.col(1) - t.col(2)).norm(), (t.col(2) - t.col(0)).norm()});
}

Mesh refined(Mesh mesh, int times) {
  if (std::ldexp(static_cast<double>(mesh.size()), 2 * times) > 2e7) {
    throw std::runtime_error("more than 20 million triangles; refine less");
  }
  for (; times > 0; --times) {
    Mesh finer;
    for (const Triangle& t : mesh) {
      const Triangle middles = (t + triangle_of(t.col(1), t.col(2), t.col(0))) / 2;
      finer.push_back(middles);
      for (int k = 0; k < 3; ++k) {
        finer.push_back(triangle_of(t.col(k), middles.col(k), middles.col((k + 2) % 3)));
      }
    }
    mesh = std::move(finer);
  }
  return mesh;
}

Mesh unit_cube(int refinements) {
  Mesh mesh;
  for (int axis = 0; axis < 3; ++axis) {
    for (const double half : {-0.5, 0.5}) {
      const Vector3d centre = half * Vector3d::Unit(axis);
      const Vector3d u = half * Vector3d::Unit((axis + 1) % 3);
      const Vector3d v = 0.5 * Vector3d::Unit((axis + 2) % 3);
      mesh.push_back(triangle_of(centre - u - v, centre + u - v, centre + u + v));
      mesh.push_back(triangle_of(centre - u - v, centre + u + v, centre - u + v));
    }
  }
  return refined(mesh, refinements);
}

Mesh unit_sphere(int refinements) {
  Mesh mesh = unit_cube(refinements);
  for (Triangle& triangle : mesh) triangle.colwise().normalize();
  return mesh;
}

}  // namespace example
