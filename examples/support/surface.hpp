// The surface that a command line names, as the library takes it.
#pragma once

#include <fmm/elements.hpp>
#include <string>

#include "files.hpp"
#include "mesh.hpp"
#include "program.hpp"

namespace example {

/// `--refine`, which is `usual` for the sphere and the cube.
inline int refinements(Arguments& arguments, const std::string& shape, int usual) {
  return arguments.whole("--refine", shape == "sphere" || shape == "cube" ? usual : 0, {0, 10},
                         "how often to split each triangle in four; 0 for a file");
}

/// `shape` is "sphere", "cube" or the name of an OBJ file.
inline Mesh mesh_of(const std::string& shape, int refine) {
  return shape == "sphere" ? unit_sphere(refine)
         : shape == "cube" ? unit_cube(refine)
                           : refined(read_obj(shape), refine);
}

/// Each triangle has three vertices of its own, since the library needs no connectivity.
inline fmm::Triangles triangles_of(const Mesh& mesh) {
  const auto count = static_cast<Eigen::Index>(mesh.size());
  Eigen::Matrix3Xd vertices(3, 3 * count);
  Eigen::Matrix3Xi faces(3, count);
  for (int i = 0; i < 3 * count; ++i) {
    vertices.col(i) = mesh[i / 3].col(i % 3);
    faces(i) = i;
  }
  return {vertices, faces};
}

}  // namespace example
