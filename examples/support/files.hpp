// The files of the examples. A failure throws std::runtime_error, which names the file.
#pragma once

#include <Eigen/Core>
#include <filesystem>
#include <vector>

#include "mesh.hpp"

namespace example {

/// The faces of a Wavefront OBJ file, each convex polygon as a fan of triangles. Triangles with no
/// area, and repeats of a triangle, are left out.
Mesh read_obj(const std::filesystem::path& file);

/// A legacy VTK file with one value for each triangle, as ParaView and VisIt read it.
void write_vtk(const std::filesystem::path& file, const Mesh& mesh, const char* name,
               const Eigen::VectorXd& values);

/// An SVG picture of curves in the plane, to scale. All but the last are pale.
void write_svg(const std::filesystem::path& file, const std::vector<Eigen::Matrix2Xd>& curves);

}  // namespace example
