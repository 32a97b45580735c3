// Surfaces of flat triangles, and the geometry that boundary elements need.
#pragma once

#include <Eigen/Core>
#include <vector>

namespace example {

/// One corner a column.
using Triangle = Eigen::Matrix3d;
using Mesh = std::vector<Triangle>;

double area_of(const Triangle& triangle);
double longest_side_of(const Triangle& triangle);

/// ∫ dy / 4π|x − y| over the triangle, in closed form: the potential of a unit charge density.
double potential_of(const Triangle& triangle, const Eigen::Vector3d& x);

/// Splits every triangle in four, `times` times over.
Mesh refined(Mesh mesh, int times);

/// The cube of side 1 and the sphere of radius 1, with 12 · 4^refinements triangles.
Mesh unit_cube(int refinements);
Mesh unit_sphere(int refinements);

}  // namespace example
