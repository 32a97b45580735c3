// Surfaces of flat triangles.
#pragma once

#include <Eigen/Core>
#include <vector>

namespace example {

/// One corner a column.
using Triangle = Eigen::Matrix3d;
using Mesh = std::vector<Triangle>;

double area_of(const Triangle& triangle);
double longest_side_of(const Triangle& triangle);

/// Splits every triangle in four, `times` times over.
Mesh refined(Mesh mesh, int times);

/// The cube of side 1 and the sphere of radius 1, with 12 · 4^refinements triangles. Their
/// normals point outwards.
Mesh unit_cube(int refinements);
Mesh unit_sphere(int refinements);

}  // namespace example
