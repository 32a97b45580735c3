#include "mesh.hpp"

#include <Eigen/Geometry>
#include <algorithm>
#include <cmath>
#include <numbers>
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

// Under which a triangle with these corners appears from the origin.
double solid_angle_of(const Vector3d& a, const Vector3d& b, const Vector3d& c) {
  const double below = a.norm() * b.norm() * c.norm() + a.dot(b) * c.norm() + b.dot(c) * a.norm() +
                       c.dot(a) * b.norm();
  return 2 * std::atan2(std::abs(a.dot(b.cross(c))), below);
}

}  // namespace

double area_of(const Triangle& triangle) { return normal_of(triangle).norm() / 2; }

double longest_side_of(const Triangle& t) {
  return std::max(
      {(t.col(0) - t.col(1)).norm(), (t.col(1) - t.col(2)).norm(), (t.col(2) - t.col(0)).norm()});
}

// By the divergence theorem in the plane, each side gives its signed distance from the foot of x
// times ∫ ds / r along it. The height of x times the solid angle comes off.
double potential_of(const Triangle& triangle, const Vector3d& x) {
  const Vector3d normal = normal_of(triangle).normalized();
  const Triangle corners = triangle.colwise() - x;
  double sum = -std::abs(normal.dot(corners.col(0))) *
               solid_angle_of(corners.col(0), corners.col(1), corners.col(2));
  for (int side = 0; side < 3; ++side) {
    const Vector3d a = corners.col(side);
    const Vector3d b = corners.col((side + 1) % 3);
    const double length = (b - a).norm();
    const double detour = a.norm() + b.norm() - length;  // 0 if x is on the side
    if (detour > 0) sum += normal.dot(a.cross(b)) / length * std::log1p(2 * length / detour);
  }
  return sum / (4 * std::numbers::pi);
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
